//! Trying gains on the motor: putting them into the plan, checking their margin, comparing their
//! responses with the model's, and saying what that proves.

mod gains;
pub(super) mod margin;
mod responses;

use motor_analysis::Estimate;
use motor_analysis::dynamics::{BenchRecord, Dynamics};
use motor_analysis::tuning::LoopStability;
use motor_analysis::warning::Cause;

use super::Series;
use crate::data::{Analysis, RigSetup, Trial, TrialOutcome};
pub use gains::adopt_recommendation_from;
pub(crate) use gains::forget_recommendation;
use responses::{Comparison, Responses};

/// How far the motor may be from the model: in points of overshoot, and as a fraction of a dip.
/// A measurement that is less certain than that proves nothing.
const OVERSHOOT_TOLERANCE_POINTS: f64 = 10.0;
const DIP_TOLERANCE: f64 = 0.35;

/// `motors` are the accounts of the motor that the run has, the best first.
pub fn verify(
    analysis: &mut Analysis,
    record: (&Series, &BenchRecord),
    setup: &RigSetup,
    motors: &[&Dynamics],
) {
    let Some(responses) = Responses::new(analysis, record, setup, motors) else {
        return;
    };
    let checked = margin::checked(analysis, &setup.plan, motors.first().copied());
    let recommended_kp = analysis.tuning.as_ref().map(|it| it.kp);
    let mut trial = Trial {
        ringing_kp: checked.ringing_kp.map(|[lowest, _]| lowest),
        checked_gain_margin: (checked.quiet_kp.zip(recommended_kp)).map(|(quiet, kp)| quiet / kp),
        ..Trial::default()
    };
    let overshoot = responses.of_setpoint(&mut trial);
    let dip = responses.of_load(&mut trial);
    if trial == Trial::default() {
        return;
    }
    let (outcome, cause) = judge(&trial, overshoot, dip);
    trial.outcome = Some(outcome);
    trial.reason = Some(
        cause
            .as_ref()
            .map_or_else(|| proof(&trial, overshoot, dip), Cause::to_string),
    );
    analysis.warnings.extend(cause.map(Into::into));
    analysis.verification = Some(trial);
    if checked.still_rings() {
        let of_report = analysis
            .tuning_report
            .iter_mut()
            .flat_map(|report| report.rules.values_mut().chain(&mut report.tuning));
        for tuning in of_report.chain(&mut analysis.tuning) {
            tuning.gain_margin = tuning.gain_margin.min(1.0);
            if tuning.stability == LoopStability::Stable {
                tuning.stability = LoopStability::Fragile;
            }
        }
    }
}

/// `None` where the measurement is too uncertain to tell.
fn agrees(found: Comparison, tolerance: f64) -> Option<bool> {
    let Comparison {
        predicted,
        measured,
    } = found;
    let apart = (predicted.low - measured.value).max(measured.value - predicted.high);
    match margin_of(measured) {
        margin if apart > tolerance + margin => Some(false),
        margin => (margin <= tolerance).then_some(apart <= tolerance),
    }
}

fn margin_of(measured: Estimate) -> f64 {
    measured.high - measured.value
}

fn overshoot_agrees(found: Comparison) -> Option<bool> {
    agrees(found, OVERSHOOT_TOLERANCE_POINTS)
}

fn dip_agrees(found: Comparison) -> Option<bool> {
    agrees(found, DIP_TOLERANCE * found.predicted.value)
}

/// The setpoint's step decides, if there is one. A dip that noise hides does not count against it.
fn judge(
    trial: &Trial,
    overshoot: Option<Comparison>,
    dip: Option<Comparison>,
) -> (TrialOutcome, Option<Cause>) {
    use TrialOutcome::{CouldNotBeMeasured, Disagrees, Proven};
    let differing = |found: Option<Comparison>, agrees: fn(Comparison) -> Option<bool>| {
        let found = found.filter(|it| agrees(*it) == Some(false))?;
        Some([found.measured.value, found.predicted.value])
    };
    if let (Some(kp), None) = (trial.ringing_kp, trial.checked_gain_margin) {
        return (Disagrees, Some(Cause::StillRings { kp }));
    }
    if trial.saturated {
        return (CouldNotBeMeasured, Some(Cause::TrialSaturated));
    }
    if let Some([measured_pct, predicted_pct]) = differing(overshoot, overshoot_agrees) {
        return (
            Disagrees,
            Some(Cause::OvershootDiffers {
                measured_pct,
                predicted_pct,
            }),
        );
    }
    if let Some([measured_rpm, predicted_rpm]) = differing(dip, dip_agrees) {
        return (
            Disagrees,
            Some(Cause::DipDiffers {
                measured_rpm,
                predicted_rpm,
            }),
        );
    }
    let (found, agrees): (_, fn(_) -> _) = match trial.setpoint_step {
        Some(_) => (overshoot, overshoot_agrees),
        None => (dip, dip_agrees),
    };
    match found.map(agrees) {
        Some(Some(_)) => (Proven, None),
        Some(None) => (CouldNotBeMeasured, Some(Cause::TrialTooNoisy)),
        None => (CouldNotBeMeasured, Some(Cause::TrialLacksSteps)),
    }
}

fn proof(trial: &Trial, overshoot: Option<Comparison>, dip: Option<Comparison>) -> String {
    let parts = [
        overshoot.map(|it| {
            let margin = margin_of(it.measured);
            format!("the overshoot is as predicted, measured to ±{margin:.1} points")
        }),
        dip.map(|it| match dip_agrees(it) {
            Some(_) => "the dip under load is as predicted".into(),
            None => "the dip under load is too small for the noise".into(),
        }),
        (trial.checked_gain_margin)
            .map(|it| format!("the loop does not ring at {it:.1} times its Kp")),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join("; ")
}
