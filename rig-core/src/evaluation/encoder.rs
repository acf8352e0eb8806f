//! Setpoints that are too slow for the encoder.

use motor_analysis::dynamics::Dynamics;
use motor_analysis::warning::Cause;

use crate::data::{GainSource, RigSetup, Step};

/// With fewer pulses than this in Ti, the integral runs on between one reading and the next.
const PULSES_IN_TI: f64 = 3.0;

pub fn slow_setpoint_warning(setup: &RigSetup, dynamics: Option<&Dynamics>) -> Option<Cause> {
    // Nothing is known of a controller's encoder.
    let tachometer = (!setup.has_controller()).then(|| setup.profile.tachometer())?;
    let is_tuned_for = |rpm: f64| dynamics.is_some_and(|it| it.tuned_speeds_rpm()[0].abs() <= rpm);
    let too_slow = |step: &Step| {
        let setpoint_rpm = step.held_setpoint_rpm().filter(|it| *it != 0.0)?.abs();
        let (gains, pulse_s) = (step.gains()?, tachometer.pulse_s(setpoint_rpm));
        let min_rpm = setpoint_rpm * PULSES_IN_TI * pulse_s / gains.values?.ti_s;
        let is_served = setpoint_rpm >= min_rpm
            || (gains.source == GainSource::Recommended && is_tuned_for(setpoint_rpm));
        (!is_served).then(|| Cause::SetpointTooSlow {
            step: step.name.clone(),
            setpoint_rpm,
            pulse_s,
            min_speed_rpm: min_rpm,
        })
    };
    setup.plan.steps.iter().find_map(too_slow)
}
