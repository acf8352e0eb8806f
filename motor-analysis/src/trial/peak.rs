//! The peak of a response that was repeated: an overshoot, or a dip under load.

use std::ops::Range;

use super::ShaftSpeed;
use super::predicted::{Predicted, at, smoothed};
use crate::Estimate;
use crate::dynamics::TICK_S;
use crate::fit::{dot, mean, student_95};

/// Of the last part of each step, in which the loop counts as settled.
const SETTLED_FRACTION: f64 = 0.4;
/// In smoothing times.
const MIN_LOOKS: f64 = 4.0;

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

    let smoothing_ticks = predicted.smoothing_ticks().max(1.0);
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
