//! What a run is, how a script becomes one, and what its samples say. No tokio, SQL or HTTP.
//!
//! A module imports only from those above it.
//!
//! ```
//! use rig_core::input::Source;
//! use rig_core::profile::Profile;
//! use rig_core::script::Script;
//!
//! let text = "name = 'spin'
//!     step = [{ name = 'go', duty = '0.5 * $rig.max_duty', hold = '1s', repeat = 3 }]";
//! let script = Script::parse(Source::new("spin.toml", text))?;
//! let profile = Profile::load("reference", ".".as_ref())?;
//! let plan = script.resolve(&profile, &Default::default())?;
//! assert_eq!(plan.duration_s(), 3.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod input;

pub mod device;

pub mod power_up;
pub mod profile;

pub mod data;

pub mod script;

pub mod evaluation;

mod compat;
pub use compat::{analysis, run};
