//! What somebody's log of volts, amperes and speed gives the fit.

use std::ops::Range;

use super::evidence::{Evidence, Guess};
use super::model::*;
use super::segment::{MAX_SEGMENTS, Segment, Tick};
use super::{Conditions, RPM_PER_RAD_S, SensorTolerances};
use crate::dynamics::{Reading, Trace, white_noise};
use crate::fit::{dot, extremes};
use crate::step::stats::{mean, sample_period_s};
use crate::{Plant, Record};

/// Rows that come quicker than this many in a ramp time are averaged.
const TICKS_A_RAMP_TIME: f64 = 200.0;
/// This bounds the work.
const MAX_TICKS: usize = 200_000;
const MIN_READINGS: usize = 20;
/// In standard deviations of a signal's noise: what differs from zero, or from the tick before.
const CLEAR: f64 = 5.0;
/// Of a signal's largest size: no reading is better, and no smaller change is a step.
const RESOLUTION: f64 = 1e-3;
const MIN_STEP: f64 = 0.02;
/// Of the top speed: a shaft that is slower may be at rest, or turning either way.
const STILL_FRACTION: f64 = 0.03;
/// In ramp times.
const LONGEST_BLOCK: f64 = 0.5;
const LIKELY_SPEED_LAG: f64 = 0.3;

/// A record whose input is the volts across a motor.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Log<'a> {
    pub record: &'a Record,
    /// For each of its rows, or NaN.
    pub current_a: &'a [f64],
    /// For each unit of its input, and of its output.
    pub input_v: f64,
    pub output_rpm: f64,
    /// By default its sensors are taken to be as good as a rig's.
    pub conditions: Conditions,
}

impl<'a> Log<'a> {
    pub fn new(record: &'a Record, current_a: &'a [f64], input_v: f64, output_rpm: f64) -> Self {
        Self {
            record,
            current_a,
            input_v,
            output_rpm,
            conditions: Conditions::new(f64::INFINITY, None, SensorTolerances::default()),
        }
    }

    /// Volts, amperes and rpm, signed alike. Where a tick has no row, the volts hold and the others are NaN.
    fn on_ticks(&self, tick_s: f64) -> [Vec<f64>; 3] {
        let Record {
            time_s,
            input,
            output,
            ..
        } = self.record;
        let tick = |row: usize| ((time_s[row] - time_s[0]) / tick_s).round() as usize;
        let rows = Vec::from_iter((0..time_s.len()).take_while(|it| tick(*it) < MAX_TICKS));
        let column = |values: &[f64], scale: f64| {
            let known = |row: &usize| values.get(*row).filter(|it| it.is_finite());
            let agreement: f64 = rows
                .iter()
                .filter_map(|row| Some(input[*row] * known(row)?))
                .sum();
            let mut means = Vec::new();
            for rows in rows.chunk_by(|a, b| tick(*a) == tick(*b)) {
                means.resize(tick(rows[0]), f64::NAN);
                let mean = mean(rows.iter().filter_map(known).copied());
                means.push(mean.map_or(f64::NAN, |it| it * scale.copysign(agreement)));
            }
            means
        };
        let mut volts = column(input, self.input_v);
        for index in 1..volts.len() {
            if volts[index].is_nan() {
                volts[index] = volts[index - 1];
            }
        }
        [
            volts,
            column(self.current_a, 1.0),
            column(output, self.output_rpm),
        ]
    }
}

/// A signal's largest size, and its noise.
fn sizes(values: &[f64]) -> [f64; 2] {
    let known = Vec::from_iter(values.iter().copied().filter(|it| it.is_finite()));
    let (low, high) = extremes(&known);
    let largest = high.max(-low);
    [largest, white_noise(&known).max(RESOLUTION * largest)]
}

/// `plant` is the fit of the speed alone.
pub(super) fn evidence(log: &Log, plant: Plant) -> Option<Evidence> {
    let period_s = sample_period_s(&log.record.time_s)?;
    let tick_s = period_s
        * (plant.ramp_time_s / TICKS_A_RAMP_TIME / period_s)
            .floor()
            .max(1.0);
    let [volts, currents_a, speeds_rpm] = log.on_ticks(tick_s);
    let [[top_v, noise_v], [peak_a, noise_a], [top_rpm, noise_rpm]] =
        [&volts, &currents_a, &speeds_rpm].map(|it| sizes(it));
    let still_rpm = (STILL_FRACTION * top_rpm).max(CLEAR * noise_rpm);
    let ramp_ticks = plant.ramp_time_s / tick_s;

    let segment = |(ticks, direction): (Range<usize>, f64)| {
        let tick = |index: usize| {
            // Many a bridge lets the motor coast at a command of no volts.
            let next_a = currents_a.get(index + 1).unwrap_or(&currents_a[index]);
            let is_off = volts[index].abs() < CLEAR * noise_v && next_a.abs() < CLEAR * noise_a;
            Tick {
                duty: direction * volts[index] / top_v,
                bus_v: top_v,
                load: 0.0,
                is_off,
            }
        };
        let is_step = |it: &usize| {
            (volts[*it] - volts[it - 1]).abs() > (MIN_STEP * top_v).max(2.0 * CLEAR * noise_v)
        };
        let steps = (1..ticks.end).filter(is_step);
        let starts = Vec::from_iter(steps.map(|it| it as isize - ticks.start as isize));
        let read = (1..ticks.len() - 1).filter(|it| speeds_rpm[ticks.start + it].is_finite());
        let readings = read.map(|it| Reading::at(it, speeds_rpm[ticks.start + it]));
        let trace = Trace::of_readings(readings.collect());
        let parts = (ticks.clone().map(tick).collect(), trace, direction);
        let lengths = [1.0, (LONGEST_BLOCK * ramp_ticks).max(1.0)];
        Segment::new(parts, &currents_a[ticks], &starts, lengths)
    };
    let mut windows = one_way(&speeds_rpm, still_rpm);
    windows.sort_by_key(|(ticks, _)| std::cmp::Reverse(ticks.len()));
    windows.retain(|(ticks, _)| ticks.len() > MIN_READINGS);
    let is_read = |it: &Segment| it.trace.readings.len() >= MIN_READINGS && it.blocks.len() > 2;
    let segments = windows
        .into_iter()
        .map(segment)
        .filter(is_read)
        .take(MAX_SEGMENTS);

    let rpm_per_v = (plant.gain * log.output_rpm / log.input_v).abs();
    let guess = Guess {
        supply_v: top_v,
        resistance_ohm: Some(0.5 * top_v / peak_a),
        ke_v_s_per_rad: RPM_PER_RAD_S / rpm_per_v,
        ramp_time_s: plant.ramp_time_s,
        lag_s: plant.delay_s,
        top_rad_s: top_rpm / RPM_PER_RAD_S,
    };
    let mut evidence = Evidence::new(segments.collect(), guess, tick_s, f64::INFINITY)?;
    (evidence.current_noise_a, evidence.bus_noise_v) = (noise_a, noise_v);
    evidence.believe(SPEED_LAG, 0.0, (LIKELY_SPEED_LAG * ramp_ticks).max(1.0));
    // One level cannot tell the parts of the drag apart, but none takes more than all of its current.
    let blocks = evidence.segments.iter().flat_map(|it| &it.blocks);
    let fastest = blocks.max_by(|a, b| a.speed_rad_s.total_cmp(&b.speed_rad_s))?;
    let idle_a = fastest.current_a.abs().max(noise_a);
    for (part, fraction) in DRAG.into_iter().zip([0.5, 0.5, 0.0]) {
        evidence.believe(part, fraction * idle_a, 0.5 * idle_a);
    }
    // A log does not say when its sensor was zeroed, but it may start at rest.
    let is_at_rest =
        |it: &usize| speeds_rpm[*it].abs() < still_rpm && volts[*it].abs() < CLEAR * noise_v;
    let resting_a = Vec::from_iter(
        (0..volts.len())
            .take_while(is_at_rest)
            .map(|it| currents_a[it]),
    );
    let zero_a = (dot(&resting_a, &resting_a) / resting_a.len() as f64).sqrt();
    evidence.believe(ZERO, 0.0, zero_a.max(noise_a));
    Some(evidence)
}

/// The windows in which the shaft rests or turns one way, each with that direction.
fn one_way(speeds_rpm: &[f64], still_rpm: f64) -> Vec<(Range<usize>, f64)> {
    let (mut windows, mut start) = (Vec::<(Range<usize>, f64)>::new(), 0);
    let turning = speeds_rpm
        .iter()
        .enumerate()
        .filter(|(_, rpm)| rpm.abs() > still_rpm);
    for (tick, speed_rpm) in turning {
        match windows.last_mut() {
            Some((window, direction)) if *direction == speed_rpm.signum() => window.end = tick + 1,
            last => {
                // A reversal begins under way, and only the first window from rest.
                if last.is_some() {
                    start = tick;
                }
                windows.push((start..tick + 1, speed_rpm.signum()));
            }
        }
    }
    windows
}
