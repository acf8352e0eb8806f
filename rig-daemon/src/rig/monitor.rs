//! What is done with a run's samples as they come, whatever drives the motor.

use rig_core::data::{Progress, RigSetup, Sample};
use tokio::time::Instant;

use super::cause::Cause;
use super::listener::{Heard, Listener};
use super::oscillation::OscillationWatch;
use super::rated_volts::RatedVolts;
use super::recorder::Recorder;
use super::status::{Published, publish_quietly};

pub struct Monitor<'a> {
    pub recorder: &'a mut Recorder,
    pub listener: &'a mut Listener,
    published: &'a Published,
    pub oscillation: OscillationWatch,
    pub rated_volts: Option<RatedVolts>,
}

impl<'a> Monitor<'a> {
    pub fn new(
        (recorder, listener): (&'a mut Recorder, &'a mut Listener),
        published: &'a Published,
        setup: &RigSetup,
    ) -> Self {
        Self {
            recorder,
            listener,
            published,
            oscillation: OscillationWatch::default(),
            rated_volts: RatedVolts::of(setup),
        }
    }

    pub fn hear(&mut self) -> Result<Vec<Heard>, Cause> {
        self.listener.take(self.recorder)
    }

    /// `now` is a moment and its time in the run.
    pub fn observe(
        &mut self,
        samples: &[Sample],
        now: (Instant, f64),
        setup: &RigSetup,
    ) -> Result<(), Cause> {
        self.listener.record(now, samples, self.recorder)?;
        self.oscillation.observe(samples, setup)?;
        if let Some(latest) = samples.last() {
            let (index, counts) = (usize::from(latest.step), self.recorder.counts());
            let mut progress = Progress::new(&setup.plan, index, counts);
            if setup.has_controller() {
                progress.elapsed_s = latest.time_s().min(progress.total_s);
            }
            publish_quietly(self.published, |it| it.progress = Some((progress, counts)));
        }
        (self.rated_volts.as_mut()).map_or(Ok(()), |it| Ok(it.observe(samples)?))
    }
}
