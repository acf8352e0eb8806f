//! One tick of a run, in the host's own terms.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::device::channel;

/// The stored units in one of each channel's own.
const UNITS: [f64; 6] = [1e3, 1e4, 1e3, 1e4, 1e3, 1e3];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sample {
    /// Board ticks since the run began. Lost samples and pauses leave gaps.
    pub tick: u32,
    /// An index into the plan's steps.
    pub step: u16,
    /// Ticks since the step began, so that its start is known even if that sample was lost.
    pub step_tick: u32,
    pub reading: Reading,
    /// It lies between two of a controller's readings. No such sample is stored.
    pub is_interpolated: bool,
}

impl Sample {
    pub fn new(tick: u32, step: u16, step_tick: u32, reading: Reading) -> Self {
        Self {
            tick,
            step,
            step_tick,
            reading,
            is_interpolated: false,
        }
    }

    pub fn time_s(&self) -> f64 {
        super::seconds(self.tick)
    }

    pub fn step_start_s(&self) -> f64 {
        super::seconds(self.tick.saturating_sub(self.step_tick))
    }
}

/// What was measured at a tick, and what was applied from then until the next.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// Whole numbers, so that they are stored exactly: the encoder's count, speed in thousandths
    /// of an rpm, duty in ten-thousandths, setpoint as speed, load as duty, mA and mV.
    pub columns: [i32; 7],
    /// Why the board did not do as it was asked.
    pub easing: Option<Limiting>,
}

impl Reading {
    pub fn new(columns: [i32; 7], easing: Option<Limiting>) -> Self {
        Self { columns, easing }
    }

    /// From a value for each of [`channel::OF_SAMPLES`].
    pub fn of_values(values: [f64; 6]) -> Self {
        let mut columns = [0; 7];
        for (index, value) in values.into_iter().enumerate() {
            columns[index + 1] = (value * UNITS[index]).round() as i32;
        }
        Self::new(columns, None)
    }

    /// Of one of those channels.
    pub fn value_of(&self, name: &str) -> Option<f64> {
        let index = channel::OF_SAMPLES.iter().position(|it| *it == name)?;
        Some(f64::from(self.columns[index + 1]) / UNITS[index])
    }

    pub fn reverse_encoder(&mut self) {
        let [count, speed, ..] = &mut self.columns;
        (*count, *speed) = (count.wrapping_neg(), speed.wrapping_neg());
    }

    /// Wraps.
    pub fn encoder_count(&self) -> i32 {
        self.columns[0]
    }

    /// As the controller sees it, after the filter.
    pub fn speed_rpm(&self) -> f64 {
        f64::from(self.columns[1]) / 1e3
    }

    pub fn duty(&self) -> f64 {
        f64::from(self.columns[2]) / 1e4
    }

    pub fn setpoint_rpm(&self) -> f64 {
        f64::from(self.columns[3]) / 1e3
    }

    pub fn load(&self) -> f64 {
        f64::from(self.columns[4]) / 1e4
    }

    pub fn current_a(&self) -> f64 {
        f64::from(self.columns[5]) / 1e3
    }

    pub fn bus_v(&self) -> f64 {
        f64::from(self.columns[6].cast_unsigned()) / 1e3
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Limiting {
    /// The duty was held back, to keep the current below its limit.
    Current,
    /// The motor coasted, so as not to pump the bus.
    Bus,
}

/// One row of an uploaded capture, in the file's own units.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CaptureRow {
    pub time_s: f64,
    pub input: f64,
    pub output: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct SampleCounts {
    pub count: u32,
    /// Produced by the board or the controller, but never received intact.
    pub lost: u32,
}

/// One reading of a named channel. A channel has its own clock, so it may come between two ticks.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ChannelSample {
    /// Since the run began.
    pub time_s: f64,
    pub value: f64,
}

impl ChannelSample {
    pub fn new(time_s: f64, value: f64) -> Self {
        Self { time_s, value }
    }
}

/// Each channel's readings, oldest first.
pub type Channels = BTreeMap<String, Vec<ChannelSample>>;
