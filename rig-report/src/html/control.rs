//! The loop that a script stated, and a measured frequency response.

use maud::{Markup, PreEscaped, html};
use rig_core::data::Analysis;

use super::FULL_WIDTH_PX;
use super::markup::{card, sentence, table};
use crate::plot::spectrum_figure;
use crate::text::{loop_rate, margin_rows, own_gains, response_summary};

pub fn sections(analysis: &Analysis) -> Markup {
    html! {
        @if let Some(controller) = &analysis.controller {
            @if let Some(gains) = own_gains(controller) {
                (card("Your controller", html! { p { (sentence(&gains)) } }, html! {}))
            }
        } @else if let Some(it) = analysis.stated_loop {
            (card("Your loop", html! { p { "Closed-loop steps ran in " (loop_rate(it.period_s)) " that " (it) "." } }, html! {}))
        }
        @if let Some(response) = &analysis.frequency_response {
            @let content = html! {
                p { b { (sentence(&response_summary(response))) } }
                (PreEscaped(spectrum_figure(response).width(FULL_WIDTH_PX).to_svg()))
                (table(["Recommended gains", "Model", "Measured"], margin_rows(response, analysis.tuning.as_ref())))
            };
            (card("Measured frequency response", content, html! {
                "From the duty to the speed that the board measures. A resonance is the shaft's own, \
                 from speed over current; the winding blunts the peak drawn here and moves it up."
            }))
        }
    }
}
