//! Watches closed-loop steps for the sustained oscillation that the board's limits would allow.

use motor_analysis::step::{sustained_duty_oscillation, sustained_oscillation};
use rig_core::data::{Analysis, RigSetup, Role, Sample};

use super::cause::Cause;

const TICKS_PER_LOOK: u32 = 100;
/// Older samples are forgotten half of this at a time, which bounds the work of a look.
const MAX_SAMPLES: usize = 8000;
/// A stable loop magnifies a ripple by no more than its Ms.
const RIPPLE_GROWTH: f64 = 3.0;

#[derive(Default)]
pub struct OscillationWatch {
    step: u16,
    looks: u32,
    time_s: Vec<f64>,
    error_rpm: Vec<f64>,
    duty: Vec<f64>,
    /// What an uneven encoder or a cogging rotor shows with no loop at all, mean to peak.
    ripple_rpm: f64,
}

impl OscillationWatch {
    pub fn allow_for(&mut self, so_far: &Analysis) {
        let open_loop = (so_far.steps.iter()).filter(|it| it.gains.is_none() && it.metrics.steady);
        let ripples_rpm = open_loop.filter_map(|step| step.metrics.speed_ripple_rpm);
        self.ripple_rpm = 0.5 * ripples_rpm.fold(0.0, f64::max);
    }

    pub fn observe(&mut self, samples: &[Sample], setup: &RigSetup) -> Result<(), Cause> {
        for sample in samples {
            if sample.step != self.step {
                self.step = sample.step;
                self.forget(self.time_s.len());
            } else if self.time_s.len() == MAX_SAMPLES {
                self.forget(MAX_SAMPLES / 2);
            }
            let step = &setup.plan.steps[usize::from(sample.step)];
            // A check of the margin is brief, and its ringing is a result.
            if step.gains().is_none() || step.role == Role::MarginCheck {
                continue;
            }
            self.time_s.push(sample.time_s());
            // Against the setpoint, so that a ramp is watched too.
            self.error_rpm
                .push(sample.reading.speed_rpm() - sample.reading.setpoint_rpm());
            self.duty.push(sample.reading.duty());
            let looks = (sample.step_tick + 1) / TICKS_PER_LOOK;
            if std::mem::replace(&mut self.looks, looks) < looks
                && let Some(period_s) = self.look(setup, sample.reading.setpoint_rpm())
            {
                let step = step.name.clone();
                return Err(Cause::Oscillation { step, period_s });
            }
        }
        Ok(())
    }

    /// With high gains the duty can swing from limit to limit while the speed barely moves.
    fn look(&self, setup: &RigSetup, setpoint_rpm: f64) -> Option<f64> {
        let scale_rpm = setup.profile.max_setpoint_rpm().max(setpoint_rpm.abs());
        let in_speed = sustained_oscillation(&self.time_s, &self.error_rpm, 0.0, scale_rpm)
            .filter(|oscillation| oscillation.amplitude_rpm > RIPPLE_GROWTH * self.ripple_rpm);
        let period_s = in_speed.map(|oscillation| oscillation.period_s);
        let outgrows_ripple = |_: &f64| {
            let recent_rpm = &self.error_rpm[self.error_rpm.len() / 2..];
            let [low_rpm, high_rpm] =
                [f64::min, f64::max].map(|pick| recent_rpm.iter().copied().fold(0.0, pick));
            0.5 * (high_rpm - low_rpm) > RIPPLE_GROWTH * self.ripple_rpm
        };
        period_s.or_else(|| {
            sustained_duty_oscillation(&self.time_s, &self.duty).filter(outgrows_ripple)
        })
    }

    fn forget(&mut self, oldest: usize) {
        for series in [&mut self.time_s, &mut self.error_rpm, &mut self.duty] {
            series.drain(..oldest);
        }
    }
}
