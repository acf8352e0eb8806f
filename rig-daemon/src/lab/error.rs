use rig_core::data::metrics::UnknownMetric;
use rig_core::data::{Failure, RunId};
use rig_core::evaluation::{PlanError, Unlike};
use rig_core::input::SourceError;

use crate::analyst::AnalysisError;
use crate::store::StoreError;

#[derive(Debug, thiserror::Error)]
pub enum LabError {
    #[error("there is no {kind} `{name}`; {remedy}")]
    Unknown {
        kind: &'static str,
        name: String,
        remedy: String,
    },
    #[error("`{field}` {problem}")]
    BadField {
        field: &'static str,
        problem: String,
    },
    #[error(transparent)]
    Script(#[from] SourceError),
    #[error("run {0} recommended no gains for a rig; name a run that did")]
    NoGainsInRun(RunId),
    #[error(
        "run {run} found its gains with profile `{profile}`, not this rig's; name a run of the same profile"
    )]
    GainsOfOtherProfile { run: RunId, profile: String },
    #[error("this `Idempotency-Key` started run {0} with a different request; use a new key")]
    KeyReused(RunId),
    #[error("rig `{rig}` is faulted and must be reset: {}", why.message)]
    RigFaulted { rig: String, why: Failure },
    #[error("rig `{rig}` is offline: {}", why.message)]
    RigOffline { rig: String, why: Failure },
    #[error("rig `{rig}` already has {limit} runs waiting; try again later")]
    QueueFull { rig: String, limit: usize },
    #[error("rig `{rig}` is latched, but its board or a device has not confirmed the stop, so cut the motor's supply if it still turns: {}", why.message)]
    StopUnconfirmed { rig: String, why: Failure },
    #[error("run {0} has not ended; wait for it, or cancel it")]
    RunIsOpen(RunId),
    #[error("run {0} has no stored samples; repeat the run")]
    NoSamples(RunId),
    #[error("{0}; only a completed run on a rig can be a baseline")]
    UnfitBaseline(Unlike),
    #[error("cannot compare with baseline `{0}`: {1}; make them agree, or set a new baseline")]
    UnlikeBaseline(String, Unlike),
    #[error(transparent)]
    Metric(#[from] UnknownMetric),
    #[error("the daemon is shutting down; try again once it is back")]
    ShuttingDown,
    #[error(transparent)]
    Analysis(#[from] AnalysisError),
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl From<PlanError> for LabError {
    fn from(error: PlanError) -> Self {
        match error {
            PlanError::Script(error) => error.into(),
            PlanError::UnlikeBaseline(name, why) => Self::UnlikeBaseline(name, why),
            other => Self::bad_field("script", other.to_string()),
        }
    }
}

impl LabError {
    pub fn bad_field(field: &'static str, problem: impl Into<String>) -> Self {
        let problem = problem.into();
        Self::BadField { field, problem }
    }

    pub fn unknown(
        kind: &'static str,
        name: &str,
        known: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let remedy = rig_core::input::suggest(name, known);
        let name = name.chars().take(80).collect();
        Self::Unknown { kind, name, remedy }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error(transparent)]
    Script(#[from] SourceError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(
        "cannot open a port for a simulated rig: {0}; on Linux, check that /dev/pts is mounted"
    )]
    Simulator(#[from] std::io::Error),
    #[error("cannot start a rig's thread: {0}; raise the limits on tasks and open files")]
    Thread(std::io::Error),
}
