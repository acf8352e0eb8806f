//! Gain, ramp time and delay, with 95% intervals.

use std::ops::Range;

use super::record::{BenchRecord, TICK_S};
use super::regression::{CURVATURE, FADED_DROP, GAIN, OFFSET, Problem, SWING, Solution, TERMS};
use super::search::{self, COLUMNS, DELAY, LOG_MECHANICAL, LOG_NATURAL, TIME_SCALE_S, WINDING};
use crate::Estimate;
use crate::fit::{Gram, dot, mean, student_95};
use crate::jackknife::Jackknife;

const MIN_BLOCKS: usize = 12;
/// For an error that every step shares, such as that of a winding which warms: fractions of the
/// gain and of the ramp time, and a time.
pub(crate) const GAIN_ALLOWANCE: f64 = 0.002;
pub(crate) const RAMP_ALLOWANCE: f64 = 0.01;
pub(crate) const DELAY_ALLOWANCE_S: f64 = 0.3e-3;

/// The variance of the white noise that would disturb the fit as much as its residuals do.
///
/// Edge jitter cancels from one reading to the next, and misfit lasts for many. Means of blocks
/// about as long as the response weigh both as the fit does.
pub(super) fn noise_variance(problem: &Problem, solution: &Solution) -> f64 {
    let residuals = solution.residuals();
    let ticks: usize = problem.traces.iter().map(|trace| trace.input.len()).sum();
    let readings_a_tick = residuals.len() as f64 / ticks as f64;
    let response = readings_a_tick * solution.shape.mechanical_s / TICK_S;
    let lengths = [0.03, 0.2, 1.0].map(|fraction| (fraction * response) as usize);
    let variance = |length: usize| {
        let length = length.min(residuals.len() / MIN_BLOCKS).max(2);
        let means: Vec<f64> = residuals.chunks_exact(length).map(mean).collect();
        dot(&means, &means) * length as f64 / (means.len() as f64 - 4.0).max(1.0)
    };
    lengths.into_iter().map(variance).fold(0.0, f64::max)
}

/// How far the response itself may be off, each as a half width over the value.
///
/// A winding's lag or a resonance can trade with delay and ramp time, which widens their intervals
/// and leaves the response as it was. So these are found with both held.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Doubt {
    pub gain: f64,
    pub ramp_time: f64,
    /// In seconds, since a delay may be near zero.
    pub delay_s: f64,
}

/// Gain, ramp time, delay and dead band.
pub(super) fn of(
    record: &BenchRecord,
    problem: &Problem,
    solution: &Solution,
) -> ([Estimate; 4], Doubt) {
    let (mut gram, variance) = (Gram::new(), noise_variance(problem, solution));
    let jackknife = search::with_jacobian(problem, solution, |columns| {
        gram.add_rows(columns);
        Jackknife::new(columns, steps(record, problem).into_iter())
    });
    let firm = [
        OFFSET,
        GAIN,
        CURVATURE,
        FADED_DROP,
        TERMS + LOG_MECHANICAL,
        TERMS + DELAY,
    ];
    gram.sweep_each(firm);
    let [gain, ramp_time_s, delay_s, _] = estimates(problem, solution, &gram, variance, None);
    let doubt = Doubt {
        gain: (gain.high - gain.value) / gain.value.abs(),
        ramp_time: ramp_time_s.high / ramp_time_s.value - 1.0,
        delay_s: delay_s.high - delay_s.value,
    };
    gram.sweep_each((0..COLUMNS - 1).filter(|column| !firm.contains(column)));
    let found = estimates(problem, solution, &gram, variance, Some(&jackknife));
    (found, doubt)
}

/// The rows that each step of the run has.
fn steps(record: &BenchRecord, problem: &Problem) -> Vec<Range<usize>> {
    let (run, mut ends) = (&record.run, vec![0]);
    for trace in &problem.traces {
        let (first_row, start_s) = (ends[ends.len() - 1], run.time_s[trace.samples.start]);
        let starts = run.spans.iter().map(|it| (it.start_s - start_s) / TICK_S);
        let before = |tick: f64| trace.readings.partition_point(|it| (it.tick as f64) < tick);
        ends.extend(starts.chain([f64::MAX]).map(|it| first_row + before(it)));
    }
    ends.dedup();
    ends.windows(2).map(|it| it[0]..it[1]).collect()
}

/// The ramp time is the whole shaft's mechanical time constant: the response's mean lag, without
/// the delay. The delay has the winding's lag in it, and not yet the tachometer's.
/// With a `jackknife`, the intervals allow for the model's own error too.
fn estimates(
    problem: &Problem,
    solution: &Solution,
    gram: &Gram<COLUMNS>,
    variance: f64,
    jackknife: Option<&Jackknife<COLUMNS>>,
) -> [Estimate; 4] {
    let readings = solution.columns.measured.len();
    let spread = student_95(readings.min(4 * MIN_BLOCKS) as f64 / 2.0);
    let margin = |gradient: &[(usize, f64)], allowance: f64| {
        if !gram.is_swept(gradient[0].0) {
            return f64::INFINITY;
        }
        let row = |&(i, a): &(usize, f64)| -> f64 {
            (gradient.iter())
                .map(|&(j, b)| a * b * gram.covariance(i, j))
                .sum()
        };
        let by_noise = variance * gradient.iter().map(row).sum::<f64>().max(0.0);
        let mut whole = [0.0; COLUMNS];
        gradient.iter().for_each(|&(i, a)| whole[i] = a);
        jackknife.map_or(spread * by_noise.sqrt(), |it| {
            (spread * by_noise.max(it.spread_variance(&whole)).sqrt()).hypot(allowance)
        })
    };

    let (shape, gain) = (solution.shape, solution.coefficients[GAIN]);
    let per_swing_s = shape
        .resonance
        .map_or(0.0, |it| 1.0 / (gain * it.natural_rad_s));
    let swing_s = solution.coefficients[SWING[0]] * per_swing_s;
    let ramp_time_s = shape.mechanical_s - swing_s;
    let ramp_margin_s = margin(
        &[
            (TERMS + LOG_MECHANICAL, shape.mechanical_s),
            (SWING[0], -per_swing_s),
            (GAIN, swing_s / gain),
            (TERMS + LOG_NATURAL, swing_s),
        ],
        RAMP_ALLOWANCE * ramp_time_s,
    );
    let ramp_factor = (ramp_margin_s / ramp_time_s.abs()).min(10.0).exp();
    let gain_margin = margin(&[(GAIN, 1.0)], GAIN_ALLOWANCE * gain).min(1e6 * gain.abs());
    let delay_s = shape.delay_s + shape.lag_s();
    let lags = [DELAY, WINDING].map(|index| (TERMS + index, TIME_SCALE_S));
    let delay_margin_s = margin(&lags, DELAY_ALLOWANCE_S).min(ramp_time_s.abs() + 1.0);
    let offset = solution.coefficients[OFFSET] / gain;
    let dead_band = -offset * (problem.centre_rpm() * gain).signum();
    let dead_band_margin = margin(&[(OFFSET, 1.0 / gain), (GAIN, -offset / gain)], 0.0).min(1.0);
    let estimate = |low, value, high| Estimate { value, low, high };
    [
        estimate(gain - gain_margin, gain, gain + gain_margin),
        estimate(
            ramp_time_s / ramp_factor,
            ramp_time_s,
            ramp_time_s * ramp_factor,
        ),
        estimate(
            (delay_s - delay_margin_s).max(0.0),
            delay_s,
            delay_s + delay_margin_s,
        ),
        estimate(
            (dead_band - dead_band_margin).max(0.0),
            dead_band.max(0.0),
            (dead_band + dead_band_margin).max(0.0),
        ),
    ]
}
