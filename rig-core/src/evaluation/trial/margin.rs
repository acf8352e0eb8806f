//! Checking the gain margin on the motor: brief steps with a raised Kp, which must not ring.

use motor_analysis::dynamics::Dynamics;

use crate::data::{Analysis, Plan, Role, StepResult};

/// The factor on Kp is this fraction of the model's margin, from 2 to 3. It is no more than doubles
/// the noise that the gains may put on the duty.
const MARGIN_FRACTION: f64 = 0.6;
const FACTORS: [f64; 2] = [2.0, 3.0];
/// Closer to its margin, a sound loop rings for too long.
const MAX_MARGIN_FRACTION: f64 = 0.8;
/// A sound loop with that factor magnifies the motor's own noise and ripple by less.
const NOISE_GROWTH: f64 = 2.5;
/// RMS: a swing under this fraction of the speed that also moves the duty by less does no harm.
const HARMLESS_SPEED_FRACTION: f64 = 0.002;
const HARMLESS_DUTY: f64 = 0.01;

/// What the steps that check the margin have shown.
#[derive(Debug, Clone, Copy, Default)]
pub struct Checked {
    /// The lowest Kp at which the loop rang.
    pub ringing_kp: Option<f64>,
    /// The highest below that, at which it did not.
    pub quiet_kp: Option<f64>,
}

pub(super) fn kp_factor(so_far: &Analysis) -> f64 {
    let Some((tuning, report)) = so_far.tuning.as_ref().zip(so_far.tuning_report.as_ref()) else {
        return 1.0;
    };
    let (margin, terms) = (tuning.gain_margin, report.conditions);
    let noise = terms.max_input_noise_rms.zip(terms.output_noise_rms);
    let by_noise = noise.map_or(1.0, |(allowed, rpm)| allowed / (tuning.kp * rpm).abs());
    let factor = (MARGIN_FRACTION * margin).min(FACTORS[0] * by_noise);
    let factor = factor.clamp(FACTORS[0], FACTORS[1]);
    factor.min(MAX_MARGIN_FRACTION * margin).max(1.0)
}

pub fn checked(analysis: &Analysis, plan: &Plan, dynamics: Option<&Dynamics>) -> Checked {
    let mut own_rpm = dynamics.map_or(0.0, |it| it.noise_rpm.hypot(it.ripple_rpm));
    let mut tried: Vec<(f64, bool)> = Vec::new();
    for (before, step) in plan.steps.iter().zip(plan.steps.iter().skip(1)) {
        let noise_rpm = |result: &StepResult| result.metrics.speed_noise_rpm;
        if step.role != Role::MarginCheck {
            continue;
        }
        // Backlash may rattle at this speed alone.
        if before.is_open_loop() {
            own_rpm = own_rpm.max(
                analysis
                    .step(&before.name)
                    .and_then(noise_rpm)
                    .unwrap_or(0.0),
            );
        }
        tried.extend(analysis.step(&step.name).and_then(|result| {
            let kp = result.gains?.kp;
            let harmless_rpm =
                (HARMLESS_SPEED_FRACTION * result.setpoint_rpm?.abs()).min(HARMLESS_DUTY / kp);
            Some((
                kp,
                noise_rpm(result)? > (NOISE_GROWTH * own_rpm).max(harmless_rpm),
            ))
        }));
    }
    let ringing_kp = (tried.iter().filter(|it| it.1).map(|it| it.0)).reduce(f64::min);
    let below = tried
        .iter()
        .filter(|it| ringing_kp.is_none_or(|kp| it.0 < kp));
    Checked {
        ringing_kp,
        quiet_kp: below.map(|it| it.0).reduce(f64::max),
    }
}

/// Has the gains and margins of `dynamics` go by any ringing.
pub fn heed(dynamics: &mut Dynamics, analysis: &Analysis, plan: &Plan) -> Checked {
    let found = checked(analysis, plan, Some(dynamics));
    found.ringing_kp.inspect(|kp| dynamics.rang_at(*kp));
    found
}
