//! Putting the recommended gains into a plan.

use motor_analysis::warning::{Warning, WarningCode};

use super::margin;
use crate::data::{Analysis, Drive, GainSource, Plan, Ramp, RigSetup, Role, Step};
use crate::profile::PiGains;

/// The fraction of the duty's headroom that a trial step may use.
const HEADROOM_USED: f64 = 0.7;
/// The largest swing of a trial step, as a fraction of `max_duty`. It bounds the current too.
const LARGEST_SWING: f64 = 0.3;

/// Gives the recommended gains to the steps from the `first` on that wait for them, or says why
/// there are none.
pub fn adopt_recommendation_from(
    first: usize,
    setup: &mut RigSetup,
    so_far: &Analysis,
) -> Result<(), String> {
    let max_duty = setup.profile.max_duty();
    let steps = &mut setup.plan.steps;
    for index in first..steps.len() {
        let (earlier, rest) = steps.split_at_mut(index);
        let factor = match rest[0].role {
            Role::MarginCheck => margin::kp_factor(so_far),
            _ => 1.0,
        };
        let Drive::Speed {
            speed_rpm,
            gains,
            avoid_saturation,
        } = &mut rest[0].drive
        else {
            continue;
        };
        if gains.source == GainSource::Recommended && gains.values.is_none() {
            let PiGains { kp, ti_s } = so_far
                .recommended_gains()
                .ok_or_else(|| why_no_gains(so_far))?;
            let kp = factor * kp;
            gains.values = Some(PiGains { kp, ti_s });
        }
        if *avoid_saturation {
            *speed_rpm = gentle_setpoint(speed_rpm.to, earlier, so_far, max_duty);
        }
    }
    Ok(())
}

/// Leaves another run's plan for this run to tune. Where that run's motor rang, its gains stay,
/// since a replay has no pause in which to lower its own.
pub(crate) fn forget_recommendation(plan: &mut Plan, theirs: &Analysis) {
    let has_rung = (theirs.verification.as_ref()).is_some_and(|it| it.ringing_kp.is_some());
    for step in plan.steps.iter_mut().filter(|_| !has_rung) {
        if let Drive::Speed { gains, .. } = &mut step.drive {
            gains
                .values
                .take_if(|_| gains.source == GainSource::Recommended);
        }
    }
}

/// High gains turn a small jump of the setpoint into a full swing of the duty, and of the current.
fn gentle_setpoint(wanted_rpm: f64, earlier: &[Step], so_far: &Analysis, max_duty: f64) -> Ramp {
    match earlier.last().and_then(Step::held_setpoint_rpm) {
        Some(from_rpm) => {
            let step_rpm = wanted_rpm - from_rpm;
            let load = earlier.last().map_or(0.0, |it| it.load.to);
            let largest_rpm =
                largest_step_rpm(so_far, [from_rpm, load], step_rpm, max_duty).unwrap_or(0.0);
            Ramp::new(
                wanted_rpm.clamp(from_rpm - largest_rpm, from_rpm + largest_rpm),
                None,
            )
        }
        None => {
            let from_rpm = open_loop_speed_rpm(earlier, so_far).unwrap_or(wanted_rpm);
            Ramp::new(from_rpm, Some(wanted_rpm))
        }
    }
}

/// The speed that the last of `steps` will reach, as measured when the same was asked for longest.
fn open_loop_speed_rpm(steps: &[Step], so_far: &Analysis) -> Option<f64> {
    let last = steps.last()?;
    let alike = steps.iter().filter(|step| step.repeats(last));
    let results = alike.filter_map(|step| so_far.step(&step.name));
    let longest = results.max_by(|a, b| a.duration_s.total_cmp(&b.duration_s));
    longest?.metrics.mean_speed_rpm
}

fn why_no_gains(analysis: &Analysis) -> String {
    let is_refusal = |warning: &&Warning| {
        use WarningCode::{EncoderReversed, NoModel, NoRecommendation};
        matches!(warning.code, NoModel | NoRecommendation | EncoderReversed)
    };
    let warnings = &analysis.warnings;
    match warnings.iter().find(is_refusal).or(warnings.first()) {
        Some(warning) => warning.message.clone(),
        None => "they would be outside the board's range; check the encoder's direction and scale"
            .into(),
    }
}

fn largest_step_rpm(
    analysis: &Analysis,
    [from_rpm, load]: [f64; 2],
    towards: f64,
    max_duty: f64,
) -> Option<f64> {
    let dead_band = analysis
        .operating
        .as_ref()?
        .dead_band
        .as_ref()
        .map_or(0.0, |band| band.duty);
    let taken = dead_band + load * analysis.duty_per_load();
    let duty = from_rpm / analysis.model?.gain.value + taken.copysign(from_rpm);
    let headroom = (max_duty - duty * towards.signum()).max(0.0);
    let swing = (HEADROOM_USED * headroom).min(LARGEST_SWING * max_duty);
    Some(swing / analysis.tuning.as_ref()?.peak_effort?)
}
