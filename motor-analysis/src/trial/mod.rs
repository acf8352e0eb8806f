//! A closed loop's response as it was measured, through noise and ripple, beside its prediction.
//!
//! The highest sample of a noisy step is mostly noise, and smoothing the step would flatten its
//! peak. So `shaft` takes out the ripple that is locked to the shaft, `peak` averages and smooths
//! only the difference from the prediction, and `brake` finds how fast the load comes on.

mod brake;
mod peak;
mod predicted;
mod shaft;

pub use brake::{Brake, LoadStep};
pub use peak::{Repeat, measure_peak};
pub use shaft::ShaftSpeed;
