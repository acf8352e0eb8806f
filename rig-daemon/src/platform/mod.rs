//! All that differs between operating systems. Both halves have the same functions.

pub mod heap;
#[cfg(unix)]
mod pty;
#[cfg(unix)]
mod tty;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(windows)]
pub use self::windows::*;
#[cfg(unix)]
pub use self::{
    pty::Pty,
    tty::{Port, open_port},
    unix::*,
};

/// Whether a simulated board can stand behind a pty. On macOS, the serial crate sets the baud rate
/// in a way that a pty refuses.
pub const HAS_SERIAL_PTY: bool = cfg!(target_os = "linux");

/// The classic Windows console would print the escape codes.
pub const HAS_COLOURED_TERMINAL: bool = cfg!(unix);
