//! A log as a list of input levels, each with what the output did there. No model is assumed.

use std::ops::Range;

use crate::Record;
use crate::fit::{extremes, mean};
use crate::operating::Line;

/// A measured input wanders about its level by up to this many of its smaller bends, or this fraction.
const WANDER_BENDS: f64 = 10.0;
const WANDER_FRACTION: f64 = 0.005;
/// Fewer rows cannot show a level.
const MIN_ROWS: usize = 5;
/// Settled: the last quarter moves by less than this fraction of the step, beyond its noise.
const SETTLED_FRACTION: f64 = 0.05;

#[derive(Debug, Clone)]
pub struct Hold {
    /// Empty for the input before the first row.
    pub rows: Range<usize>,
    pub input: f64,
    /// The mean output in the last quarter.
    pub level: f64,
    pub is_settled: bool,
}

impl Hold {
    pub fn tail(&self) -> Range<usize> {
        self.rows.end - self.rows.len().div_ceil(4)..self.rows.end
    }
}

pub struct Holds {
    pub all: Vec<Hold>,
    /// The RMS of the output about its trend, late in the holds that drive the motor.
    pub noise_rms: f64,
    /// Whether that comes from segments long enough to show slow noise too.
    pub noise_is_sure: bool,
}

impl Holds {
    pub fn of(record: &Record) -> Self {
        Self::over(record, level_ranges(&record.input), &[])
    }

    /// The ranges that begin at `cuts` have an unknown drive, so they say nothing of the noise.
    pub fn over(record: &Record, ranges: Vec<Range<usize>>, cuts: &[usize]) -> Self {
        let before = record.initial_input.map(|input| Hold {
            rows: 0..0,
            input,
            level: record.output[0],
            is_settled: true,
        });
        let (noise_rms, noise_is_sure) = noise(record, &ranges, cuts);
        let mut all = Vec::from_iter(before);
        for rows in ranges {
            let input = mean(&record.input[rows.clone()]);
            let from = all
                .last()
                .map_or(record.output[0], |last: &Hold| last.level);
            let mut hold = Hold {
                rows,
                input,
                level: 0.0,
                is_settled: false,
            };
            let tail = &record.output[hold.tail()];
            hold.level = mean(tail);
            hold.is_settled = hold.rows.len() >= MIN_ROWS && {
                let (early, late) = tail.split_at(tail.len() / 2);
                let drift = 2.0 * (mean(late) - mean(early)).abs();
                drift <= SETTLED_FRACTION * (hold.level - from).abs() + 4.0 * noise_rms
            };
            all.push(hold);
        }
        Self {
            all,
            noise_rms,
            noise_is_sure,
        }
    }

    /// Whether residuals of this RMS hold a misfit as well as the noise.
    pub fn is_exceeded_by(&self, residual_rms: f64) -> bool {
        residual_rms > 1.5 * self.noise_rms
    }

    /// Each hold but the first, after the one before it.
    pub fn steps(&self) -> impl Iterator<Item = (&Hold, &Hold)> + Clone {
        self.all.iter().zip(&self.all[1..])
    }
}

fn level_ranges(input: &[f64]) -> Vec<Range<usize>> {
    const PROBES: usize = 255;
    // A second difference is blind to a ramp, and its lower quartile to the steps.
    let triples = input.windows(3).step_by(input.len().div_ceil(PROBES));
    let mut bends: Vec<f64> = triples.map(|u| (u[0] - 2.0 * u[1] + u[2]).abs()).collect();
    let (low, high) = extremes(input);
    bends.sort_by(f64::total_cmp);
    let wander = (WANDER_BENDS * bends[bends.len() / 4]).min(0.1 * (high - low));
    let max_fraction = 0.02 * (high - low);

    let (mut ranges, mut start) = (Vec::new(), 0);
    for (row, &value) in input.iter().enumerate() {
        let allowed = wander.max((WANDER_FRACTION * input[start].abs()).min(max_fraction));
        if (value - input[start]).abs() > allowed {
            ranges.push(start..row);
            start = row;
        }
    }
    ranges.push(start..input.len());
    ranges
}

/// The very end of a hold is left out, since an input that is logged late puts the next step there.
/// So is a motor at rest, whose encoder is silent.
fn noise(record: &Record, ranges: &[Range<usize>], cuts: &[usize]) -> (f64, bool) {
    const SURE_ROWS: usize = 16;
    let (mut squares, mut freedom, mut segments) = (0.0, 0, 0);
    let is_driven = |row: usize| record.input[row] != 0.0 && cuts.binary_search(&row).is_err();
    for rows in ranges.iter().filter(|rows| is_driven(rows.start)) {
        let late = rows.start + rows.len() * 6 / 10..rows.start + rows.len() * 9 / 10;
        if late.len() < 3 {
            continue;
        }
        let output = &record.output[late.clone()];
        let counts: Vec<f64> = (0..late.len()).map(|count| count as f64).collect();
        if let Some(line) = Line::through(&counts, output) {
            let error =
                |(count, y): (&f64, &f64)| (y - line.intercept - line.slope * count).powi(2);
            squares += counts.iter().zip(output).map(error).sum::<f64>();
            freedom += late.len() - 2;
            segments += 1;
        }
    }
    let is_sure = freedom >= SURE_ROWS * segments.max(1);
    ((squares / freedom.max(1) as f64).sqrt(), is_sure)
}
