//! How a run ends, and what is then known of it.

use jiff::Timestamp;
use rig_core::data::{Failure, Revision, RigSetup, Run, RunId, RunState, SampleCounts};
use rig_core::profile::MotorType;

use super::cause::Cause;
use super::job::Job;
use super::recorder::Recorder;
use crate::stopwatch::Stopwatch;

#[derive(Debug)]
pub struct Ending {
    pub id: RunId,
    pub setup: RigSetup,

    /// Where it got its turn.
    pub rig: Option<String>,
    /// Empty if the plan ran to its end.
    pub early: Option<EarlyEnd>,
    pub recorder: Option<Recorder>,
    /// Started with the run, if it got its turn.
    pub stopwatch: Option<Stopwatch>,
}

/// A [`Cause`], in the words of whoever knows most about it.
#[derive(Debug)]
pub struct EarlyEnd {
    pub state: RunState,
    pub failure: Failure,
}

impl From<Cause> for EarlyEnd {
    fn from(cause: Cause) -> Self {
        let (state, failure) = (cause.state(), cause.failure());
        Self { state, failure }
    }
}

impl Ending {
    pub fn unstarted(job: Job, cause: Cause) -> Self {
        Self {
            id: job.id,
            setup: job.setup,

            rig: None,
            early: Some(cause.into()),
            recorder: None,
            stopwatch: None,
        }
    }
}

#[derive(Debug)]
pub struct Outcome {
    pub state: RunState,
    pub failure: Option<Failure>,
    pub finished_at: Timestamp,
    pub samples: SampleCounts,
    pub log: Vec<String>,
    pub revision: Option<Revision>,
    /// The motor's type, with what the run found of it.
    pub calibrated: Option<MotorType>,
}

impl Outcome {
    pub fn apply_to(&self, run: &mut Run) {
        run.state = self.state;
        run.failure = self.failure.clone();
        run.finished_at = Some(self.finished_at);
        (run.samples, run.log) = (self.samples, self.log.clone());
    }
}
