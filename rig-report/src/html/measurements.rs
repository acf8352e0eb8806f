//! Tables of what the motor did. Their rows are those of the terminal's tables.

use maud::{Markup, html};
use rig_core::data::{Analysis, StepResult};

use super::markup::{card, facts, table};
use crate::text::{
    point_rows, range_rows, relay_rows, step_cells, step_columns, trial_outcome, trial_rows,
};

pub fn verification(analysis: &Analysis) -> Markup {
    let found = analysis.verification.as_ref();
    let rows = found.into_iter().flat_map(trial_rows);
    let footnote = html! {
        @if let Some(outcome) = found.and_then(trial_outcome) {
            "Outcome, " (outcome) "."
        } @else if found.is_some_and(|found| found.saturated) {
            "The duty reached its limit in the step, where the prediction no longer holds."
        }
    };
    let header = ["Closed loop", "Predicted", "Measured"];
    card("The gains on the motor", table(header, rows), footnote)
}

pub fn operating(analysis: &Analysis) -> Markup {
    let header = ["Input", "Mean output", "Gain", "Delay", "Ramp time"];
    let content = html! { (facts(range_rows(analysis))) (table(header, point_rows(analysis))) };
    card("Across the range", content, html! {})
}

pub fn relay(analysis: &Analysis) -> Markup {
    let rows = analysis.relay.iter().flat_map(relay_rows);
    let header = ["Ultimate", "Relay", "Step fit", "Difference"];
    card("Relay test", table(header, rows), html! {})
}

pub fn steps(steps: &[StepResult]) -> Markup {
    let titles = step_columns().map(|(it, [title, _])| format!("{title} ({})", it.shown_unit()));
    let header = ["Step".into()].into_iter().chain(titles);
    card(
        "Steps",
        table(header, steps.iter().map(step_cells)),
        html! {},
    )
}
