//! Each step's metrics, and the bridge ripple that follows from them.

use std::ops::Range;

use motor_analysis::ripple::{self, BridgePoint, Ripple};
use motor_analysis::step::{self, StepContext, StepKind, StepMetrics, StepSamples};
use motor_analysis::warning::{Cause, WarningCode};

use super::channels;
use super::series::Series;
use crate::data::{
    Analysis, Drive, Plan, PointOf, RigSetup, Role, Step, StepResult, TICK_S, seconds,
};
use crate::profile::{Decay, Profile, Scheme, Wiring};

/// A step with less than this fraction of its samples was cut short, and what is left would mislead.
pub const COMPLETE_ENOUGH: f64 = 0.5;

/// A step that has samples: its index in the plan, its start, and how many.
pub type Played = (usize, f64, usize);

pub fn measure(series: &Series, setup: &RigSetup) -> Vec<StepResult> {
    let mut results = Vec::new();
    let mut add = |played: Played, measure: &dyn Fn(&StepContext) -> StepMetrics| {
        let mut found = result(setup, results.last(), played, measure);
        found.channels = channels::measure(
            &series.channels,
            &found,
            kind(&setup.plan.steps[played.0], None),
        );
        results.push(found);
    };
    for (played, metrics) in &series.measured {
        add(*played, &|_| metrics.clone());
    }
    if series.measured.is_empty() {
        for (_, span) in series.played(&setup.plan.steps) {
            let played = (span.index, span.start_s, span.samples.len());
            add(played, &|it| {
                measure_counted(series, span.samples.clone(), it, setup)
            });
        }
    }
    results
}

pub fn measure_counted(
    series: &Series,
    samples: Range<usize>,
    context: &StepContext,
    setup: &RigSetup,
) -> StepMetrics {
    if setup.has_controller() {
        return measure_readings(series, samples, context);
    }
    let tachometer = setup.profile.tachometer();
    let counts_per_rev = tachometer.pulses_per_rev * tachometer.counts_per_pulse;
    let counts = &series.encoder_count[samples.clone()];
    step::measure_counted(&series.slice(samples), context, counts, counts_per_rev)
}

/// Without what was interpolated between them, which would pass for a quiet signal.
fn measure_readings(series: &Series, samples: Range<usize>, context: &StepContext) -> StepMetrics {
    let readings = Vec::from_iter(samples.filter(|it| series.is_reading[*it]));
    let Series {
        time_s,
        speed_rpm,
        duty,
        current_a,
        bus_v,
        ..
    } = series;
    let [time_s, speed_rpm, duty, current_a, bus_v] = &[time_s, speed_rpm, duty, current_a, bus_v]
        .map(|column| Vec::from_iter(readings.iter().map(|it| column[*it])));
    step::measure(
        &StepSamples {
            time_s,
            speed_rpm,
            duty,
            current_a,
            bus_v,
        },
        context,
    )
}

/// `last` is the result before this one.
pub fn result(
    setup: &RigSetup,
    last: Option<&StepResult>,
    (index, start_s, sample_count): Played,
    measure: impl FnOnce(&StepContext) -> StepMetrics,
) -> StepResult {
    let (plan, profile, wiring) = (&setup.plan, &setup.profile, setup.wiring);
    let step = &plan.steps[index];
    // A pause separates a step from the one before it.
    let has_paused = |before: &&Step| match last {
        Some(last) if last.name == before.name => {
            start_s > last.start_s + last.duration_s + 0.5 * TICK_S
        }
        _ => plan.tune_after == Some(index),
    };
    let begins_cycle = plan
        .endurance
        .as_ref()
        .is_some_and(|it| index % it.steps == 0);
    let before = index.checked_sub(1).map(|index| &plan.steps[index]);
    let before = before.filter(|before| !has_paused(before) && !begins_cycle);
    let steady_before = last.filter(|result| {
        result.metrics.steady && before.is_some_and(|before| before.name == result.name)
    });
    let context = StepContext {
        start_s,
        speed_before_rpm: steady_before.and_then(|result| result.metrics.mean_speed_rpm),
        setpoint_rpm: step.held_setpoint_rpm(),
        kind: kind(step, before),
    };
    let is_complete = sample_count as f64 >= COMPLETE_ENOUGH * f64::from(step.ticks);
    let mut metrics = match is_complete {
        true => measure(&context),
        false => StepMetrics::default(),
    };
    forget_unmeasured(&mut metrics, wiring);
    if !setup.knows_duty(step) {
        (metrics.mean_duty, metrics.peak_duty, metrics.mean_power_w) = (None, None, None);
    }
    // The profile's PWM is the board's, and says nothing of a controller's.
    let is_switching =
        matches!(step.drive, Drive::Duty { .. } | Drive::Speed { .. }) && !setup.has_controller();
    // A controller's step lasts until a reading shows that the next has begun.
    let ticks = if setup.has_controller() && is_complete {
        sample_count as u32
    } else {
        step.ticks
    };
    let inductance_h = profile.motor.inductance_h;
    StepResult {
        name: step.name.clone(),
        drive: step.drive.word().into(),
        start_s,
        duration_s: seconds(ticks),
        setpoint_rpm: context.setpoint_rpm,
        gains: step.gains().and_then(|gains| gains.values),
        computed_ripple: computed_ripple(&metrics, profile, wiring, inductance_h)
            .filter(|_| is_switching),
        metrics,
        channels: Default::default(),
    }
}

fn forget_unmeasured(metrics: &mut StepMetrics, wiring: Wiring) {
    if !wiring.has_current_sensor {
        (metrics.mean_current_a, metrics.rms_current_a) = (None, None);
        (metrics.peak_current_a, metrics.mean_power_w) = (None, None);
    }
    if !wiring.has_bus_sensor() {
        (metrics.mean_bus_v, metrics.min_bus_v, metrics.max_bus_v) = (None, None, None);
    }
}

pub fn kind(step: &Step, before: Option<&Step>) -> StepKind {
    let is_held = match step.drive {
        Drive::Coast | Drive::Brake => true,
        Drive::Duty { duty } => duty.constant().is_some(),
        Drive::Speed { speed_rpm, .. } => speed_rpm.constant().is_some(),
        Drive::Prbs { .. } | Drive::Relay { .. } => false,
    };
    match before {
        // A winding's equation holds for the means over any time, so all of such a step is used.
        _ if step.role == Role::Point(PointOf::Heat) => StepKind::Varying,
        _ if !is_held || step.load.constant().is_none() => StepKind::Varying,
        Some(before) if before.drive == step.drive && before.load.to != step.load.from => {
            StepKind::Load
        }
        _ => StepKind::Command,
    }
}

/// For a motor whose profile could only guess at the inductance. Without one, there is no ripple.
pub fn compute_ripple_again(
    analysis: &mut Analysis,
    RigSetup {
        profile, wiring, ..
    }: &RigSetup,
    inductance_h: Option<f64>,
) {
    for step in &mut analysis.steps {
        let henries = step.computed_ripple.as_ref().and(inductance_h);
        step.computed_ripple =
            henries.and_then(|it| computed_ripple(&step.metrics, profile, *wiring, it));
    }
    (analysis.warnings).retain(|it| it.code != WarningCode::CapacitorRipple);
    (analysis.warnings).extend(ripple_warning(&analysis.steps, profile).map(Into::into));
}

fn computed_ripple(
    metrics: &StepMetrics,
    profile: &Profile,
    wiring: Wiring,
    inductance_h: f64,
) -> Option<Ripple> {
    let common_mode = match (wiring.drive, wiring.decay) {
        (Scheme::TwoLeg, _) => 0.5,
        (Scheme::In1In2, Decay::Slow) => 1.0,
        _ => 0.0,
    };
    let duty = metrics.mean_duty.filter(|_| metrics.steady)?;
    let (duty_a, duty_b) = ripple::leg_duties(duty, common_mode);
    let bench = profile.bench();
    let point = BridgePoint {
        duty_a,
        duty_b,
        current_a: metrics.mean_current_a?,
        voltage_v: metrics.mean_bus_v.or(wiring.stated_supply_v)?,
        inductance_h,
        pwm_hz: bench.pwm_hz.into(),
        alignment: bench.alignment,
    };
    match wiring.decay {
        Decay::Slow => ripple::ripple(&point).ok(),
        Decay::Fast => ripple::in_fast_decay(&point).ok(),
    }
}

pub fn ripple_warning(steps: &[StepResult], profile: &Profile) -> Option<Cause> {
    let rating_a = profile.bench().capacitor_ripple_rating_a?;
    let ripples = steps
        .iter()
        .filter_map(|step| Some((step.computed_ripple.as_ref()?.cap_rms, &step.name)));
    let (ripple_a, step) = ripples.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let step = step.clone();
    (ripple_a > rating_a).then_some(Cause::CapacitorRipple {
        step,
        ripple_a,
        rating_a,
    })
}

/// Names the step in which the board limited the duty for longest.
pub fn limiting_warning(series: &Series, plan: &Plan) -> Option<Cause> {
    // A check of the margin is meant to come near the limits.
    let is_checking = |index| {
        plan.steps
            .get(index)
            .is_some_and(|it: &Step| it.role == Role::MarginCheck)
    };
    let limited = series
        .limited
        .iter()
        .filter(|((index, _), _)| !is_checking(*index));
    let (&(index, is_for_bus), ticks) = limited.max_by_key(|(_, ticks)| **ticks)?;
    let (step, duration_ms) = (plan.steps.get(index)?.name.clone(), *ticks);
    let coasted = series.wiring.can_coast;
    Some(match is_for_bus {
        true => Cause::RegenerationLimiting {
            step,
            duration_ms,
            coasted,
        },
        false => Cause::CurrentLimiting { step, duration_ms },
    })
}
