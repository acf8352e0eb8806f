//! A motor's dynamics from a run on a real bench.
//!
//! ```text
//!                     K·exp(−td·s)         1 + n1·x + n2·x²
//! speed / input = ──────────────────── · ──────────────────     x = s/ω
//!                  τm·τe·s² + τm·s + 1     1 + 2ζ·x + x²
//! ```
//!
//! The input is the duty times the measured bus, over the supply's resting voltage. The second
//! factor, a resonance, is kept only where the data demand it. A drag that rises with the square of
//! the speed is a second input, so K and τm may vary across the range, and `fading` is a third. The tachometer is not
//! fitted: its filter and its window are known.
//!
//! `segments` picks the samples, `trace` turns them into encoder readings, `ripple` removes what
//! repeats with the shaft, `search` and `regression` fit by output error, and `intervals` and
//! `warnings` say how far to trust the result. Valid for ramp times from 3 ms to tens of seconds.

mod continuous;
mod fading;
mod intervals;
mod plant;
mod record;
mod regression;
mod response;
mod ripple;
mod search;
mod section;
mod segments;
mod sensing;
mod summary;
mod trace;
mod turn;
mod warnings;

use std::ops::Range;

pub use crate::compat::dynamics::identify;
pub(crate) use continuous::Continuous;
pub(crate) use intervals::{DELAY_ALLOWANCE_S, GAIN_ALLOWANCE, RAMP_ALLOWANCE};
pub(crate) use record::{Ammeter, TICK_S, white_noise};
pub use record::{BenchRecord, Tachometer};
pub use response::Response;
pub(crate) use ripple::clean as clean_readings;
pub(crate) use sensing::Sensing;
pub(crate) use trace::{Reading, Trace};
pub use turn::contradicting_period_pulses;

use crate::fit::{FitError, mean};
use crate::rig_record::{SpanKind, same};
use crate::warning::Cause;
use crate::{Estimate, Model};
use regression::{Problem, Shape, Solution, TERMS};

const MIN_READINGS: usize = 16;
const SURELY_STEADY_SAMPLES: usize = 30_000;
/// Residuals that disturb the fit this much more than white ones would are not noise.
const MISFIT: f64 = 4.0;
/// A fading drop must explain this fraction of what was left.
const FADING_FRACTION: f64 = 0.15;
/// In noise variances: what a winding's own lag must explain.
const WINDING_SIGNIFICANCE: f64 = 16.0;
/// A resonance must explain this many noise variances, and this fraction of what was left.
const RESONANCE_SIGNIFICANCE: f64 = 40.0;
const RESONANCE_FRACTION: f64 = 0.02;

/// A fitted motor.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Dynamics {
    /// At the middle of `speeds_rpm`. Its delay has every lag but the mechanical one in it.
    pub model: Model,
    /// What to doubt about it.
    pub causes: Vec<Cause>,
    /// Those as earlier releases gave them.
    pub warnings: Vec<crate::compat::Warning>,
    /// The slowest and the fastest speed that was fitted.
    pub speeds_rpm: [f64; 2],
    /// RMS of the measured speed in the worst steady step: what repeats with the shaft, and the rest.
    pub ripple_rpm: f64,
    pub noise_rpm: f64,
    /// The noise and the ripple of single readings, before the board's filter.
    pub(crate) unfiltered_rpm: [f64; 2],
    /// Where the model's line meets zero speed, or 0 if it does so below that.
    pub(crate) dead_band_duty: Estimate,
    pub residual_rms: f64,
    pub outliers: usize,
    /// From the first sample that was fitted to the last.
    pub samples: Range<usize>,
    /// The model's speed at each of those, with its ripple; NaN at those that were left out.
    pub predicted_rpm: Vec<f64>,
    pub resting_v: f64,
    /// The longest that the response to one edge was followed.
    pub(crate) watched_s: f64,
    pub(crate) doubt: intervals::Doubt,
    /// The RMS misfit, beyond the noise, as a fraction of the largest step's response.
    misfit: f64,
    /// As in [`Response`].
    max_loop_gain: f64,
    shape: Shape,
    coefficients: [f64; TERMS],
    pub tachometer: Tachometer,
}

/// Fails with [`FitError::NoExcitation`] where the run has no step between two running speeds.
pub fn fit_dynamics(record: &BenchRecord) -> Result<Dynamics, FitError> {
    if !record.is_consistent() {
        return Err(FitError::UnequalLengths);
    }
    let resting_v = record.resting_v(&record.ammeter());
    let selection = segments::select(record, resting_v).ok_or(FitError::NoExcitation)?;
    let mut problem = pose(record, &selection.segments, resting_v)?;
    let solution = fit(record, &mut problem);
    let mut dynamics = summary::conclude(record, &problem, &solution, resting_v)?;
    dynamics.causes = warnings::of(&dynamics, selection.forward_only);
    let in_words = |it: &Cause| crate::compat::Warning::new(it.code(), it.to_string());
    dynamics.warnings = dynamics.causes.iter().map(in_words).collect();
    Ok(dynamics)
}

fn pose(
    record: &BenchRecord,
    segments: &[Range<usize>],
    resting_v: f64,
) -> Result<Problem, FitError> {
    let traces: Vec<Trace> = (segments.iter())
        .map(|samples| Trace::new(record, samples.clone(), resting_v))
        .filter(|trace| trace.readings.len() >= 4)
        .collect();
    let found = traces.iter().map(|trace| trace.readings.len()).sum();
    if found < MIN_READINGS {
        let needed = MIN_READINGS;
        return Err(FitError::TooFewSamples { found, needed });
    }
    let speeds_rpm = |trace: &Trace| trace.held(trace.readings.iter().map(|it| it.speed_rpm));
    let mut levels: Vec<(f64, f64)> = Vec::new();
    for (trace, tail) in steady_tails(record, &traces) {
        let (duty, speed_rpm) = (
            mean(&trace.input[tail.clone()]),
            mean(&speeds_rpm(trace)[tail]),
        );
        if levels.iter().all(|(known, _)| !same(*known, duty)) {
            levels.push((duty, speed_rpm));
        }
    }
    let [low_rpm, high_rpm] = match levels.len() {
        0 | 1 => extremes(traces.iter().flat_map(speeds_rpm)),
        _ => extremes(levels.iter().map(|(_, speed_rpm)| *speed_rpm)),
    };
    let centre_rpm = low_rpm.midpoint(high_rpm);
    let squared = |trace| {
        let distances = speeds_rpm(trace).into_iter().map(|rpm| rpm - centre_rpm);
        distances.map(|distance| distance * distance).collect()
    };
    Ok(Problem {
        squared_rpm: match levels.len() >= 3 {
            true => traces.iter().map(squared).collect(),
            false => Vec::new(),
        },
        faded: Vec::new(),
        speeds_rpm: [low_rpm, high_rpm],
        traces,
    })
}

fn fit(record: &BenchRecord, problem: &mut Problem) -> Solution {
    let tachometer = &record.tachometer;
    let rough = search::rigid(problem);
    clean(problem, &rough, tachometer);
    let mut plain = search::descend(problem, problem.solve(rough.shape));
    let readings = plain.columns.measured.len() as f64;
    let is_misfitted =
        intervals::noise_variance(problem, &plain) > MISFIT * plain.squares / readings;
    if is_misfitted
        && let Some((solution, faded)) = fading::fit(record, problem, &plain.shape)
        && solution.squares < (1.0 - FADING_FRACTION) * plain.squares
    {
        (plain, problem.faded) = (solution, faded);
    }
    let explains_more = |richer: &Solution, simpler: &Solution, significance: f64| {
        let variance = intervals::noise_variance(problem, richer).max(richer.squares / readings);
        simpler.squares - richer.squares > significance * variance
    };
    let wound = search::with_winding(problem, &plain.shape);
    let rigid = match explains_more(&wound, &plain, WINDING_SIGNIFICANCE) {
        true => wound,
        false => plain,
    };
    let slowest_rpm = problem.speeds_rpm[0].abs().min(problem.speeds_rpm[1].abs());
    let readings_hz = tachometer.pulse_s(slowest_rpm).max(TICK_S).recip();
    let is_needed = |resonant: &Solution| {
        explains_more(resonant, &rigid, RESONANCE_SIGNIFICANCE)
            && resonant.squares < (1.0 - RESONANCE_FRACTION) * rigid.squares
            && resonant.swings()
    };
    let resonant = search::resonant(problem, &rigid.shape, readings_hz);
    resonant.filter(is_needed).unwrap_or(rigid)
}

fn clean(problem: &mut Problem, solution: &Solution, tachometer: &Tachometer) {
    let mut residuals = solution.residuals().into_iter();
    for trace in &mut problem.traces {
        let fraction =
            |(reading, residual): (&trace::Reading, f64)| residual / (reading.speed_rpm - residual);
        let excess = trace.readings.iter().zip(&mut residuals).map(fraction);
        let excess = excess.collect();
        ripple::clean(trace, excess, tachometer);
    }
}

/// The last quarter of each held step that ends within a trace, in that trace's ticks. Of a step
/// that is too long to fit whole, it is the last quarter of what is fitted.
fn steady_tails<'a>(
    record: &'a BenchRecord,
    traces: &'a [Trace],
) -> impl Iterator<Item = (&'a Trace, Range<usize>)> {
    let spans = record.run.spans_of(SpanKind::ConstantDuty);
    spans.filter_map(|span| {
        let is_cut = |trace: &&Trace| {
            let end = trace.samples.end;
            (span.samples.start + SURELY_STEADY_SAMPLES..span.samples.end).contains(&end)
        };
        let cut_at = traces.iter().find(is_cut).map(|it| it.samples.end);
        let ends_within = |tail: Range<usize>| {
            let holds_end = |trace: &&Trace| trace.samples.contains(&(tail.end - 1));
            Some((traces.iter().find(holds_end)?, tail))
        };
        let (trace, tail) = ends_within(span.last_part(4)).or_else(|| {
            ends_within(cut_at.map(|end| end - (end - span.samples.start) / 4..end)?)
        })?;
        let first = trace.tick_of(record, tail.start.max(trace.samples.start));
        Some((trace, first..trace.tick_of(record, tail.end - 1) + 1))
    })
}

fn extremes(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
    values.fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}
