//! The job, the causes and the methods of earlier releases. Live code never uses them.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use humantime::format_duration;
use rig_core::data;
use rig_core::input::Source;
use rig_core::run::{Failure, FlashRecord, RigSetup, Run, RunId, RunState, Specimen};
use rig_core::script::Script;
use tokio::time::Instant;

use super::cause::{self, MAX_LOSS_PCT};
use super::flash::FlashError;
pub use super::run_closer::RunCloser as Ledger;
use super::sample_counter::Breach;
use super::{Image, Pool, Rig, RunCloser, job};
use crate::analyst::AnalysisError;
use crate::config::RigConfig;
pub use crate::link::program;
use crate::link::{Fault, LinkError, Refusal};
use crate::store::StoreError;

#[derive(Debug)]
pub struct Job {
    pub id: RunId,
    pub setup: RigSetup,
    pub image: Option<Image>,
    pub accepted: Instant,
    pub deadline: Duration,
}

impl Rig {
    pub fn start(
        config: RigConfig,
        port: PathBuf,
        stopped: bool,
        closer: RunCloser,
    ) -> io::Result<Self> {
        Self::start_on(config.into(), (Some(port), Vec::new()), stopped, closer)
    }

    pub fn config(&self) -> &RigConfig {
        (self.released_config).get_or_init(|| RigConfig::of(&self.config))
    }

    pub async fn enqueue(&self, old: Job) {
        // The first release played a plan whatever its script said.
        let plain = |_| Script::parse(Source::new("plan", "name = 'plan'"));
        let script = Script::parse(old.setup.script.clone()).or_else(plain);
        let job = job::Job {
            id: old.id,
            script: script.expect("a name alone is a script"),
            setup: (old.setup, Specimen::default()).into(),
            image: None,
            accepted: old.accepted,
            deadline: old.deadline,
        };
        Pool::new(vec![(self, job)], old.image)
            .enqueue(old.id, None)
            .await;
    }

    pub fn annotate(&self, run: &mut Run) {
        as_live(run, |it| self.refresh(it));
    }
}

impl RunCloser {
    pub fn annotate(&self, run: &mut Run) {
        as_live(run, |it| self.refresh(it));
    }
}

fn as_live(run: &mut Run, change: impl FnOnce(&mut data::Run)) {
    let mut live = std::mem::take(run).into();
    change(&mut live);
    *run = live.into();
}

impl Image {
    pub fn record(&self) -> FlashRecord {
        self.to_record().into()
    }
}

pub async fn catching_panics<T>(work: impl Future<Output = Result<T, Cause>>) -> Result<T, Cause> {
    match cause::catching_panics(async { Ok(work.await) }).await {
        Ok(result) => result,
        Err(cause::Cause::Crashed(message)) => Err(Cause::Crashed(message)),
        Err(other) => Err(Cause::Crashed(other.to_string())),
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Cause {
    #[error("the run was cancelled on request")]
    Cancelled,
    #[error("the rig was stopped on request; make it safe, then reset it")]
    Stopped,
    #[error("the daemon shut down first; start the run again")]
    Shutdown,
    #[error("the daemon died before the run ended; start the run again")]
    DaemonDied,
    #[error("the run did not get its turn within {}; try again, or allow a longer deadline", format_duration(*.0))]
    Deadline(Duration),
    #[error("the rig failed before this run's turn: {}", .0.message)]
    RigUnavailable(Failure),
    #[error(transparent)]
    Link(LinkError),
    #[error(transparent)]
    Board(Fault),
    /// With the board's own account of why, once it has given one.
    #[error(
        "the board restarted (reset cause: {}); check its power supply, or after a crash or a watchdog reset its firmware",
        .0.as_deref().unwrap_or("unknown")
    )]
    BoardReset(Option<String>),
    #[error("the board broke the protocol: {0}; flash this release's firmware")]
    Breach(#[from] Breach),
    #[error(
        "board {found} is on the port of board {expected}; check the cables, then reset the rig to accept it"
    )]
    DifferentBoard { expected: String, found: String },
    #[error(
        "board {found} is on the port of board {expected}; swap it back, or change `board_id` in the config"
    )]
    WrongBoard { expected: String, found: String },
    #[error(
        "the shaft still turns at {0:.0} rpm with the bridge off; let it stop, or check the encoder for noise"
    )]
    NotAtRest(f32),
    #[error(
        "{lost} of {produced} samples were lost, over the limit of {MAX_LOSS_PCT}%; check the cable and its shielding"
    )]
    SamplesLost { lost: u32, produced: u32 },
    #[error(
        "most samples of step `{0}` were lost, so it cannot be judged; check the cable and its shielding"
    )]
    StepLost(String),
    #[error("step `{step}` oscillates with a period of {:.0} ms; lower Kp or lengthen Ti", period_s * 1e3)]
    Oscillation { step: String, period_s: f64 },
    #[error("no gains could be recommended, so the later steps did not run: {0}")]
    NoRecommendation(String),
    #[error("samples could not be stored: {0}")]
    Recording(Arc<StoreError>),
    #[error("a part of the daemon crashed ({0}); please report it, with the daemon's log")]
    Crashed(String),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Flash(#[from] FlashError),
    #[error(transparent)]
    Analysis(#[from] AnalysisError),
}

impl From<LinkError> for Cause {
    fn from(error: LinkError) -> Self {
        match error {
            LinkError::Refused(Refusal::Faulted(fault) | Refusal::FaultPersists(fault)) => {
                Self::Board(fault)
            }
            LinkError::Refused(Refusal::NotConfigured) => Self::BoardReset(None),
            other => Self::Link(other),
        }
    }
}

impl Cause {
    /// The state in which this leaves a run.
    pub fn state(&self) -> RunState {
        match self {
            Self::Cancelled | Self::Stopped | Self::Board(Fault::EmergencyStop) => {
                RunState::Cancelled
            }
            Self::Shutdown | Self::DaemonDied => RunState::Interrupted,
            Self::Board(fault) => cause::Cause::Board(*fault).state(),
            Self::Oscillation { .. } => RunState::Faulted,
            Self::NoRecommendation(_) => RunState::Completed,
            _ => RunState::Error,
        }
    }

    pub fn failure(&self) -> Failure {
        let code = match self {
            Self::Cancelled => "cancelled",
            Self::Stopped => "stopped",
            Self::Shutdown => "shutdown",
            Self::DaemonDied => "daemon_died",
            Self::Deadline(_) => "queue_deadline",
            Self::RigUnavailable(_) => "rig_unavailable",
            Self::Link(error) => error.code(),
            Self::Board(fault) => fault.code(),
            Self::BoardReset(_) => "board_reset",
            Self::Breach(_) => "protocol_breach",
            Self::Crashed(_) => "daemon_crashed",
            Self::DifferentBoard { .. } | Self::WrongBoard { .. } => "different_board",
            Self::NotAtRest(_) => "not_at_rest",
            Self::SamplesLost { .. } | Self::StepLost(_) => "samples_lost",
            Self::Oscillation { .. } => "oscillation",
            Self::NoRecommendation(_) => "no_recommendation",
            Self::Recording(_) | Self::Store(_) | Self::Analysis(AnalysisError::Store(_)) => {
                "storage"
            }
            Self::Flash(_) => "flash_failed",
            Self::Analysis(_) => "analysis_failed",
        };
        Failure {
            code: code.into(),
            message: self.to_string(),
        }
    }
}
