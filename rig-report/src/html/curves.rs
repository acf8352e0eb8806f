//! A sweep, a heat run or the drift of an endurance run.

use maud::{Markup, PreEscaped, html};
use rig_core::data::Run;

use super::markup::{card, sentence, table};
use crate::curves::{self, Curve};

pub fn cards(run: &Run) -> Markup {
    let with_figure = |curve: Curve| {
        let svg = curve.figure.clone().width(super::FULL_WIDTH_PX).to_svg();
        card(
            curve.title,
            html! { (values(&curve)) (PreEscaped(svg)) },
            html! {},
        )
    };
    html! { @for curve in curves::of(run) { (with_figure(curve)) } }
}

pub fn values(curve: &Curve) -> Markup {
    let columns = 2 + usize::from(curve.rows.iter().any(|it| !it[2].is_empty()));
    html! {
        (table(&["", "Value", "95% interval"][..columns], curve.rows.iter().map(|it| &it[..columns])))
        @for remark in &curve.remarks { p.hint { (sentence(remark)) } }
    }
}
