//! A log whose first row comes after its step from rest. The fit takes what the motor has gained by
//! then for an offset, and reads the gain low by as much.

use super::{FittedLog, LogError, fit_as_logged};
use crate::Record;
use crate::fit::extremes;
use crate::warning::{Cause, WarningCode};

/// The noise on a measured input, as a fraction of its level.
const STEADY: f64 = 0.05;

/// The log fitted again with the rest that it missed. `None` unless it began late.
pub fn refit(log: &Record, found: &Result<FittedLog, LogError>) -> Option<FittedLog> {
    let is_explained = found.as_ref().is_ok_and(|it| it.fit.suits_data());
    if log.initial_input.is_some() || is_explained {
        return with_rest_before(log, found.as_ref().ok()?);
    }
    let (level, (low, high)) = (log.input.first()?, extremes(&log.input));
    if high - low >= STEADY * level.abs() {
        return None;
    }
    // With one level of input, the step can only have come before the log.
    let from_rest = Record {
        initial_input: Some(0.0),
        ..log.clone()
    };
    with_rest_before(&from_rest, &fit_as_logged(&from_rest).ok()?)
}

fn with_rest_before(log: &Record, FittedLog { fit, .. }: &FittedLog) -> Option<FittedLog> {
    let (output, missed_pct) = fit.warnings.iter().find_map(|it| match it.cause {
        Some(Cause::StepBeforeLog {
            output,
            gain_error_pct,
        }) => Some((output, gain_error_pct)),
        _ => None,
    })?;
    // A step that `--step-at` puts before the log has a row already, a copy of the first.
    let first = usize::from(log.output[0] == log.output[1]);
    let known_s = log.time_s[first] - log.time_s[0];
    // An output that keeps its level through a delay was steady there.
    if fit.model.delay_s.low > known_s + fit.sample_period_s / 2.0 || log.step_instant_unknown {
        return None;
    }
    let missed_s = -fit.model.ramp_time_s.value * (-missed_pct / 100.0).ln_1p();
    let lead_s = missed_s.max(fit.sample_period_s).max(known_s);
    let mut whole = log.clone();
    whole.time_s.splice(..first, [log.time_s[first] - lead_s]);
    whole.input.splice(..first, [log.input[0]]);
    whole.output.splice(..first, [0.0]);

    let mut found = fit_as_logged(&whole).ok()?;
    found.fit.suits_data &= fit.suits_data;
    let warnings = &mut found.fit.warnings;
    warnings.retain(|it| it.code != WarningCode::UnknownStepInstant);
    warnings.push(Cause::StepPutBeforeLog { output, lead_s }.into());
    let (record, rows) = (found.treated).unwrap_or_else(|| (whole, found.rows.clone().collect()));
    let rows = rows.iter().map(|row| (row + first).saturating_sub(1));
    found.treated = Some((record, rows.collect()));
    found.rows.end -= 1 - first;
    Some(found)
}
