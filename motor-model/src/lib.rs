//! A brushed DC motor with its bridge, supply, load and encoder, from physical constants.
//!
//! [`Motor::step`] advances one millisecond in `f32` without allocating, so the same model runs
//! in the host's simulator and on the microcontroller. Its supply, bridge and shaft are ideal;
//! a [`Bench`] has the [`Effects`] of real ones. A seed fixes all of the noise.
//!
//! ```
//! use motor_model::{Motor, MotorParams};
//!
//! let mut motor = Motor::new(MotorParams::REFERENCE, 1);
//! for _millisecond in 0..2000 {
//!     motor.step(Some(0.5), 0.0);
//! }
//! assert!((1250.0..1350.0).contains(&motor.speed_rpm()));
//! ```

#![no_std]

mod bench;
mod delay;
mod encoder;
mod motor;
mod noise;
mod params;

pub use bench::{Bench, Bridge, Driver, Effects, Signals};
pub use encoder::{Edge, EncoderOutput};
pub use motor::{Motor, Output};
pub use params::{MotorParams, ParamError};

/// The time that one [`Motor::step`] covers.
pub const STEP_S: f32 = 1e-3;

/// What no sensor of the board reports.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Truth {
    pub speed_rpm: f64,
    /// From the bus.
    pub drawn_a: f64,
    /// Above the room.
    pub winding_rise_k: f64,
}

/// What a board can drive in place of a real motor.
pub trait Physics {
    /// Takes the sensors' noise from this step of its sequence on.
    fn seek_noise(&mut self, _step: u32) {}

    /// Advances by [`STEP_S`] at `duty` (−1 to 1; `None` is bridge off) and `load` (0 to 1).
    fn step(&mut self, duty: Option<f32>, load: f32) -> Output;

    /// At the end of the last step.
    fn truth(&self) -> Truth {
        Truth::default()
    }

    /// Sets how often the bridge switches, for a model to which that matters.
    fn set_pwm_hz(&mut self, _frequency_hz: u32) {}

    /// Sets how the bridge is driven, for a model whose bridge is not ideal.
    fn set_bridge(&mut self, _bridge: Bridge) {}
}
