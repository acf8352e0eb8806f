//! Checking the gain margin on the motor: brief steps with a raised Kp, which must not ring.

use motor_analysis::dynamics::Dynamics;

use crate::data::{Analysis, Plan, Role, Step};
use crate::profile::PiGains;

/// The factor on Kp is this fraction of the model's margin, from 2 to 3. It is no more than doubles
/// the noise that the gains may put on the duty.
const MARGIN_FRACTION: f64 = 0.6;
const FACTORS: [f64; 2] = [2.0, 3.0];
/// Closer to its margin, a sound loop rings for too long.
const MAX_MARGIN_FRACTION: f64 = 0.8;
/// A sound loop with that factor magnifies the motor's own noise and ripple by less.
const NOISE_GROWTH: f64 = 3.0;
/// RMS: a swing under this fraction of the speed that also moves the duty by less does no harm.
const HARMLESS_SPEED_FRACTION: f64 = 0.002;
const HARMLESS_DUTY: f64 = 0.01;

/// Ringing that lasts down to this fraction of the Kp that began it is hunting, which no Kp cures.
const HUNTING_FRACTION: f64 = 0.35;

/// What the steps that check the margin have shown.
#[derive(Debug, Clone, Copy, Default)]
pub struct Checked {
    /// The lowest and the highest Kp at which the loop rang.
    pub ringing_kp: Option<[f64; 2]>,
    /// The highest below those, at which it did not.
    pub quiet_kp: Option<f64>,
}

impl Checked {
    pub fn still_rings(&self) -> bool {
        self.ringing_kp.is_some() && self.quiet_kp.is_none()
    }

    /// The Kp that the gains must keep clear of.
    fn limiting_kp(&self) -> Option<f64> {
        let [lowest, highest] = self.ringing_kp?;
        let hunts = self.still_rings() && lowest < HUNTING_FRACTION * highest;
        Some(if hunts { highest } else { lowest })
    }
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
    let noise_rpm = |step: &Step| analysis.step(&step.name)?.metrics.speed_noise_rpm;
    let mut own_rpm = dynamics.map_or(0.0, |it| it.noise_rpm.hypot(it.ripple_rpm));
    let (mut ringing, mut quiet) = (Vec::new(), Vec::new());
    let checks = plan
        .steps
        .array_windows()
        .filter(|[_, it]| it.role == Role::MarginCheck);
    for [before, step] in checks {
        // Backlash may rattle at this speed alone.
        own_rpm = own_rpm.max(
            noise_rpm(before)
                .filter(|_| before.is_open_loop())
                .unwrap_or(0.0),
        );
        let (Some(swing_rpm), Some(setpoint_rpm), Some(PiGains { kp, .. })) = (
            noise_rpm(step),
            step.held_setpoint_rpm(),
            step.gains().and_then(|it| it.values),
        ) else {
            continue;
        };
        let harmless_rpm = (HARMLESS_SPEED_FRACTION * setpoint_rpm.abs()).min(HARMLESS_DUTY / kp);
        match swing_rpm > (NOISE_GROWTH * own_rpm).max(harmless_rpm) {
            true => ringing.push(kp),
            false => quiet.push(kp),
        }
    }
    ringing.sort_by(f64::total_cmp);
    quiet.retain(|kp| ringing.first().is_none_or(|lowest| kp < lowest));
    Checked {
        ringing_kp: (ringing.first().zip(ringing.last())).map(|(low, high)| [*low, *high]),
        quiet_kp: quiet.into_iter().reduce(f64::max),
    }
}

/// Has the gains and margins of `dynamics` go by any ringing, and returns the Kp of that.
pub fn heed(dynamics: &mut Dynamics, analysis: &Analysis, plan: &Plan) -> Option<f64> {
    let limiting_kp = checked(analysis, plan, Some(dynamics)).limiting_kp();
    limiting_kp.inspect(|kp| dynamics.rang_at(*kp))
}
