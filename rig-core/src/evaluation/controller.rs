//! What a run says of the controller that drove it: its timing, its units, and its honesty.

use motor_analysis::warning::Cause;

use crate::data::{Analysis, ControllerResult, RigSetup, StepResult};
use crate::device::channel;

/// More than two encoders on one shaft can differ by, over the end of a steady step.
pub const MAX_SPEED_ERROR_PCT: f64 = 2.0;
/// Of full scale. Slower running has too few pulses to compare.
const MIN_COMPARED_FRACTION: f64 = 0.1;
/// Less than this is within any fit's own interval.
const NEGLIGIBLE_S: f64 = 0.002;

/// The most of a fitted delay that may not be the motor's or the controller's.
///
/// A command is sent as a reading arrives, and is counted from that reading. Its echo shows that it
/// acted before the next. Without one, only the time that an answer takes can bound the link.
pub fn link_delay_s(setup: &RigSetup, delay_s: f64) -> Option<f64> {
    let (timing, file) = (setup.timing?, &setup.devices.driver()?.file);
    let by_echo_s = file.reads(channel::DUTY).then_some(timing.interval_s);
    // An answer may also have waited in the controller for a period of its loop.
    let by_answer_s =
        (timing.round_trip_s.zip(setup.control_loop())).map(|(it, own)| it + own.period_s);
    Some(by_echo_s.or(by_answer_s).unwrap_or(delay_s).min(delay_s))
}

pub fn describe(analysis: &mut Analysis, setup: &RigSetup) -> Option<()> {
    let (timing, file) = (setup.timing?, &setup.devices.driver()?.file);
    let scale = |channel| file.set.get(channel).map(|it| it.scale.abs());
    let read_scale = file
        .read_of(channel::SPEED)
        .map(|it| it.scale_of(channel::SPEED).abs());
    let units_per_rpm = scale(channel::SPEED).or(read_scale).unwrap_or(1.0);
    let output_max = scale(channel::DUTY);
    let in_its_units = |gain: f64, channel| {
        Some(gain * scale(channel).or(output_max.map(|it| it / units_per_rpm))?)
    };
    let tuning = analysis.tuning.as_ref();
    let delay_s = analysis.model.map(|it| it.delay_s.value);
    let link_delay_s = delay_s.and_then(|it| link_delay_s(setup, it));
    let worst = (analysis
        .steps
        .iter()
        .filter_map(|it| speed_error(it, setup)))
    .max_by(|a, b| a.0.total_cmp(&b.0));
    let found = ControllerResult {
        name: file.name.clone(),
        reading_interval_s: timing.interval_s,
        link_delay_s,
        output_max,
        units_per_rpm,
        kp: tuning.and_then(|it| in_its_units(it.kp, channel::KP)),
        ki: tuning.and_then(|it| in_its_units(it.ki, channel::KI)),
        speed_error_pct: worst.as_ref().map(|(error_pct, _)| *error_pct),
    };
    let of_link = link_delay_s.filter(|it| *it > NEGLIGIBLE_S).map(|link_s| {
        let has_echo = file.reads(channel::DUTY);
        Cause::LinkInDelay { link_s, has_echo }
    });
    let of_speed = worst.filter(|(error_pct, _)| *error_pct > MAX_SPEED_ERROR_PCT);
    let causes = of_speed.map(|(_, cause)| cause).into_iter().chain(of_link);
    analysis.warnings.extend(causes.map(Into::into));
    analysis.controller = Some(found);
    Some(())
}

/// In percent, against the board's encoder, which may not know the direction.
fn speed_error(step: &StepResult, setup: &RigSetup) -> Option<(f64, Cause)> {
    let shaft_rpm = step
        .channels
        .get(&format!("mean_{}", channel::SHAFT))?
        .abs();
    let reported_rpm = step
        .metrics
        .mean_speed_rpm
        .filter(|_| step.metrics.steady)?
        .abs();
    let is_brisk = |rpm| rpm > MIN_COMPARED_FRACTION * setup.profile.motor.full_scale_rpm;
    // In a short step the two clocks' offset would show as an error of the speed.
    let is_held = step.duration_s >= 0.5 && step.drive != "coast";
    let faster_rpm = shaft_rpm.max(reported_rpm);
    (is_brisk(faster_rpm) && is_held).then(|| {
        let (step, error_rpm) = (step.name.clone(), (reported_rpm - shaft_rpm).abs());
        let base_rpm = if is_brisk(shaft_rpm) {
            shaft_rpm
        } else {
            faster_rpm
        };
        (
            100.0 * error_rpm / base_rpm,
            Cause::SpeedMisreported {
                step,
                reported_rpm,
                shaft_rpm,
            },
        )
    })
}
