//! Anything that speaks lines of text: someone's own controller, a supply or a meter.
//!
//! A file says what to send and how to read what comes back, so no code here knows any make.
//!
//! ```
//! use rig_core::device::DeviceFile;
//! use rig_core::input::Source;
//!
//! let text = "name = 'sketch'\nstop = ['P 0']\nwatchdog = '1s'
//!     set.duty = { send = 'P {}', scale = 255, decimals = 0 }
//!     read = [{ line = 't={time_s} rpm={speed_rpm}', scale = { time_s = 1000 } }]";
//! let file = DeviceFile::parse(&Source::new("sketch.toml", text))?;
//! assert_eq!(Vec::from_iter(file.set["duty"].lines(0.5, true)), ["P 128"]);
//! assert_eq!(file.read[0].values("t=1500 rpm=820.5"), Ok(vec![1.5, 820.5]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod file;
mod pattern;
mod set;
#[cfg(test)]
mod tests;
mod validation;

pub use file::{DeviceFile, Read, Setter, Watchdog};
pub use pattern::{Mismatch, Pattern};
pub use set::{Device, Devices};

/// The channels that mean something to the rig. Any other is just recorded.
pub mod channel {
    /// The device's own clock.
    pub const TIME: &str = "time_s";
    pub const DUTY: &str = "duty";
    pub const SPEED: &str = "speed_rpm";
    pub const SETPOINT: &str = "setpoint_rpm";
    pub const LOAD: &str = "load";
    pub const CURRENT: &str = "current_a";
    pub const BUS: &str = "bus_v";
    /// In duty per rpm, and the same in each second.
    pub const KP: &str = "kp";
    pub const KI: &str = "ki";
    pub const SUPPLY_V: &str = "supply_v";
    pub const SUPPLY_A: &str = "supply_a";
    pub const TORQUE: &str = "torque_nm";
    pub const TEMPERATURE: &str = "temperature_c";
    /// By the board's own encoder, while a device drives.
    pub const SHAFT: &str = "shaft_rpm";

    /// What every sample has a column for.
    pub const OF_SAMPLES: [&str; 6] = [SPEED, DUTY, SETPOINT, LOAD, CURRENT, BUS];
}
