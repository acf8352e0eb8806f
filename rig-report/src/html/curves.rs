//! A sweep, a heat run or the drift of an endurance run.

use maud::{Markup, PreEscaped, html};

use super::markup::{sentence, table};
use crate::curve::Curve;
use crate::figures::curve_figure;
use crate::text::curve_values;

pub fn content(curve: Curve) -> Markup {
    let (rows, remarks) = curve_values(curve);
    let columns = 2 + usize::from(rows.iter().any(|it| !it[2].is_empty()));
    html! {
        (table(&["Result", "Value", "95% interval"][..columns], rows.iter().map(|it| &it[..columns])))
        @for remark in &remarks { p.hint { (sentence(remark)) } }
        (PreEscaped(curve_figure(curve).to_svg()))
    }
}
