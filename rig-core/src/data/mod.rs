//! The data model: a [`Run`], its [`Setup`], its samples, and the [`Analysis`] of those. Every
//! stage passes these types on, and the API and the store publish them as they are.
//!
//! They are stored as JSON, so a new field needs a default and an old one is never renamed.

mod analysis;
mod comparison;
mod curves;
mod endurance;
pub mod metrics;
mod notice;
mod plan;
mod run;
mod sample;
mod setup;
mod statistics;
mod trend;
mod trial;

pub use analysis::*;
pub use comparison::*;
pub use curves::*;
pub use endurance::*;
pub use notice::*;
pub use plan::*;
pub use run::*;
pub use sample::*;
pub use setup::*;
pub use statistics::*;
pub use trend::*;
pub use trial::*;

pub type RunId = i64;
