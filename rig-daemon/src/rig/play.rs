//! What a run needs of whatever drives its motor: the board, or a device.

use std::time::Duration;

use rig_core::data::{Analysis, RigSetup};
use rig_core::profile::Profile;
use rig_core::script::Stage;
use tokio::time::Instant;

use super::cause::Cause;
use super::recorder::Recorder;

/// No motor is left turning for longer while its next stage is sized.
pub const LONGEST_HOLD: Duration = Duration::from_secs(60);
/// A coasting shaft must lose this fraction of its speed in so many settle times, or in half a minute.
const SLOWING: f64 = 0.02;
const SETTLE_TIMES_TO_SLOW: f64 = 60.0;
const LONGEST_WAIT_TO_SLOW_S: f64 = 30.0;

pub trait Player {
    fn recorder(&mut self) -> &mut Recorder;

    /// Takes the ripple that has been seen so far for no oscillation.
    fn allow_for(&mut self, so_far: &Analysis);

    /// Waits for the shaft to rest, and notes in `setup` what the sensors then show. A run must not
    /// inherit the last one's speed: its first step could brake hard, or read wrong.
    async fn prepare(&mut self, setup: &mut RigSetup) -> Result<(), Cause>;

    /// Returns once the stage's steps have had their time. If it ends in a hold, the motor runs on.
    async fn play(&mut self, setup: &mut RigSetup, stage: &Stage) -> Result<(), Cause>;

    /// Keeps a held step going until `work` is done.
    async fn wait_for<T>(
        &mut self,
        work: impl Future<Output = Result<T, Cause>>,
        setup: &mut RigSetup,
    ) -> Result<T, Cause>;

    /// Ends a hold that no stage follows.
    async fn finish(&mut self, setup: &mut RigSetup) -> Result<(), Cause>;

    /// Stops the motor, stores every sample, and counts the other way from now on. Only the board can.
    async fn reverse_encoder(&mut self, _: &mut RigSetup) -> Result<(), Cause> {
        Ok(())
    }
}

/// A flywheel may take minutes to rest, so the wait goes on for as long as the shaft keeps slowing.
pub struct RunDown {
    patience_s: f64,
    slowed_at: Instant,
    slowest_rpm: f64,
}

impl RunDown {
    pub fn new(profile: &Profile) -> Self {
        Self {
            patience_s: LONGEST_WAIT_TO_SLOW_S
                .min(SETTLE_TIMES_TO_SLOW * profile.motor.settle_time_s),
            slowed_at: Instant::now(),
            slowest_rpm: f64::MAX,
        }
    }

    pub fn check(&mut self, speed_rpm: f64) -> Result<(), Cause> {
        if speed_rpm.abs() < (1.0 - SLOWING) * self.slowest_rpm {
            (self.slowed_at, self.slowest_rpm) = (Instant::now(), speed_rpm.abs());
        }
        match self.slowed_at.elapsed().as_secs_f64() > self.patience_s {
            true => Err(Cause::NotAtRest(speed_rpm as f32)),
            false => Ok(()),
        }
    }
}
