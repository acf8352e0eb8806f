//! Runs and analyses as plain text, for a terminal.

mod analog;
mod analysis;
mod comparison;
mod control;
mod curves;
mod format;
mod motor;

use rig_core::data::{CheckResult, Run, RunState, Verdict, word};

pub use crate::compat::report::verification_rows;
use crate::curve::Curve;
pub use analog::part_rows;
pub use analysis::{analysis, operating_rows, relay_rows, warnings};
pub(crate) use analysis::{point_rows, range_rows, trial_outcome, trial_rows, wild_samples};
pub(crate) use analysis::{step_cells, step_columns};
pub(crate) use comparison::compared_row;
pub use comparison::{CHANGE_HEADER, change_row, comparison, comparison_headline, notable_changes};
pub use control::tuned_for;
pub(crate) use control::{loop_of, loop_rate, margin_rows, own_gains, response_summary};
pub(crate) use curves::curve_values;
pub use format::{duration, figure, optional, prefixed, roughly, table};
pub(crate) use motor::{constant_rows, quantity};
pub use motor::{diagnosis, motor_type, motor_types};

const SHOWN_LOG_LINES: usize = 5;

/// The summary, and then how it came about.
pub fn run(run: &Run) -> String {
    let details = run.analysis.iter().flat_map(analysis::details);
    analysis::join([summary(run), provenance(run)].into_iter().chain(details))
}

/// The verdict first, then its reasons, then the values.
pub fn summary(run: &Run) -> String {
    let mut verdict = format!("{}\n{}", headline(run), diagnosis(&run.diagnosis));
    if let Some(failure) = &run.failure {
        verdict += &format!("{}: {}\n", failure.code, failure.message);
    }
    if let Some(notice) = unchecked(run) {
        verdict += &format!("{notice}\n");
    }
    let checks = (!run.checks.is_empty()).then(|| {
        table(
            ["CHECK", "VALUE", "LIMITS", "RESULT"],
            run.checks.iter().map(check_row),
        )
    });
    let grounds = Vec::from_iter(
        checks
            .into_iter()
            .chain(run.baseline.as_ref().map(comparison)),
    );
    let mut answer = Vec::from_iter(Curve::all_of(run).map(curves::section));
    answer.extend(run.analysis.iter().flat_map(|it| {
        let constants = it.physics.as_ref().map(motor::constants);
        (analysis::answer(it).chain(control::sections(it))).chain(constants)
    }));
    // That a run passed needs no early proof.
    let middle = match run.verdict {
        Some(Verdict::Fail) => [grounds, answer],
        _ => [answer, grounds],
    };
    analysis::join([verdict].into_iter().chain(middle.concat()))
}

fn provenance(run: &Run) -> String {
    let mut text = String::new();
    if let Some(motor) = &run.motor_type {
        text += &format!("motor type {}\n", motor.name);
    }
    for limitation in &run.limitations {
        text += &format!("{limitation}\n");
    }
    if let Some(board) = &run.board {
        let motor = if board.virtual_motor {
            ", virtual motor"
        } else {
            ""
        };
        let (count, lost) = (run.samples.count, run.samples.lost);
        text += &format!(
            "board {}, firmware {}{motor}; {count} samples, {lost} lost\n",
            board.name, board.firmware_version
        );
    }
    if let Some(controller) = run.analysis.as_ref().and_then(|it| it.controller.as_ref()) {
        let (count, lost) = (run.samples.count, run.samples.lost);
        let (name, interval) = (&controller.name, duration(controller.reading_interval_s));
        text += &format!("controller {name}; {count} readings {interval} apart, {lost} lost\n");
    }
    for line in &run.log[run.log.len().saturating_sub(SHOWN_LOG_LINES)..] {
        text += &format!("log {line}\n");
    }
    if let Some(image) = &run.firmware {
        let origin = image
            .inherited_from
            .map(|id| format!(" (inherited from run {id})"));
        let origin = origin.unwrap_or_default();
        text += &format!("firmware image SHA-256 {}{origin}\n", image.sha256);
    }
    for (key, value) in &run.labels {
        text += &format!("label {key}={value}\n");
    }
    for line in run.note.iter().flat_map(|note| note.lines()) {
        text += &format!("note: {line}\n");
    }
    if let Some(time) = run.samples_dropped_at {
        text += &format!("the raw samples were dropped for their age at {time:.0}\n");
    }
    let flash_failed = run
        .failure
        .as_ref()
        .is_some_and(|failure| failure.code == "flash_failed");
    if let Some(output) = run
        .firmware
        .as_ref()
        .and_then(|firmware| firmware.output.as_ref())
        .filter(|_| flash_failed)
    {
        text += &format!(
            "\n{}\n",
            output.replace(|c: char| c.is_control() && c != '\n', " ")
        );
    }
    text
}

pub fn headline(run: &Run) -> String {
    let outcome = match run.verdict {
        Some(Verdict::Pass) => "PASS".into(),
        Some(Verdict::Fail) => "FAIL".into(),
        None => word(run.state).to_uppercase(),
    };
    let rig = run
        .rig
        .as_ref()
        .map(|rig| format!(" on {rig}"))
        .unwrap_or_default();
    let dut = run
        .dut
        .as_ref()
        .map(|dut| format!(", motor {dut}"))
        .unwrap_or_default();
    format!("{outcome}: run {}, {}{rig}{dut}", run.id, run.script)
}

/// What to say of a run that ended well only in that nothing was asked of it.
pub(crate) fn unchecked(run: &Run) -> Option<&'static str> {
    let asked_nothing = run.checks.is_empty() && run.baseline.is_none();
    match (run.state, run.verdict) {
        (RunState::Completed, None) if run.rig.is_none() => {
            Some("nothing was checked: a capture is fitted, but not judged")
        }
        (_, Some(Verdict::Pass)) if asked_nothing => {
            Some("nothing was checked: the script has no checks, and the run has no baseline")
        }
        _ => None,
    }
}

pub fn check_row(check: &CheckResult) -> [String; 4] {
    let limits = match (check.min.map(figure), check.max.map(figure)) {
        (Some(min), Some(max)) => format!("{min} to {max}"),
        (Some(min), None) => format!("at least {min}"),
        (None, max) => format!("at most {}", max.unwrap_or_default()),
    };
    let value = check.value.map_or("not measured".into(), figure);
    let result = if check.passed { "pass" } else { "FAIL" };
    [check.metric.clone(), value, limits, result.into()]
}
