//! Checking the gain margin on the motor: brief steps with a raised Kp, which must not ring.

use motor_analysis::dynamics::Dynamics;

use crate::data::{Analysis, Plan, Role, Step};
use crate::profile::PiGains;

/// A little over twice Kp, so that a loop which rings at twice does so clearly. Much more would let
/// its ringing, or the noise of a loop with ample margin, take too much of the current.
const KP_FACTOR: f64 = 2.25;
/// How far past its usual limit the noise may take the current, which bounds the factor too.
const NOISE_HEADROOM: f64 = 1.6;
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
    let margin = so_far.tuning.as_ref().map_or(1.0, |it| it.gain_margin);
    let by_noise = || {
        let (sizes, kp) = (so_far.sizes?, so_far.tuning.as_ref()?.kp.abs());
        Some(NOISE_HEADROOM * sizes.noise_duty / (kp * sizes.fitted?.noise_rpm))
    };
    let highest = by_noise().map_or(KP_FACTOR, |it| it.clamp(NOISE_HEADROOM, KP_FACTOR));
    (MAX_MARGIN_FRACTION * margin).clamp(1.0, highest)
}

pub fn checked(analysis: &Analysis, plan: &Plan, dynamics: Option<&Dynamics>) -> Checked {
    let noise_rpm = |step: &Step| analysis.step(&step.name)?.metrics.speed_noise_rpm;
    // Backlash may rattle at another speed, and one step of a coarse disc is too short to show its ripple.
    let is_check = |step: &&Step| step.role == Role::MarginCheck;
    let earlier = &plan.steps[..plan.steps.iter().position(|it| is_check(&it)).unwrap_or(0)];
    let alike = earlier
        .iter()
        .filter(|it| earlier.last().is_some_and(|last| it.repeats(last)));
    let here_rpm = alike.filter_map(noise_rpm).reduce(f64::max).unwrap_or(0.0);
    let anywhere_rpm = dynamics.map_or(here_rpm, |it| it.noise_rpm.hypot(it.ripple_rpm));
    let own_rpm = anywhere_rpm.min(2.0 * here_rpm).max(here_rpm);
    let (mut ringing, mut quiet) = (Vec::new(), Vec::new());
    for step in plan.steps.iter().filter(is_check) {
        let (Some(swing_rpm), Some(setpoint_rpm), Some(PiGains { kp, .. })) = (
            noise_rpm(step),
            step.held_setpoint_rpm(),
            step.gains().and_then(|it| it.values),
        ) else {
            continue;
        };
        let harmless_rpm = (HARMLESS_SPEED_FRACTION * setpoint_rpm.abs()).min(HARMLESS_DUTY / kp);
        // A motor that has rung once gets no benefit of the doubt.
        let own_rpm = if ringing.is_empty() {
            own_rpm
        } else {
            here_rpm
        };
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
