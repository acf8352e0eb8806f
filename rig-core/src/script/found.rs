//! What a stage can know of the earlier ones: `$found.…`, and any metric.

use motor_analysis::sizing::FittedSizes;

use super::expression::{Origin, Quantity};
use crate::data::{Analysis, metrics, seconds};
use crate::profile::Profile;

#[derive(Debug, Clone, Copy)]
pub enum Knowledge<'a> {
    /// The script has no stages.
    Nothing,
    /// The run has not begun.
    Guesses,
    /// A stage is due. Before the first there is no analysis.
    SoFar(Option<&'a Analysis>),
}

impl Knowledge<'_> {
    /// Of a value that only a run can tell.
    pub fn origin(self) -> Origin {
        match self {
            Self::Nothing => Origin::Written,
            Self::Guesses => Origin::Guessed,
            Self::SoFar(_) => Origin::Measured,
        }
    }
}

struct Found {
    name: &'static str,
    read: fn(&Analysis) -> Option<f64>,
    /// For a motor that is as its profile says, on an ideal bench. It serves until `read` can tell.
    assume: fn(&Profile) -> f64,
}

const fn found(
    name: &'static str,
    read: fn(&Analysis) -> Option<f64>,
    assume: fn(&Profile) -> f64,
) -> Found {
    Found { name, read, assume }
}

/// Those that end in `_time` are durations.
#[rustfmt::skip]
const FOUND: &[Found] = &[
    found("found.elapsed_time", elapsed_s, |_| 0.0),
    found("found.duty", |a| Some(a.sizes?.duty), |_| 0.0),
    found("found.speed_rpm", |a| Some(a.sizes?.speed_rpm), |p| 0.5 * p.max_setpoint_rpm()),
    found("found.turning", |a| Some(a.sizes?.probe.is_turning.into()), |_| 0.0),
    found("found.probe_duty", |a| Some(a.sizes?.probe.duty), |p| 0.02 * p.max_duty()),
    found("found.probe_time", |a| Some(a.sizes?.probe.hold_s), |_| 0.15),
    found("found.creeping", |a| Some(a.sizes?.probe.is_creeping.into()), |_| 0.0),
    found("found.probed", |a| Some(a.sizes?.probe.is_done.into()), |_| 0.0),
    found("found.rise_duty", |a| Some(a.sizes?.rise_duty), Profile::max_duty),
    found("found.fall_duty", |a| Some(a.sizes?.fall_duty), Profile::max_duty),
    found("found.nudge_duty", |a| Some(a.sizes?.nudge_duty), |_| 0.0),
    found("found.nudge_time", |a| Some(a.sizes?.nudge_s), |_| 0.01),
    found("found.brakes", |a| Some(a.sizes?.takes_current_back.into()), |_| 1.0),
    found("found.surveyed_duty", |a| a.surveyed_duty, |_| 0.0),
    found("found.dead_band_duty", |a| Some(fitted(a)?.dead_band_duty), |_| 0.0),
    found("found.centre_duty", |a| Some(fitted(a)?.centre_duty), |p| 0.5 * p.max_duty()),
    found("found.top_duty", |a| Some(fitted(a)?.top_duty), Profile::max_duty),
    found("found.full_duty", |a| Some(fitted(a)?.full_duty), Profile::max_duty),
    found("found.settle_time", |a| Some(fitted(a)?.settle_s), |p| p.motor.settle_time_s),
    found("found.rise_time", |a| Some(fitted(a)?.rise_s), |p| p.motor.settle_time_s),
    found("found.fall_time", |a| Some(fitted(a)?.fall_s), |p| p.motor.settle_time_s),
    found("found.noise_rpm", |a| Some(fitted(a)?.noise_rpm), |p| 5e-4 * p.motor.full_scale_rpm),
    found("found.uncertainty", |a| Some(fitted(a)?.uncertainty), |_| 1e3),
    found("found.integral_time", |a| Some(a.tuning.as_ref()?.ti_s), |p| p.motor.settle_time_s),
    found("found.cycle_time", |a| Some(a.tuning_report.as_ref()?.ultimate_period_s), |p| 0.1 * p.motor.settle_time_s),
    found("found.crossover_time", |a| Some(a.tuning.as_ref()?.crossover_hz.recip()), |p| 0.25 * p.motor.settle_time_s),
    found("found.loop_settle_time", |a| a.tuning.as_ref()?.settling_time_s, |p| 0.5 * p.motor.settle_time_s),
    found("found.rpm_per_kick", |a| Some(a.tuning.as_ref()?.peak_effort?.recip()), |_| 0.0),
    found("found.rings", rings, |_| 0.0),
    found("found.setpoint_step_rpm", |a| a.sizes?.setpoint_step_rpm(a.tuning.as_ref()?), |_| 0.0),
    found("found.loaded_step_rpm", loaded_step_rpm, |_| 0.0),
    found("found.top_load", top_load, |_| 0.1),
    found("found.heat_settled", |a| Some(a.thermal.as_ref()?.is_settled.into()), |_| 0.0),
    found("found.cools", |a| Some(a.thermal.as_ref()?.is_due_to_cool.into()), |_| 0.0),
    found("found.winding_rise_k", |a| Some(a.thermal.as_ref()?.points.last()?.fitted_rise_k), |_| 0.0),
    found("found.continuous_current_a", |a| a.thermal.as_ref()?.likely_current_a, |_| 1e3),
];

fn elapsed_s(analysis: &Analysis) -> Option<f64> {
    Some(match analysis.controller {
        Some(_) => analysis.steps.iter().map(|it| it.duration_s).sum(),
        None => seconds(analysis.samples.count + analysis.samples.lost),
    })
}

fn fitted(analysis: &Analysis) -> Option<FittedSizes> {
    analysis.sizes?.fitted
}

fn rings(analysis: &Analysis) -> Option<f64> {
    let trial = analysis.verification.as_ref()?;
    Some((trial.ringing_kp.is_some() && trial.checked_gain_margin.is_none()).into())
}

/// Under the heaviest load that has been held.
fn loaded_step_rpm(analysis: &Analysis) -> Option<f64> {
    let steady = &analysis.operating.as_ref()?.steady;
    let load_duty = analysis.duty_per_load() * steady.iter().map(|it| it.load).fold(0.0, f64::max);
    (analysis.sizes?).loaded_step_rpm(analysis.tuning.as_ref()?, load_duty)
}

/// At the duty of the last load that was tried.
fn top_load(analysis: &Analysis) -> Option<f64> {
    /// A little past the most power, which is at half.
    const SPEED_TO_LOSE: f64 = 0.6;
    let operating = analysis.operating.as_ref()?;
    let (per_load, tried) = (
        operating.load?,
        operating.steady.iter().rfind(|it| it.load > 0.0)?,
    );
    let free_rpm = tried.speed_rpm.abs() - tried.load * per_load.rpm_per_load;
    let by_speed = SPEED_TO_LOSE * free_rpm / per_load.rpm_per_load.abs();
    let spare_a = analysis.sizes?.loaded_current_a - tried.current_a.abs();
    Some(
        by_speed
            .min(tried.load + spare_a / per_load.amps_per_load.abs())
            .clamp(0.01, 1.0),
    )
}

pub fn names<'a>(knowledge: Knowledge) -> impl Iterator<Item = &'a str> {
    let is_staged = !matches!(knowledge, Knowledge::Nothing);
    FOUND.iter().map(|it| it.name).filter(move |_| is_staged)
}

pub fn quantity(name: &str, profile: &Profile, knowledge: Knowledge) -> Option<Quantity> {
    let analysis = match knowledge {
        Knowledge::Nothing => return None,
        Knowledge::Guesses => None,
        Knowledge::SoFar(analysis) => analysis,
    };
    let origin = knowledge.origin();
    let (value, origin) = match FOUND.iter().find(|it| it.name == name) {
        Some(it) => {
            let value = analysis.and_then(it.read).filter(|value| value.is_finite());
            (value.unwrap_or_else(|| (it.assume)(profile)), origin)
        }
        None => {
            metrics::validate(name, &[name.split_once('.')?.0], &[]).ok()?;
            let value = analysis.and_then(|it| it.metric(name));
            value.map_or((1.0, Origin::Guessed), |value| (value, origin))
        }
    };
    let is_duration = name.ends_with("_time") || name.ends_with("_s");
    let kind = if is_duration {
        Quantity::seconds
    } else {
        Quantity::number
    };
    Some(kind(value).from(origin))
}
