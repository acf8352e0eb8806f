//! A predicted response on the board's ticks, and what noise or a disturbance adds to it.

use crate::dynamics::TICK_S;
use crate::fit::dot;
use crate::step::stats::smooth;
use crate::tuning::PredictedResponse;

/// A response has risen once it has this fraction of its peak.
const RISEN: f64 = 0.8;
/// In times to that: the smoothing, the least that a step must last, and how long its peak is looked for.
const SMOOTHING: f64 = 0.9;
const SHORTEST_STEP: f64 = 2.0;
const HORIZON: f64 = 5.0;
/// This bounds the work.
const LONGEST_MEMORY_TICKS: usize = 4000;

/// A response on each tick of a step.
pub(super) struct Predicted {
    pub values: Vec<f64>,
    rise_ticks: f64,
}

impl Predicted {
    /// `None` if the step is too short to show the peak.
    pub fn new((time_s, values): (&[f64], &[f64]), ticks: usize) -> Option<Self> {
        let highest = values.iter().copied().reduce(f64::max)?;
        let rise_ticks = time_s[values.iter().position(|it| *it >= RISEN * highest)?] / TICK_S;
        (ticks as f64 > SHORTEST_STEP * rise_ticks).then(|| Self {
            values: Vec::from_iter((0..ticks).map(|it| at(time_s, values, it as f64 * TICK_S))),
            rise_ticks,
        })
    }

    pub fn smoothing_ticks(&self) -> f64 {
        SMOOTHING * self.rise_ticks
    }

    pub fn horizon_ticks(&self) -> usize {
        (HORIZON * self.rise_ticks) as usize + 1
    }

    /// Of the response, once a noisy `excess` is added to it.
    pub fn peak_with(&self, excess: &[f64]) -> Option<f64> {
        let sums = self
            .values
            .iter()
            .zip(smoothed(excess, self.smoothing_ticks()))
            .map(|(a, b)| a + b);
        sums.take(self.horizon_ticks()).reduce(f64::max)
    }
}

pub(super) fn smoothed(values: &[f64], width_ticks: f64) -> Vec<f64> {
    let ticks = Vec::from_iter((0..values.len()).map(|it| it as f64));
    smooth(&ticks, values, width_ticks)
}

/// What a loop leaves of a disturbance, on each tick. It takes out as much as it would follow of a setpoint.
pub(super) fn left_by_loop(disturbance: &[f64], response: &PredictedResponse) -> Vec<f64> {
    let followed = |tick: usize| at(&response.time_s, &response.setpoint, tick as f64 * TICK_S);
    let end_s = response.time_s.last().copied().unwrap_or(0.0);
    let length = ((end_s / TICK_S) as usize)
        .min(disturbance.len())
        .min(LONGEST_MEMORY_TICKS);
    // Oldest first, like the disturbance.
    let impulse = Vec::from_iter((0..length).rev().map(|it| followed(it + 1) - followed(it)));
    let left = |tick: usize| {
        let past = length.min(tick);
        disturbance[tick] - dot(&impulse[length - past..], &disturbance[tick - past..])
    };
    (0..disturbance.len()).map(left).collect()
}

/// Linear between its points, and level beyond them.
pub(super) fn at(time_s: &[f64], values: &[f64], at_s: f64) -> f64 {
    match time_s.partition_point(|it| *it <= at_s) {
        0 => values[0],
        next if next == values.len() => values[next - 1],
        next => {
            let part = (at_s - time_s[next - 1]) / (time_s[next] - time_s[next - 1]);
            values[next - 1] + part * (values[next] - values[next - 1])
        }
    }
}
