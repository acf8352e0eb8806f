//! Talking to a device in lines of text: over a serial port, a socket, or a child's stdio.
//!
//! What the lines are comes from its [file](rig_core::device::DeviceFile).

mod clock;
pub mod conformance;
mod error;
mod port;
mod reader;
mod session;
mod splitter;

pub use error::DeviceError;
pub use port::Address;
pub use reader::{Event, Reading};
pub use session::Session;
