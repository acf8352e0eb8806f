//! Every reason why a run ends early or a rig cannot take one.

use std::any::Any;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use humantime::format_duration;
use rig_core::data::{BoardInfo, CheckResult, Failure, RunState};
use rig_core::script::StageError;

use super::bus::is_bus_fault;
use super::flash::FlashError;
use super::rated_volts::SupplyRose;
use super::sample_counter::Breach;
use crate::analyst::AnalysisError;
use crate::device::DeviceError;
use crate::link::{Fault, LinkError, Refusal};
use crate::store::StoreError;

/// The fraction of its samples that a run may lose.
pub const MAX_LOSS_PCT: u32 = 10;
pub const STAGE_FAILED: &str = "stage_failed";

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
    #[error(transparent)]
    Stage(#[from] StageError),
    #[error(
        "a request takes {} ms there and back, too long to keep the board supplied with steps this short; lengthen them, use `prbs`, or use a quicker link",
        .0.as_millis()
    )]
    SlowLink(Duration),
    #[error(
        "the script has a `[loop]`, but the board speaks only protocol 1, whose loop is fixed at 1 kHz; flash this release's firmware, or remove the table"
    )]
    FixedLoop,
    #[error(transparent)]
    Supply(#[from] SupplyRose),
    #[error(
        "the run's lease ended before its turn; take a new one, and keep it until its runs end"
    )]
    LeaseEnded,
    #[error(
        "the run's lease ended because it was not renewed in time; check that its job is alive and can reach the daemon"
    )]
    LeaseLapsed,
    #[error(
        "motor type `{0}` was given lower limits or another encoder after this run was planned; start the run again"
    )]
    MotorEdited(String),
    #[error("device `{0}` {1}")]
    Device(String, DeviceError),
    #[error("{}", .0.message)]
    DeviceOffline(Failure),
    /// Held by the host, on what a device reports.
    #[error("{1}: {0}")]
    Limit(Fault, String),
    #[error(
        "`{channel}` read {value}, beyond its guard's {bound}; find out why before you run it again"
    )]
    Guard {
        channel: String,
        value: f64,
        bound: f64,
    },
    #[error("cycle {} failed: {}; look at its drift, and at the samples of the last cycles", .0, broken(.1))]
    CycleFailed(u32, CheckResult),
    #[error("`{0}` is guarded, but has no reading; check its device with `rigctl device try`")]
    GuardSilent(String),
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

fn broken(check: &CheckResult) -> String {
    let [metric, value, limits, _] = rig_report::text::check_row(check);
    format!("`{metric}` was {value} and must be {limits}")
}

/// Faults that the host or the line caused, and that say nothing about the motor.
pub fn is_link_fault(fault: Fault) -> bool {
    matches!(fault, Fault::Heartbeat | Fault::Underrun)
}

/// A board that is never driven as if it had what it lacks.
pub fn unfit_board(board: Option<&BoardInfo>, lack: &str) -> Failure {
    let nucleo = board.map(|it| it.name.as_str());
    let image = nucleo.filter(|name| name.starts_with("nucleo-"));
    Failure {
        code: "board_unfit".into(),
        message: format!(
            "the board cannot do what this rig asks of it: {lack}; flash this release's image, \
             `target/firmware/{}.elf` from `cargo xtask firmware`, or correct the profile",
            image.unwrap_or("nucleo-f446re")
        ),
    }
}

/// Turns a panic in `work` into a cause, so that it costs one run or one request and is reported.
pub async fn catching_panics<T>(work: impl Future<Output = Result<T, Cause>>) -> Result<T, Cause> {
    let describe = |panic: Box<dyn Any + Send>| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let message = formatted.or(panic.downcast_ref::<&str>().copied());
        Cause::Crashed(message.unwrap_or("no message").into())
    };
    AssertUnwindSafe(work)
        .catch_unwind()
        .await
        .map_err(describe)?
}

impl Cause {
    /// The state in which this leaves a run.
    pub fn state(&self) -> RunState {
        match self {
            Self::Cancelled
            | Self::Stopped
            | Self::LeaseLapsed
            | Self::Board(Fault::EmergencyStop) => RunState::Cancelled,
            Self::Shutdown | Self::DaemonDied => RunState::Interrupted,
            Self::Board(Fault::Sensing) => RunState::Error,
            Self::Board(fault) if is_link_fault(*fault) || is_bus_fault(*fault) => RunState::Error,
            Self::Limit(fault, _) => Self::Board(*fault).state(),
            Self::Board(_) | Self::Oscillation { .. } | Self::Guard { .. } => RunState::Faulted,
            // Any other stage that cannot run says nothing of the motor.
            Self::Stage(StageError::NoRecommendation(_) | StageError::Unmet(_))
            | Self::CycleFailed(..) => RunState::Completed,
            _ => RunState::Error,
        }
    }

    /// That of [`Self::Device`], for one who only borrows the error.
    pub fn failure_of(device: &str, error: &DeviceError) -> Failure {
        let (code, message) = (error.code().into(), format!("device `{device}` {error}"));
        Failure { code, message }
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
            Self::Board(fault) | Self::Limit(fault, _) => fault.code(),
            Self::Device(_, error) => error.code(),
            Self::DeviceOffline(failure) => &failure.code,
            Self::Guard { .. } => "guard_broken",
            Self::CycleFailed(..) => "cycle_failed",
            Self::GuardSilent(_) => "device_silent",
            Self::BoardReset(_) => "board_reset",
            Self::Breach(_) => "protocol_breach",
            Self::Crashed(_) => "daemon_crashed",
            Self::DifferentBoard { .. } | Self::WrongBoard { .. } => "different_board",
            Self::NotAtRest(_) => "not_at_rest",
            Self::SamplesLost { .. } | Self::StepLost(_) => "samples_lost",
            Self::Oscillation { .. } => "oscillation",
            Self::Stage(StageError::NoRecommendation(_)) => "no_recommendation",
            Self::Stage(_) => STAGE_FAILED,
            Self::MotorEdited(_) => "motor_edited",
            Self::SlowLink(_) => "link_too_slow",
            Self::FixedLoop => "board_unfit",
            Self::Supply(_) => "supply_rose",
            Self::LeaseEnded | Self::LeaseLapsed => "lease_ended",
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
