//! A rig run with what is known about its sensors.

use std::ops::Range;

use super::Sensing;
use crate::fit::{mean, median};
use crate::rig_record::{RigRecord, SpanKind, same};

/// The board's period, and so the spacing of the samples.
pub(crate) const TICK_S: f64 = 1e-3;
/// The winding's current has died away this long after the bridge goes off.
const FREEWHEEL_SAMPLES: usize = 10;

/// How the board measures speed: edge timing, then a first-order filter.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Tachometer {
    pub pulses_per_rev: u32,
    pub counts_per_pulse: u32,
    pub filter_s: f64,
    /// Between two readings, where a controller measures the speed in a way of its own.
    pub(crate) reported_interval_s: Option<f64>,
}

impl Tachometer {
    pub fn new(pulses_per_rev: u32, counts_per_pulse: u32, filter_s: f64) -> Self {
        Self {
            pulses_per_rev,
            counts_per_pulse,
            filter_s,
            reported_interval_s: None,
        }
    }

    /// What a reported speed is counted in, to tell whether the shaft turns.
    pub const REPORTED_PULSES: u32 = 32;

    /// Its lags are not known, so they are fitted as a part of the delay.
    pub fn reported(interval_s: f64) -> Self {
        Self {
            reported_interval_s: Some(interval_s),
            ..Self::new(Self::REPORTED_PULSES, 1, 0.0)
        }
    }

    pub fn is_reported(&self) -> bool {
        self.reported_interval_s.is_some()
    }

    /// The time between two pulses, or two reported readings.
    pub fn pulse_s(&self, speed_rpm: f64) -> f64 {
        let of_encoder_s = 60.0 / (f64::from(self.pulses_per_rev) * speed_rpm.abs());
        self.reported_interval_s.unwrap_or(of_encoder_s)
    }

    /// The fraction of its error that the filter takes up in a tick.
    pub(crate) fn filter_gain(&self) -> f64 {
        TICK_S / (TICK_S + self.filter_s)
    }

    pub(crate) fn sensing(&self, speed_rpm: f64) -> Sensing {
        if self.is_reported() {
            return Sensing::default();
        }
        let pulse_s = self.pulse_s(speed_rpm);
        Sensing {
            window_s: pulse_s.max(TICK_S),
            age_s: pulse_s,
            filter_s: self.filter_s,
        }
    }

    /// The mean age of what the filtered speed shows.
    pub(crate) fn lag_s(&self, speed_rpm: f64) -> f64 {
        self.sensing(speed_rpm).lag_s()
    }
}

#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct BenchRecord<'a> {
    pub run: RigRecord<'a>,
    pub encoder_count: &'a [i32],
    /// Where the board switched the bridge off by itself, to spare the bus.
    pub released: &'a [bool],
    pub tachometer: Tachometer,
    /// Without one, the current reads 0 throughout.
    pub has_ammeter: bool,
    /// Which samples have a reported speed. The rest are interpolated.
    pub is_reading: Option<&'a [bool]>,
}

/// The current sensor, as seen while no current could flow.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ammeter {
    pub zero_a: f64,
    pub zero_error_a: f64,
    pub noise_a: f64,
}

impl<'a> BenchRecord<'a> {
    /// Both series are at least as long as the run's.
    pub fn new(
        run: RigRecord<'a>,
        encoder_count: &'a [i32],
        released: &'a [bool],
        tachometer: Tachometer,
    ) -> Self {
        Self {
            run,
            encoder_count,
            released,
            tachometer,
            has_ammeter: true,
            is_reading: None,
        }
    }

    pub(crate) fn is_consistent(&self) -> bool {
        let shortest = self.encoder_count.len().min(self.released.len());
        self.run.is_consistent() && shortest >= self.run.time_s.len()
    }

    /// What the current sensor reads with no current.
    pub fn current_zero_a(&self) -> f64 {
        self.ammeter().zero_a
    }

    pub(crate) fn ammeter(&self) -> Ammeter {
        let current_a = self.run.current_a;
        let noise_a = white_noise(current_a);
        let off = self.run.spans_of(SpanKind::Coast).flat_map(|span| {
            let settling = FREEWHEEL_SAMPLES * usize::from(span.samples.start > 0);
            current_a[span.samples.clone()].iter().skip(settling)
        });
        // A run's first reading is taken before the bridge comes on.
        let first = (current_a.first()).filter(|_| self.run.time_s[0] == 0.0);
        let readings_a: Vec<f64> = first.into_iter().chain(off).copied().collect();
        match readings_a.len() {
            0 => Ammeter {
                zero_a: 0.0,
                zero_error_a: 10.0 * noise_a,
                noise_a,
            },
            count => Ammeter {
                zero_a: mean(&readings_a),
                zero_error_a: 3.0 * noise_a / (count as f64).sqrt(),
                noise_a,
            },
        }
    }

    /// The supply's voltage under its lightest load. With no load at all, the bus may still hold
    /// the charge that a slowing motor gave it.
    pub(crate) fn resting_v(&self, ammeter: &Ammeter) -> f64 {
        let run = &self.run;
        let mut drawn: Vec<(f64, f64)> = Vec::new();
        let mut duty_before = 0.0;
        for span in run.spans.iter().filter(|span| !span.samples.is_empty()) {
            let tail = span.last_part(4);
            let duty = run.duty[tail.end - 1];
            // The bus sags under a ramp, and recovers in the hold that it leads to.
            let is_held_next = run.span_at(tail.end).is_some_and(|next| {
                next.kind == SpanKind::ConstantDuty && same(run.duty[tail.end], duty)
            });
            if span.kind == SpanKind::DutyRamp && is_held_next {
                continue;
            }
            let drawn_a = duty * (mean(&run.current_a[tail.clone()]) - ammeter.zero_a);
            let has_risen = duty.abs() > std::mem::replace(&mut duty_before, duty.abs());
            if has_risen && (drawn_a > 0.0 || !self.has_ammeter) {
                drawn.push((drawn_a, mean(&run.bus_v[tail])));
            }
        }
        drawn.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut volts: Vec<f64> = drawn.iter().map(|(_, bus_v)| *bus_v).collect();
        // The median, since the first small steps may not have drained that charge either.
        match volts.is_empty() {
            true => run.bus_v.first().copied().unwrap_or(0.0),
            false => median(&mut volts),
        }
    }

    /// Whole and part pulses that the encoder gave during `samples`, with their sign.
    pub(crate) fn pulses(&self, samples: Range<usize>) -> f64 {
        let counts = &self.encoder_count[samples];
        let moved = (counts.first().zip(counts.last())).map(|(from, to)| to.wrapping_sub(*from));
        f64::from(moved.unwrap_or(0)) / f64::from(self.tachometer.counts_per_pulse)
    }
}

/// The RMS of what changes from sample to sample, unmoved by steps and spikes.
pub(crate) fn white_noise(values: &[f64]) -> f64 {
    /// The median size of the difference of two Gaussian samples of unit variance.
    const MEDIAN_DIFFERENCE: f64 = 0.954;
    let pairs = values.windows(2).step_by(1 + values.len() / 2000);
    let mut sizes: Vec<f64> = pairs.map(|pair| (pair[1] - pair[0]).abs()).collect();
    match sizes.is_empty() {
        true => 0.0,
        false => median(&mut sizes) / MEDIAN_DIFFERENCE,
    }
}
