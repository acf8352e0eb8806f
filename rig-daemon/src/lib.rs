//! The rig daemon and its command line: all that touches a port, the database or the network.
//!
//! A module imports only from the groups above its own.
//!
//! ```
//! use rig_daemon::config::Config;
//! use rig_daemon::lab::{Caller, Lab, RunOrder};
//! use rig_core::data::Verdict;
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! let text = "rig = [{ name = 'sim', simulate = true, speed = 20, profile = 'reference' }]";
//! let mut config = Config::parse(&rig_core::input::Source::new("lab.toml", text), folder.path())?;
//! config.db = folder.path().join("runs.sqlite");
//! let lab = Lab::start(&config).await?;
//!
//! let mut order = RunOrder::default();
//! order.script = Some("self-test".into());
//! let id = lab.start_run(order, Caller::default()).await?.id;
//! let run = lab.wait_for_run(id, std::time::Duration::from_secs(600)).await?;
//! assert_eq!(run.verdict, Some(Verdict::Pass));
//! lab.shut_down().await;
//! # Ok(())
//! # }
//! ```

mod platform;

pub mod link;

mod device;

pub mod config;
mod outbound;
pub mod simulator;
mod stopwatch;
pub mod store;

mod analyst;
mod download;

pub mod rig;

mod webhooks;

pub mod lab;

pub mod api;
pub mod web;

pub mod cli;

mod compat;
pub use compat::{analysis, design, export, input, plot, profile, report, run, script};
