//! The calculators that need no motor: gains, bridge ripple and analog parts.
//!
//! Each options struct is both a command's flags and a route's query, so the two cannot drift apart.

mod analog;
mod code;
mod model;
mod ripple;
mod tune;

use motor_analysis::OutOfRange;
use motor_analysis::analog::AnalogError;
use motor_analysis::tuning::TuningError;
use motor_analysis::warning::{Cause, Warning};
use rig_core::data::RunId;

pub use analog::{AnalogOptions, default_parts};
pub(crate) use code::Libraries;
pub use code::{CodeError, CodeOptions, GeneratedCode};
pub use model::ModelOptions;
pub use ripple::{RippleOptions, RippleReport};
pub use tune::TuneOptions;

#[derive(Debug, thiserror::Error)]
pub enum DesignError {
    #[error(
        "`{0}` is missing; give the gain, the ramp time and the delay, or a run that has a model"
    )]
    Missing(&'static str),
    #[error(
        "a run brings its own model; leave out the gain, the ramp time and the delay, or the run"
    )]
    TwoModels,
    #[error(
        "gain is {0}, but must be above 0; for a reversed motor give its size, and reverse the sign of Kp"
    )]
    Gain(f64),
    #[error("uncertainty is {0}, but must be from 0 to 99 percent")]
    Uncertainty(f64),
    #[error(
        "run {0} has no model that is fit to tune on; see its warnings, or use a finished `characterize` run"
    )]
    NoModel(RunId),
    #[error(
        "run {0} is a capture, whose gain is in its file's units; type the model in, with the gain in rpm per unit duty"
    )]
    UnknownUnits(RunId),
    #[error("gains of your own need both `kp` and `ti`")]
    HalfOfGains,
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    #[error(transparent)]
    Tuning(#[from] TuningError),
    #[error(transparent)]
    Analog(#[from] AnalogError),
}

/// Whether a run's motor rang where its model did not, which bears on any gains for it.
fn is_of_ringing(warning: &Warning) -> bool {
    matches!(
        warning.cause,
        Some(Cause::RangInMarginCheck { .. } | Cause::StillRings { .. })
    )
}
