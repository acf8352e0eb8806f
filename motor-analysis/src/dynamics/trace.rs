//! One segment as the fit reads it: the voltage on every tick, and each reading of the encoder.
//!
//! A reading is the shaft's mean speed between two edges. The board's filter is known, so it is
//! undone, and neither it nor the encoder's lag has to be guessed from the data.

use std::ops::Range;

use super::record::{BenchRecord, TICK_S, Tachometer};
use crate::fit::median;

/// Samples hold the filtered speed to this step.
const SPEED_QUANTUM_RPM: f64 = 1e-3;
/// A reading this far from those around it comes from a bounced edge.
const WILD_FRACTION: f64 = 0.25;
/// From this many ticks a pulse, time tells the pulses better than a count that may have bounced.
const SLOW_PULSE_TICKS: f64 = 4.0;
/// Beyond this the bus is averaged ever more. Its sensor's noise would pass for an input that the
/// speed does not answer, and so lower the gain.
const LONG_HOLD_SAMPLES: usize = 5000;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Reading {
    pub speed_rpm: f64,
    /// When the board reported it, in ticks from the start of the segment.
    pub tick: usize,
    /// The time that it is the mean of, in the same ticks.
    pub window: [f64; 2],
    /// Which pulse of the segment it ends with.
    pub pulse: u64,
    /// The fraction of it that repeats with the shaft's angle.
    pub ripple: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Trace {
    pub samples: Range<usize>,
    /// The duty that would give the same voltage from the resting supply.
    pub input: Vec<f64>,
    pub readings: Vec<Reading>,
    pub outliers: usize,
}

impl Reading {
    /// The speed at a tick, from a sensor that is read on each.
    pub fn at(tick: usize, speed_rpm: f64) -> Self {
        Self {
            speed_rpm,
            tick,
            window: [tick as f64 - 0.5, tick as f64 + 0.5],
            pulse: 0,
            ripple: 0.0,
        }
    }

    pub fn smooth_rpm(&self) -> f64 {
        self.speed_rpm / (1.0 + self.ripple)
    }
}

impl Trace {
    pub fn new(record: &BenchRecord, samples: Range<usize>, resting_v: f64) -> Self {
        let mut trace = Self {
            input: Vec::with_capacity(samples.len()),
            readings: Vec::with_capacity(samples.len()),
            samples,
            outliers: 0,
        };
        trace.read_input(record, resting_v);
        match record.is_reading {
            Some(is_reading) => trace.read_reports(record, is_reading),
            None => trace.read_encoder(record),
        }
        let speeds_rpm: Vec<f64> = trace.readings.iter().map(|it| it.speed_rpm).collect();
        trace.reject(|index| {
            let from = (index.saturating_sub(2)).min(speeds_rpm.len().saturating_sub(5));
            let usual_rpm = median(&mut speeds_rpm[from..speeds_rpm.len().min(from + 5)].to_vec());
            (speeds_rpm[index] / usual_rpm - 1.0).abs() > WILD_FRACTION
        });
        trace.number_pulses(record);
        trace
    }

    /// Of no rig's record.
    pub fn of_readings(readings: Vec<Reading>) -> Self {
        Self {
            samples: 0..0,
            input: Vec::new(),
            readings,
            outliers: 0,
        }
    }

    pub fn tick_of(&self, record: &BenchRecord, index: usize) -> usize {
        let time_s = record.run.time_s;
        ((time_s[index] - time_s[self.samples.start]) / TICK_S).round() as usize
    }

    /// Leaves out the readings whose index `is_wild`.
    pub fn reject(&mut self, is_wild: impl Fn(usize) -> bool) {
        let (before, mut indices) = (self.readings.len(), 0..);
        (self.readings).retain(|_| !indices.next().is_some_and(&is_wild));
        self.outliers += before - self.readings.len();
    }

    /// A value for each reading, held until the next, on every tick.
    pub fn held(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut held = Vec::with_capacity(self.input.len());
        for (reading, value) in self.readings.iter().zip(values) {
            held.resize(reading.tick, held.last().copied().unwrap_or(value));
            held.push(value);
        }
        held.resize(self.input.len(), held.last().copied().unwrap_or(0.0));
        held
    }

    /// The same, as the board's filter would show it.
    pub fn filtered(&self, values: impl IntoIterator<Item = f64>, by: &Tachometer) -> Vec<f64> {
        let mut series = self.held(values);
        let mut state = series.first().copied().unwrap_or(0.0);
        for value in &mut series {
            state += by.filter_gain() * (*value - state);
            *value = state;
        }
        series
    }

    fn read_input(&mut self, record: &BenchRecord, resting_v: f64) {
        let run = &record.run;
        let start_s = run.time_s[self.samples.start];
        let (mut bus_v, mut held_since) = (0.0, self.samples.start);
        for index in self.samples.clone() {
            if run.duty[index] != run.duty[held_since] {
                held_since = index;
            }
            // The bus is read at the end of the tick that a duty was applied for.
            let reading_v = run.bus_v[(index + 1).min(self.samples.end - 1)];
            bus_v = match (index - held_since).saturating_sub(LONG_HOLD_SAMPLES) / 8 {
                0 => reading_v,
                averaged => bus_v + (reading_v - bus_v) / averaged as f64,
            };
            // Under a volt, the bus is not being measured.
            let fraction = if resting_v < 1.0 {
                1.0
            } else {
                bus_v / resting_v
            };
            let (input, tick) = (run.duty[index] * fraction, self.tick_of(record, index));
            // Where samples were lost, this duty began with its span.
            let began_s = run.span_at(index).map_or(0.0, |span| span.start_s);
            let began = (((began_s - start_s) / TICK_S).round() as usize).min(tick);
            let before = self.input.last().copied().unwrap_or(input);
            self.input.resize(began.max(self.input.len()), before);
            self.input.resize(tick + 1, input);
        }
    }

    fn read_reports(&mut self, record: &BenchRecord, is_reading: &[bool]) {
        for index in (self.samples.start + 1..self.samples.end - 1).filter(|it| is_reading[*it]) {
            self.readings.push(Reading {
                pulse: index as u64,
                ..Reading::at(self.tick_of(record, index), record.run.speed_rpm[index])
            });
        }
    }

    fn read_encoder(&mut self, record: &BenchRecord) {
        let (speed_rpm, tachometer) = (record.run.speed_rpm, &record.tachometer);
        let blur_rpm = 4.0 * SPEED_QUANTUM_RPM / tachometer.filter_gain();
        let (mut shown_rpm, mut last_tick) = (f64::NAN, 0);
        for index in self.samples.start + 1..self.samples.end {
            let tick = self.tick_of(record, index);
            if tick != self.tick_of(record, index - 1) + 1 {
                shown_rpm = f64::NAN;
                continue;
            }
            let change_rpm = speed_rpm[index] - speed_rpm[index - 1];
            let raw_rpm = speed_rpm[index - 1] + change_rpm / tachometer.filter_gain();
            let pulse_ticks = tachometer.pulse_s(raw_rpm) / TICK_S;
            let since = (tick - last_tick) as f64;
            // Quadrature also counts between two timed edges, where the reading stands or sinks.
            let before_rpm = std::mem::replace(&mut shown_rpm, raw_rpm);
            let is_timed = tachometer.counts_per_pulse == 1
                || pulse_ticks <= 1.0
                || since > pulse_ticks + 1.0
                || (raw_rpm - before_rpm).abs() > blur_rpm + 1e-6 * raw_rpm.abs();
            let end = tick as f64 - 0.5 * pulse_ticks.min(1.0);
            let window = [end - pulse_ticks.max(1.0), end];
            if is_timed && record.pulses(index - 1..index + 1) != 0.0 {
                last_tick = tick;
                if window[0] >= 0.0 {
                    self.readings.push(Reading {
                        speed_rpm: raw_rpm,
                        tick,
                        window,
                        pulse: index as u64,
                        ripple: 0.0,
                    });
                }
            }
        }
    }

    /// Replaces each reading's sample index with the number of its pulse.
    fn number_pulses(&mut self, record: &BenchRecord) {
        let mut pulses = 0.0;
        let mut before: Option<Reading> = None;
        for reading in &mut self.readings {
            if let Some(before) = before.replace(*reading) {
                let pulse_ticks = reading.window[1] - reading.window[0];
                pulses += match pulse_ticks >= SLOW_PULSE_TICKS {
                    true => ((reading.tick - before.tick) as f64 / pulse_ticks).round(),
                    false => {
                        (record.pulses(before.pulse as usize..reading.pulse as usize + 1)).abs()
                    }
                };
            }
            reading.pulse = pulses as u64;
        }
    }
}
