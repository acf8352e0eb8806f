//! The profile's limits, held on what a controller reports, as the board holds them on its sensors.

use rig_core::data::Sample;
use rig_core::device::channel::{BUS, CURRENT, SPEED};
use rig_core::profile::{Profile, as_written};

use crate::link::Fault;
use crate::rig::cause::Cause;

/// One reading alone may be a damaged line.
const READINGS_TO_TRIP: u8 = 2;
/// Of full scale: the mean speed below which a driven shaft is still.
const STILL_FRACTION: f64 = 0.005;

struct Limit {
    channel: &'static str,
    fault: Fault,
    bound: f64,
    readings_beyond: u8,
}

pub struct Limits {
    limits: [Limit; 4],
    stall_duty: f64,
    stall_time_s: f64,
    full_scale_rpm: f64,
    /// Since when the shaft has been driven, and the sum and the count of its speeds.
    driven: Option<(f64, f64, f64)>,
}

impl Limits {
    pub fn new(profile: &Profile) -> Self {
        let bench = profile.bench();
        let limits = [
            (SPEED, Fault::OverSpeed, profile.max_speed_rpm()),
            (CURRENT, Fault::OverCurrent, bench.max_current_a),
            (BUS, Fault::BusOverVoltage, bench.max_bus_v),
            (BUS, Fault::BusUnderVoltage, bench.min_bus_v),
        ];
        Self {
            limits: limits.map(|(channel, fault, bound)| Limit {
                channel,
                fault,
                bound,
                readings_beyond: 0,
            }),
            stall_duty: as_written(profile.limits.stall_duty),
            stall_time_s: as_written(profile.limits.stall_time_s),
            full_scale_rpm: profile.motor.full_scale_rpm,
            driven: None,
        }
    }

    pub fn check(&mut self, channel: &str, value: f64) -> Result<(), Cause> {
        for limit in self.limits.iter_mut().filter(|it| it.channel == channel) {
            let is_beyond = match limit.fault {
                Fault::BusUnderVoltage => value < limit.bound,
                _ => value.abs() > limit.bound,
            };
            limit.readings_beyond = if is_beyond {
                limit.readings_beyond + 1
            } else {
                0
            };
            if limit.readings_beyond >= READINGS_TO_TRIP {
                let detail = format!(
                    "`{channel}` read {value:.1}, and the limit is {}",
                    limit.bound
                );
                return Err(Cause::Limit(limit.fault, detail));
            }
        }
        Ok(())
    }

    /// By what was asked as well as by what is reported, since a controller may ignore its commands.
    pub fn check_stall(
        &mut self,
        sample: &Sample,
        [duty, setpoint_rpm]: [f64; 2],
    ) -> Result<(), Cause> {
        let drives = [
            duty,
            sample.reading.duty(),
            setpoint_rpm / self.full_scale_rpm,
        ];
        if drives.iter().all(|it| it.abs() < self.stall_duty) {
            self.driven = None;
            return Ok(());
        }
        let (since_s, sum_rpm, count) = self.driven.get_or_insert((sample.time_s(), 0.0, 0.0));
        (*sum_rpm, *count) = (*sum_rpm + sample.reading.speed_rpm().abs(), *count + 1.0);
        if sample.time_s() - *since_s < self.stall_time_s {
            return Ok(());
        }
        let speed_rpm = *sum_rpm / *count;
        self.driven = None;
        match speed_rpm < STILL_FRACTION * self.full_scale_rpm {
            true => Err(Cause::Limit(
                Fault::Stall,
                format!("`{SPEED}` read {speed_rpm:.1} for {} s", self.stall_time_s),
            )),
            false => Ok(()),
        }
    }
}
