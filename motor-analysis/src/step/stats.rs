//! Averages, trends and smoothing on real timestamps.

pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values
        .into_iter()
        .fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
    Some(sum / count).filter(|mean| mean.is_finite())
}

pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    values
        .into_iter()
        .reduce(f64::max)
        .filter(|largest| largest.is_finite())
}

/// A least-squares line, and the scatter about it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trend {
    pub mean: f64,
    /// The line's change from the first sample to the last.
    pub drift: f64,
    pub noise_rms: f64,
    pub noise_peak: f64,
}

impl Trend {
    pub fn of(time_s: &[f64], value: &[f64]) -> Option<Self> {
        let (centre_s, level) = (mean(time_s.iter().copied())?, mean(value.iter().copied())?);
        let centred = || {
            time_s
                .iter()
                .zip(value)
                .map(|(t, y)| (t - centre_s, y - level))
        };
        let spread = mean(centred().map(|(t, _)| t * t)).filter(|&spread| spread > 0.0)?;
        let slope = mean(centred().map(|(t, y)| t * y))? / spread;
        let residuals = || centred().map(|(t, y)| (y - slope * t).abs());
        Some(Self {
            mean: level,
            drift: slope * (time_s.last()? - time_s[0]),
            noise_rms: mean(residuals().map(|r| r * r))?.sqrt(),
            noise_peak: largest(residuals())?,
        })
    }
}

/// A centred moving average, which shifts nothing in time.
pub(crate) fn smooth(time_s: &[f64], value: &[f64], width_s: f64) -> Vec<f64> {
    let (mut first, mut end, mut sum) = (0, 0, 0.0);
    let average = |&now_s: &f64| {
        while end < value.len() && time_s[end] <= now_s + 0.5 * width_s {
            sum += value[end];
            end += 1;
        }
        while first + 1 < end && time_s[first] < now_s - 0.5 * width_s {
            sum -= value[first];
            first += 1;
        }
        sum / (end - first) as f64
    };
    time_s.iter().map(average).collect()
}

/// The median spacing, which gaps do not disturb.
pub(crate) fn sample_period_s(time_s: &[f64]) -> Option<f64> {
    let mut spacings: Vec<f64> = time_s
        .windows(2)
        .map(|t| t[1] - t[0])
        .filter(|&dt| dt > 0.0)
        .collect();
    let middle = spacings.len().checked_sub(1)? / 2;
    Some(*spacings.select_nth_unstable_by(middle, f64::total_cmp).1)
}
