//! The readings of all of a rig's devices, gathered at each reading of the speed.

use rig_core::data::Timing;
use rig_core::device::{Devices, channel};
use tokio::time::Instant;

use super::limits::Limits;
use crate::rig::cause::Cause;
use crate::rig::listener::Heard;

/// A clock that counts milliseconds may be off by one at each end of a gap.
const CLOCK_RESOLUTION_S: f64 = 0.0015;

#[derive(Debug, Clone, Copy)]
pub struct Report {
    /// On the device's own clock, or else as it arrived.
    pub time_s: f64,
    pub at: Instant,
    round_trip_s: Option<f64>,
    /// The latest of each of [`channel::OF_SAMPLES`] that a device reports.
    pub values: [Option<f64>; 6],
    /// Since the report before.
    pub lost: u32,
}

#[derive(Debug, Default)]
pub struct Reports {
    values: [Option<f64>; 6],
    first_at: Option<Instant>,
    latest_s: Option<f64>,
    has_clock: bool,
    /// Where the readings come unasked by the device's own clock, so that a gap shows.
    regular_interval_s: Option<f64>,
    damaged_lines: u32,
}

impl Reports {
    pub fn take(
        &mut self,
        heard: Vec<Heard>,
        devices: &Devices,
        limits: &mut Limits,
    ) -> Result<Vec<Report>, Cause> {
        let mut reports = Vec::new();
        for heard in heard {
            let (read, reading) = match heard {
                Heard::Reading(device, it) => (&devices[device].file.read[it.read], it),
                Heard::DamagedLine(device) => {
                    self.damaged_lines += u32::from(devices[device].file.reads(channel::SPEED));
                    continue;
                }
            };
            for (name, &value) in read.line.channels().zip(&reading.values) {
                if let Some(column) = channel::OF_SAMPLES.iter().position(|it| *it == name) {
                    limits.check(name, value)?;
                    self.values[column] = Some(value);
                }
            }
            if read.has(channel::SPEED) {
                let arrived = reading.at - *self.first_at.get_or_insert(reading.at);
                let time_s = reading.clock_s.unwrap_or(arrived.as_secs_f64());
                self.has_clock = reading.clock_s.is_some();
                reports.push(Report {
                    time_s,
                    at: reading.at,
                    round_trip_s: reading.asked_at.map(|it| (reading.at - it).as_secs_f64()),
                    values: self.values,
                    lost: self.lost_before(time_s),
                });
            }
        }
        Ok(reports)
    }

    fn lost_before(&mut self, time_s: f64) -> u32 {
        let gap_s = time_s - self.latest_s.replace(time_s).unwrap_or(time_s);
        let damaged = std::mem::take(&mut self.damaged_lines);
        match self.regular_interval_s {
            Some(interval_s) if gap_s > interval_s + CLOCK_RESOLUTION_S => {
                (gap_s / interval_s).round() as u32 - 1
            }
            Some(interval_s) if interval_s > CLOCK_RESOLUTION_S => 0,
            _ => damaged,
        }
    }

    /// From several reports in a row.
    pub fn learn_timing(&mut self, reports: &[Report]) -> Timing {
        let sorted = |mut values: Vec<f64>| {
            values.sort_by(f64::total_cmp);
            values
        };
        let gaps_s = sorted(
            reports
                .windows(2)
                .map(|two| two[1].time_s - two[0].time_s)
                .collect(),
        );
        let round_trips_s = sorted(reports.iter().filter_map(|it| it.round_trip_s).collect());
        // The middle half, since a lost line makes a long gap, and a late one a short gap after it.
        let usual_s = &gaps_s[gaps_s.len() / 4..gaps_s.len() - gaps_s.len() / 4];
        let interval_s = (usual_s.iter().sum::<f64>() / usual_s.len() as f64).max(1e-4);
        self.regular_interval_s =
            (self.has_clock && round_trips_s.is_empty()).then_some(interval_s);
        Timing::new(
            interval_s,
            round_trips_s.get(round_trips_s.len() * 3 / 4).copied(),
        )
    }
}
