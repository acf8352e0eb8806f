use std::io;

use crate::link::LinkError;

/// Each message follows the device's name.
#[derive(Debug, thiserror::Error)]
pub enum DeviceError {
    #[error("cannot be reached: {0}")]
    Port(LinkError),
    #[error("cannot be started: `{0}` gave \"{1}\"; check its `command`")]
    Command(String, io::Error),
    #[error("has gone ({0}); check its cable and power, or why its program ended")]
    Unplugged(io::Error),
    #[error("takes nothing that is sent to it; reset it")]
    Blocked,
    #[error("is not connected; check its cable and power")]
    Offline,
    #[error(
        "has sent no line like `{0}` in time; check its power, its cable and its `baud`, or raise `timeout` in its file"
    )]
    Silent(String),
    #[error(
        "sends {line:?} where a line like `{pattern}` is due; see where it stops matching with `rigctl device try`"
    )]
    Unmatched { line: String, pattern: String },
    #[error("sends bytes but never ends the line; check its `baud` and its `line_ending`")]
    EndlessLine,
    #[error("sends over {0} lines or a megabyte in a second; have it print less often")]
    Flood(usize),
    #[error(
        "has restarted, since its clock began again; check its power, which a starting motor may pull down"
    )]
    Restarted,
    #[error(
        "has a clock that runs at {0:.3} times the true rate; correct the `scale` of `time_s` in its file"
    )]
    ClockRate(f64),
    #[error(
        "reads `{channel}` as {read} after it was set to {set}; check that its output is on and not limiting, and what its file sends"
    )]
    NotReached {
        channel: String,
        set: f64,
        read: f64,
    },
    #[error(
        "is in current limit: it was set to {set_v} V, and the voltage fell{}; raise its limit, or use gentler steps",
        .read_v.map_or(" below the profile's least".into(), |it| format!(" to {it} V"))
    )]
    CurrentLimit { set_v: f64, read_v: Option<f64> },
}

impl DeviceError {
    pub fn code(&self) -> &'static str {
        match self {
            Self::Port(error) => error.code(),
            Self::Command(..) => "port_unusable",
            Self::Unplugged(_) | Self::Offline => "unplugged",
            Self::Blocked | Self::Silent(_) => "device_silent",
            Self::Unmatched { .. } | Self::EndlessLine => "device_garbled",
            Self::Flood(_) => "device_flood",
            Self::Restarted => "device_reset",
            Self::ClockRate(_) => "device_clock",
            Self::NotReached { .. } => "setting_not_reached",
            Self::CurrentLimit { .. } => "supply_current_limit",
        }
    }
}
