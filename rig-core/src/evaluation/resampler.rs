//! A controller's readings, at whatever rate they came, as a sample for every tick.
//!
//! The samples between two readings are marked. They give the analysis the input at each tick, and
//! no fit or metric takes them for readings.

use crate::data::{Reading, Sample};

/// Readings are judged among at least this many.
const BLOCK: usize = 1000;
/// Speed, duty, current and bus.
const MEASURED: [usize; 4] = [1, 2, 5, 6];
const INTERPOLATED: [usize; 3] = [1, 5, 6];
const CURRENT: usize = 5;
/// A damaged line can still hold a number. It stands out from both of its neighbours by this many
/// times what most readings do, and by this fraction of their size.
const SPIKE_RATIO: f64 = 5.0;
const SPIKE_FRACTION: f64 = 0.02;
const MOST_READINGS: f64 = 0.95;

#[derive(Debug, Default)]
pub struct Resampler {
    waiting: Vec<Sample>,
    latest: Option<Sample>,
}

impl Resampler {
    /// The samples that are ready.
    pub fn push(&mut self, reading: Sample) -> Vec<Sample> {
        self.waiting.push(reading);
        match self.waiting.len() >= 2 * BLOCK {
            true => self.release(BLOCK),
            false => Vec::new(),
        }
    }

    pub fn finish(&mut self) -> Vec<Sample> {
        self.release(self.waiting.len())
    }

    fn release(&mut self, count: usize) -> Vec<Sample> {
        (MEASURED.into_iter()).for_each(|column| remove_spikes(&mut self.waiting, column));
        let mut samples = Vec::new();
        for next in self.waiting.drain(..count) {
            samples.extend(
                self.latest
                    .replace(next)
                    .into_iter()
                    .flat_map(|it| between(it, next)),
            );
            samples.push(next);
        }
        samples
    }
}

fn between(from: Sample, to: Sample) -> impl Iterator<Item = Sample> {
    let length = to.tick.saturating_sub(from.tick);
    (1..length).map(move |ticks| {
        let mut columns = from.reading.columns;
        for column in INTERPOLATED {
            let change = f64::from(to.reading.columns[column]) - f64::from(columns[column]);
            columns[column] += (change * f64::from(ticks) / f64::from(length)) as i32;
        }
        Sample {
            tick: from.tick + ticks,
            step_tick: from.step_tick + ticks,
            reading: Reading::new(columns, None),
            is_interpolated: true,
            ..from
        }
    })
}

fn remove_spikes(samples: &mut [Sample], column: usize) {
    let excess = |three: &[Sample]| {
        let [before, own, after] = [0, 1, 2].map(|it| f64::from(three[it].reading.columns[column]));
        (own - own.clamp(before.min(after), before.max(after))).abs()
    };
    let mut sizes = Vec::from_iter(samples.windows(3).map(excess));
    sizes.sort_by(f64::total_cmp);
    let usual = sizes.get((MOST_READINGS * sizes.len() as f64) as usize);
    let limit = SPIKE_RATIO * usual.unwrap_or(&0.0);
    for index in 1..samples.len().saturating_sub(1) {
        let [before, after] = [index - 1, index + 1].map(|it| samples[it].reading.columns[column]);
        let middle = before.midpoint(after);
        // The current of a quick motor has its true peak in one reading.
        let is_inrush = column == CURRENT && samples[index - 1].step_tick == 0;
        let least = limit.max(SPIKE_FRACTION * f64::from(middle).abs());
        if excess(&samples[index - 1..index + 2]) > least && !is_inrush {
            samples[index].reading.columns[column] = middle;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The speed and the duty at each tick, from readings ten ticks apart.
    fn resampled(readings: impl Iterator<Item = [i32; 2]>) -> Vec<([i32; 2], bool)> {
        let (mut resampler, mut samples) = (Resampler::default(), Vec::new());
        for (tick, [speed, duty]) in (0..).step_by(10).zip(readings) {
            let reading = Reading::new([0, speed, duty, 0, 0, 0, 0], None);
            samples.extend(resampler.push(Sample::new(tick, 0, tick, reading)));
        }
        samples.extend(resampler.finish());
        assert!((0..).zip(&samples).all(|(tick, it)| it.tick == tick));
        let columns = |it: Sample| ([1, 2].map(|at| it.reading.columns[at]), it.is_interpolated);
        samples.into_iter().map(columns).collect()
    }

    #[test]
    fn the_speed_is_interpolated_and_the_duty_held_across_blocks() {
        let samples = resampled((0..5000).map(|it| [100 * it, it]));
        assert_eq!(samples.len(), 49_991);
        assert_eq!(samples[9_993], ([99_930, 999], true));
        assert_eq!(samples[10_000], ([100_000, 1000], false));
    }

    #[test]
    fn a_dropped_digit_is_mended_but_a_step_and_a_coarse_count_are_not() {
        let counted = |index: i32| 1000 * (1 + index / 100) + 100 * i32::from(index % 5 == 0);
        let garbled = |index| if index == 52 { 100 } else { counted(index) };
        let samples = resampled((0..200).map(|it| [garbled(it), 0]));
        let speeds = samples.iter().step_by(10).map(|it| it.0[0]);
        assert!(speeds.eq((0..200).map(counted)));
    }
}
