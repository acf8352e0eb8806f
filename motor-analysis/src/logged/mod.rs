//! A first-order model from a log that someone else made, with whatever driver they had.
//!
//! A log that the plain [fit](crate::fit::fit_fopdt) explains down to its noise costs no more than that. Any other is
//! cut into holds of the input, which are judged with no model in mind: is the input logged late,
//! does the motor coast, stick, or stand under a code? What remains is fitted, as on a rig, and
//! each different step gives an operating point.

mod driven;
mod held_output;
mod holds;
mod lag;
mod late_start;
mod points;
mod regimes;
mod switch_off;
mod timing;
mod variation;
mod warnings;

use std::borrow::Cow;
use std::ops::Range;
use std::time::Instant;

pub use crate::compat::logged::{LogFit, identify};
use crate::fit::{Checked, Curve, FitError, FopdtFit, checked_fit};
use crate::operating::OperatingRange;
use crate::tuning::plausible_plants;
use crate::warning::{Cause, WarningCode};
use crate::{OutputKind, Plant, Record};
use driven::Driven;
use holds::Holds;
use regimes::Regimes;
use timing::Timing;
use variation::Variation;

const MISFITS: [WarningCode; 3] = [
    WarningCode::Nonlinearity,
    WarningCode::ResidualStructure,
    WarningCode::Saturation,
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LogError {
    #[error(transparent)]
    Fit(#[from] FitError),
    #[error(
        "no dynamics: the output has already settled in each row that shows a new input, so the \
         log gives a gain but no ramp time or delay; log many rows while the motor answers a step"
    )]
    NoDynamics,
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FittedLog {
    /// With one warning for each cause.
    pub fit: FopdtFit,
    /// From the first row that was fitted to the last.
    pub rows: Range<usize>,
    /// The measurement's own noise, RMS, without the misfit that a warning names.
    pub noise_rms: f64,
    /// In the log's own units. Only where the motor is not one linear plant.
    pub operating: Option<OperatingRange>,
    /// The plants that gains must suit.
    pub plausible: Vec<Plant>,
    /// What was fitted, where that is not the log itself, and the log's row for each sample.
    pub(crate) treated: Option<(Record, Vec<usize>)>,
}

pub fn fit_log(log: &Record) -> Result<FittedLog, LogError> {
    let begun = Instant::now();
    let found = fit_as_logged(log);
    let mut found = late_start::refit(log, &found).map_or(found, Ok)?;
    found.fit.fit_seconds = begun.elapsed().as_secs_f64();
    Ok(found)
}

fn fit_as_logged(log: &Record) -> Result<FittedLog, LogError> {
    let is_held = || held_output::update_period_s(log).is_some();
    let mut found = match checked_fit(log) {
        Ok(plain) if is_beyond_doubt(&plain) && !is_held() => FittedLog::new(plain.fit, log),
        Err(error) if error != FitError::NoResponse => return Err(error.into()),
        plain => examine(log, plain)?,
    };
    // A poor fit is only the symptom of any misfit that has a name.
    let warnings = &mut found.fit.warnings;
    if warnings
        .iter()
        .any(|warning| MISFITS.contains(&warning.code))
    {
        warnings.retain(|warning| warning.code != WarningCode::PoorFit);
    }
    Ok(found)
}

/// The output of a log's `curve` at each row, and not a number at those that were left out.
pub fn predict(log: &Record, curve: &Curve) -> Vec<f64> {
    let found = fit_log(log).ok().filter(|found| found.fit.curve == *curve);
    let Some((record, rows)) = found.and_then(|found| found.treated) else {
        return curve.predict(log);
    };
    let mut predicted = vec![f64::NAN; log.time_s.len()];
    (rows.into_iter().zip(curve.predict(&record))).for_each(|(row, value)| predicted[row] = value);
    predicted
}

/// An input that is logged late shows as no delay, or as most of a period of it. A pulse fits
/// as a moving start and then, after a long delay, a negative gain.
fn is_beyond_doubt(checked: &Checked) -> bool {
    let (fit, plant) = (&checked.fit, checked.fit.model.plant());
    let ramp_times = if fit.curve.transient == 0.0 { 5.0 } else { 1.0 };
    let usual_delay_s = 0.5 * fit.sample_period_s..ramp_times * plant.ramp_time_s;
    checked.leaves_only_noise && fit.warnings.is_empty() && usual_delay_s.contains(&plant.delay_s)
}

fn examine(log: &Record, mut plain: Result<Checked, FitError>) -> Result<FittedLog, LogError> {
    let (mut log, mut speeds) = (Cow::Borrowed(log), speeds_of(log));
    let mut holds = Holds::of(&speeds);
    let timing = timing::of(
        &speeds,
        &holds,
        plain.as_ref().ok().map(|it| it.fit.noise_rms),
    );
    match timing {
        Timing::Causal => {}
        Timing::Instant => return Err(LogError::NoDynamics),
        Timing::Late(rows) => {
            log = Cow::Owned(timing::with_input_earlier(&log, rows));
            speeds = Cow::Owned(timing::with_input_earlier(&speeds, rows));
            (holds, plain) = (Holds::of(&speeds), checked_fit(&log));
        }
    }
    let (holds, cuts) = switch_off::split(&speeds, holds);
    let regimes = Regimes::of(&speeds, &holds, &cuts);
    let driven = Driven::of(&log, &holds, &regimes);
    let (mut checked, driven) =
        match driven.and_then(|it| Some((checked_fit(&it.record).ok()?, it))) {
            Some((checked, driven)) => (checked, Some(driven)),
            None => (plain?, None),
        };
    if let Some(driven) = &driven {
        let named = warnings::of_regimes(&log, &holds, &regimes, &driven.segments());
        checked.fit.warnings.splice(0..0, named);
    }
    let mut unexplained = warnings::unexplained(&checked, &holds);
    if driven.is_none()
        && log.output_kind == OutputKind::Position
        && !checked.has_any(&MISFITS)
        && let Ok(of_speed) = checked_fit(&speeds)
    {
        // Summing hides in a position what a speed shows plainly.
        unexplained = warnings::unexplained(&of_speed, &holds);
        checked.adopt(of_speed, &MISFITS);
    }
    let variation = Variation::of(&speeds, &holds, &regimes, &mut checked, driven.is_some());
    if checked.fit.warnings.is_empty() {
        checked.fit.warnings.extend(unexplained);
    }
    if let Some(period_s) = held_output::update_period_s(&log) {
        held_output::allow_for(period_s, &mut checked);
    }
    if let Timing::Late(rows) = timing {
        checked.veto(Cause::InputLoggedLate { rows });
    }

    let mut found = FittedLog::new(checked.fit, &log);
    if let Some(variation) = variation {
        found.noise_rms = variation.noise_rms.unwrap_or(found.noise_rms);
        (found.operating, found.plausible) = (variation.report, variation.plausible);
    }
    found.treated = match (driven, log) {
        (Some(Driven { record, rows }), _) => {
            found.rows = rows[0]..rows[rows.len() - 1] + 1;
            Some((record, rows))
        }
        (None, Cow::Owned(moved)) => Some((moved, found.rows.clone().collect())),
        (None, Cow::Borrowed(_)) => None,
    };
    Ok(found)
}

/// A position's holds are judged by its mean speed since the row before.
fn speeds_of(log: &Record) -> Cow<'_, Record> {
    if log.output_kind == OutputKind::Speed {
        return Cow::Borrowed(log);
    }
    let mut speed = 0.0;
    let advance = |(t, y): (&[f64], &[f64])| {
        speed = if t[1] > t[0] {
            (y[1] - y[0]) / (t[1] - t[0])
        } else {
            speed
        };
        speed
    };
    let mut output: Vec<f64> = log
        .time_s
        .windows(2)
        .zip(log.output.windows(2))
        .map(advance)
        .collect();
    output.insert(0, output[0]);
    Cow::Owned(Record {
        output,
        output_kind: OutputKind::Speed,
        ..log.clone()
    })
}

impl FittedLog {
    fn new(fit: FopdtFit, log: &Record) -> Self {
        Self {
            rows: 0..log.time_s.len(),
            noise_rms: fit.noise_rms,
            operating: None,
            plausible: plausible_plants([&fit.model]),
            treated: None,
            fit,
        }
    }

    /// The magnitude of the largest input that drove the motor, which a code does not.
    pub fn largest_input(&self, log: &Record) -> f64 {
        let record = self.treated.as_ref().map_or(log, |(record, _)| record);
        let inputs = record.input.iter().chain(&record.initial_input);
        inputs.fold(0.0, |largest, input| input.abs().max(largest))
    }
}
