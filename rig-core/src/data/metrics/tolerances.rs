//! What a baseline allows a step's values by default, and which steps it leaves out.

use motor_analysis::step::StepMetrics;

use crate::data::{Drive, Gains, Step, StepResult, Tolerance};

/// In standard deviations of the noise: the least transient, and the least peak, to compare.
const CLEAR_SWING: f64 = 30.0;
const CLEAR_PEAK: f64 = 10.0;
/// Where the loop itself is what is tested, its overshoot is worth a closer call.
const CLEAR_OWN_PEAK: f64 = 5.0;
const OVERSHOOT_POINTS: f64 = 5.0;

/// A step that avoids saturation gets a setpoint of its own in each run.
fn has_fixed_setpoint(step: &Step) -> bool {
    matches!(step.drive, Drive::Speed { avoid_saturation, .. } if !avoid_saturation)
}

pub fn mean_speed(step: &Step, result: &StepResult, full_scale_rpm: f64) -> Option<Tolerance> {
    match step.drive {
        // Friction shows here, and not in the model.
        Drive::Duty { .. } => {
            (result.metrics.steady).then(|| Tolerance::new(3.0, 0.01 * full_scale_rpm))
        }
        _ => has_fixed_setpoint(step).then(|| Tolerance::new(1.0, 0.005 * full_scale_rpm)),
    }
}

/// The loop hides a weak motor from the speed, but not from the duty.
pub fn mean_duty(step: &Step, _: &StepResult, _: f64) -> Option<Tolerance> {
    has_fixed_setpoint(step).then(|| Tolerance::new(3.0, 0.01))
}

/// It has no interval, and noise moves both its start and its end. A step that each run sizes for
/// itself may be so small that one wave of ripple doubles it.
pub fn rise_time(step: &Step, result: &StepResult, full_scale_rpm: f64) -> Option<Tolerance> {
    let noise_pct = noise_pct(&result.metrics, full_scale_rpm)?;
    has_fixed_setpoint(step).then(|| Tolerance::new(20.0 + 10.0 * noise_pct, 0.005))
}

pub fn dip(step: &Step, result: &StepResult, full_scale_rpm: f64) -> Option<Tolerance> {
    step.gains()
        .and(noise_pct(&result.metrics, full_scale_rpm))
        .map(|_| Tolerance::new(20.0, 0.005 * full_scale_rpm))
}

pub fn overshoot(step: &Step, result: &StepResult, full_scale_rpm: f64) -> Option<Tolerance> {
    let is_under_test = *step.gains()? == Gains::CONTROLLERS_OWN;
    let clear_peak = if is_under_test {
        CLEAR_OWN_PEAK
    } else {
        CLEAR_PEAK
    };
    of_peak(&result.metrics, full_scale_rpm, clear_peak)
}

fn of_peak(found: &StepMetrics, full_scale_rpm: f64, clear_peak: f64) -> Option<Tolerance> {
    let noise_pct = noise_pct(found, full_scale_rpm)?;
    let peak_pct = found.overshoot_pct.unwrap_or(0.0).max(OVERSHOOT_POINTS);
    (peak_pct > clear_peak * noise_pct)
        .then(|| Tolerance::new(20.0, OVERSHOOT_POINTS + 3.0 * noise_pct))
}

/// Of the transient, if that stands so clear of it that the next run is sure to measure it too.
fn noise_pct(found: &StepMetrics, full_scale_rpm: f64) -> Option<f64> {
    let swing_rpm = found.max_speed_rpm? - found.min_speed_rpm?;
    let noise_rpm = found.speed_noise_rpm?;
    let is_clear = swing_rpm > (0.01 * full_scale_rpm).max(CLEAR_SWING * noise_rpm);
    (found.steady && is_clear).then(|| 100.0 * noise_rpm / swing_rpm)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overshoot_near_the_noise_is_not_compared() {
        let compared = |swing_rpm, overshoot_pct| {
            let found = StepMetrics {
                steady: true,
                min_speed_rpm: Some(0.0),
                max_speed_rpm: Some(swing_rpm),
                speed_noise_rpm: Some(2.0),
                overshoot_pct: Some(overshoot_pct),
                ..StepMetrics::default()
            };
            of_peak(&found, 2700.0, CLEAR_PEAK).is_some()
        };
        assert!(!compared(75.0, 10.0));
        assert!(compared(200.0, 17.0));
        assert!(compared(1000.0, 0.0));
    }
}
