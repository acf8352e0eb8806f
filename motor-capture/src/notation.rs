//! The ways in which files write times and numbers, and separate them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum TimeUnit {
    S,
    Ms,
    Us,
    Ns,
    Min,
    H,
    /// Days, as spreadsheets and MATLAB count dates.
    D,
}

impl TimeUnit {
    /// Dividing by a thousand rounds correctly, which multiplying by 0.001 does not.
    pub(crate) fn to_seconds(self, value: f64) -> f64 {
        match self {
            Self::S => value,
            Self::Ms => value / 1e3,
            Self::Us => value / 1e6,
            Self::Ns => value / 1e9,
            Self::Min => value * 60.0,
            Self::H => value * 3600.0,
            Self::D => value * 86_400.0,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::S => "s",
            Self::Ms => "ms",
            Self::Us => "µs",
            Self::Ns => "ns",
            Self::Min => "min",
            Self::H => "h",
            Self::D => "d",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Delimiter {
    Comma,
    Semicolon,
    Tab,
    Pipe,
    /// Any run of spaces and tabs.
    Space,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum DecimalMark {
    Point,
    Comma,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = CaptureSpeedUnit)]
#[non_exhaustive]
pub enum SpeedUnit {
    Rpm,
    Rps,
    #[serde(rename = "rad/s")]
    RadPerS,
}

impl SpeedUnit {
    pub(crate) fn in_rpm(self) -> f64 {
        match self {
            Self::Rpm => 1.0,
            Self::Rps => 60.0,
            Self::RadPerS => 60.0 / std::f64::consts::TAU,
        }
    }
}
