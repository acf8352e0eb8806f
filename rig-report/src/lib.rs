//! Runs and designs as people and other programs read them. No tokio, SQL or HTTP.
//!
//! A module imports only from the groups above its own.
//!
//! ```
//! use rig_core::data::{Run, RunState, Verdict};
//! use rig_report::{junit, text};
//!
//! let mut run = Run::new("smoke");
//! (run.id, run.state, run.verdict) = (17, RunState::Completed, Some(Verdict::Pass));
//! assert_eq!(text::headline(&run), "PASS: run 17, smoke");
//! assert!(junit::run(&run, "").contains("<testsuite name=\"smoke\""));
//! ```

pub mod plot;
mod recording;
pub mod text;

pub mod calculators;
pub mod chat;
pub mod junit;
pub mod markdown;
pub mod metric_list;
pub mod runs_csv;
pub mod statistics;
mod subject;

mod curve;
pub mod figures;

pub mod html;

mod compat;
pub use compat::{design, export, report};
pub use recording::{Recording, SampleSource};
pub use subject::Subject;
