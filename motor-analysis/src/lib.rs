//! The rig's maths, free of I/O: identification, tuning, ripple and analog parts.
//!
//! Nothing here knows the simulator's parameters. Every result is finite, so it is safe in JSON.
//!
//! ```
//! use motor_analysis::tuning::{TuningRequest, recommend};
//! use motor_analysis::{Record, fit};
//!
//! // A step at 0.1 s into a first-order plant with dead time (FOPDT).
//! let time_s = Vec::from_iter((0..1000).map(|tick| f64::from(tick) / 1e3));
//! let speed_rpm = |time_s: &f64| 2700.0 * (1.0 - (-(time_s - 0.115).max(0.0) / 0.15).exp());
//! let record = Record {
//!     input: time_s.iter().map(|it| f64::from(*it >= 0.1)).collect(),
//!     output: time_s.iter().map(speed_rpm).collect(),
//!     time_s,
//!     ..Record::default()
//! };
//! let plant = fit::fit_fopdt(&record)?.model.plant();
//! assert!((plant.ramp_time_s - 0.15).abs() < 1e-4 && (plant.delay_s - 0.015).abs() < 1e-4);
//!
//! let gains = recommend(&TuningRequest::new(plant), &[])?.tuning.unwrap();
//! assert!(gains.phase_margin_deg > 45.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod analog;
mod bounds;
mod compat;
pub mod constants;
pub mod dynamics;
pub mod fit;
mod jackknife;
pub mod logged;
pub mod operating;
mod plant;
pub mod relay;
mod rig_record;
pub mod ripple;
mod scalar_search;
pub mod sizing;
pub mod spectrum;
pub mod step;
pub mod thermal;
pub mod trial;
pub mod tuning;

pub use bounds::OutOfRange;
pub use compat::Warning;
#[cfg(feature = "compat")]
pub use compat::capture;
pub use motor_record::{OutputKind, Record, WarningCode, warning};
pub use plant::{Estimate, Model, Plant};
