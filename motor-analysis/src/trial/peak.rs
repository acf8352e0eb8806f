//! The peak of a response that was repeated: an overshoot, or a dip under load.

use std::ops::Range;

use super::ShaftSpeed;
use crate::Estimate;
use crate::dynamics::TICK_S;
use crate::fit::{dot, mean, student_95};
use crate::step::stats::smooth;
use crate::tuning::PredictedResponse;

/// A response has risen once it has this fraction of its peak.
const RISEN: f64 = 0.8;
/// In times to that: the smoothing, the least that a step must last, and how long its peak is looked for.
const SMOOTHING: f64 = 0.9;
const SHORTEST_STEP: f64 = 2.0;
const HORIZON: f64 = 5.0;
/// Of the last part of each step, in which the loop counts as settled.
const SETTLED_FRACTION: f64 = 0.4;
/// In smoothing times.
const MIN_LOOKS: f64 = 4.0;
/// This bounds the work.
const LONGEST_MEMORY_TICKS: usize = 4000;

/// One step, over which the speed should be `from_rpm` plus `size_rpm` times the prediction.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Repeat {
    pub time_s: Range<f64>,
    pub from_rpm: f64,
    pub size_rpm: f64,
}

impl Repeat {
    pub fn new(time_s: Range<f64>, from_rpm: f64, size_rpm: f64) -> Self {
        Self {
            time_s,
            from_rpm,
            size_rpm,
        }
    }
}

/// As a fraction of a repeat's size. The `held` steps, each at its `from_rpm`, show the noise.
pub fn measure_peak(
    speed: &ShaftSpeed,
    prediction: (&[f64], &[f64]),
    repeats: &[Repeat],
    held: &[Repeat],
) -> Option<Estimate> {
    let shortest = repeats
        .iter()
        .map(|it| speed.during(&it.time_s).len())
        .min()?;
    let predicted = Predicted::new(prediction, shortest)?;
    let squares_rpm2: f64 = repeats.iter().map(|it| it.size_rpm.powi(2)).sum();
    let mut excess = Vec::from_iter(predicted.values.iter().map(|it| -it));
    for repeat in repeats {
        for (excess, speed_rpm) in excess.iter_mut().zip(speed.during(&repeat.time_s)) {
            *excess += (speed_rpm - repeat.from_rpm) * repeat.size_rpm / squares_rpm2;
        }
    }
    let value = predicted.peak_with(&excess)?;

    let smoothing_ticks = (SMOOTHING * predicted.rise_ticks).max(1.0);
    let (mut sum_rpm2, mut looks) = (0.0, 0.0);
    for step in held {
        let speeds_rpm = speed.during(&step.time_s);
        let first = ((1.0 - SETTLED_FRACTION) * speeds_rpm.len() as f64) as usize;
        // What is left of a repeat's own response is no noise, and nor is an error that lasts.
        let repeat = repeats.iter().find(|it| it.time_s.end == step.time_s.end);
        let repeat = repeat.unwrap_or(step);
        let error_rpm = |tick: usize| {
            let expected = at(prediction.0, prediction.1, tick as f64 * TICK_S);
            speeds_rpm[tick] - repeat.size_rpm * expected
        };
        let mut errors_rpm = Vec::from_iter((first..speeds_rpm.len()).map(error_rpm));
        let lasting_rpm = mean(&errors_rpm);
        errors_rpm.iter_mut().for_each(|it| *it -= lasting_rpm);
        // A short window is smoothed less, and its noise taken to average out as white noise does.
        let count = (errors_rpm.len() as f64 / smoothing_ticks).max(MIN_LOOKS);
        let look_ticks = errors_rpm.len() as f64 / count;
        if look_ticks >= 1.0 {
            let noise_rpm = smoothed(&errors_rpm, look_ticks);
            sum_rpm2 += dot(&noise_rpm, &noise_rpm) / smoothing_ticks;
            looks += count - 1.0;
        }
    }
    let margin = student_95(f64::max(looks, 2.0)) * (sum_rpm2 / looks / squares_rpm2).sqrt();
    (value + margin).is_finite().then_some(Estimate {
        value,
        low: value - margin,
        high: value + margin,
    })
}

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

    pub fn horizon_ticks(&self) -> usize {
        (HORIZON * self.rise_ticks) as usize + 1
    }

    /// Of the response, once a noisy `excess` is added to it.
    pub fn peak_with(&self, excess: &[f64]) -> Option<f64> {
        let sums = self
            .values
            .iter()
            .zip(smoothed(excess, SMOOTHING * self.rise_ticks))
            .map(|(a, b)| a + b);
        sums.take(self.horizon_ticks()).reduce(f64::max)
    }
}

fn smoothed(values: &[f64], width_ticks: f64) -> Vec<f64> {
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
