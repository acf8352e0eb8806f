//! Cross-spectra by Welch's method, with a window that shortens as the frequency rises.
//!
//! A window of a fixed number of cycles resolves the same fraction of every frequency, and leaves more
//! windows to average where the signal is weakest. That rules out one FFT for all, so each
//! frequency gets a transform of its own. Every signal is differenced first: that cancels in their
//! ratios, and keeps the large slow part of the speed from leaking into the small quick part.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use num_complex::Complex64;

use super::TRUSTED_COHERENCE;
use crate::dynamics::{BenchRecord, TICK_S};

pub(super) const LINES_A_DECADE: f64 = 48.0;
const CYCLES_A_WINDOW: f64 = 32.0;
const FEWEST_CYCLES: f64 = 3.0;
/// Long beside any delay, which would otherwise pass for noise.
const SHORTEST_WINDOW: usize = 512;
/// Overlapped by half, these give eleven averages. With fewer, noise alone could look coherent.
const FEWEST_WINDOWS: usize = 6;
/// Of the bit rate, at which the sequence has no power; and of the tick rate.
const HIGHEST_FRACTIONS: [f64; 2] = [0.7, 0.35];
/// This bounds the work.
const MAX_TICKS: usize = 300_000;

pub(super) struct Line {
    pub frequency_hz: f64,
    pub speed: Answer,
    pub current: Answer,
}

/// How one signal follows the duty.
pub(super) struct Answer {
    pub ratio: Complex64,
    pub coherence: f64,
    /// Of the ratio, from what the duty does not explain.
    pub variance: f64,
}

impl Answer {
    pub fn is_trusted(&self) -> bool {
        self.coherence >= TRUSTED_COHERENCE
    }
}

/// In rising order of frequency.
pub(super) fn lines(record: &BenchRecord, samples: Range<usize>, bit_s: f64) -> Vec<Line> {
    let changes = changes(record, samples);
    let longest = changes.len() / FEWEST_WINDOWS;
    if longest < SHORTEST_WINDOW {
        return Vec::new();
    }
    let lowest_hz = FEWEST_CYCLES / (longest as f64 * TICK_S);
    let highest_hz = (HIGHEST_FRACTIONS[0] / bit_s).min(HIGHEST_FRACTIONS[1] / TICK_S);
    let frequencies = (0..).map(|it| lowest_hz * 10_f64.powf(f64::from(it) / LINES_A_DECADE));
    let line = |frequency_hz: f64| {
        let length = (CYCLES_A_WINDOW / (frequency_hz * TICK_S)) as usize;
        line(
            &changes,
            frequency_hz,
            length.clamp(SHORTEST_WINDOW, longest),
        )
    };
    let wanted = frequencies.take_while(|it| *it <= highest_hz);
    wanted.filter_map(line).collect()
}

/// Of duty, speed and current on each tick. They are 0 where a sample was lost or the duty was not
/// applied, and the coherence shows what that costs.
fn changes(record: &BenchRecord, samples: Range<usize>) -> Vec<[f64; 3]> {
    let run = &record.run;
    let tick = |index: usize| ((run.time_s[index] - run.time_s[samples.start]) / TICK_S).round();
    let mut changes = Vec::new();
    for index in (samples.start + 1..samples.end).take(MAX_TICKS) {
        if tick(index) == tick(index - 1) + 1.0 && record.released[index - 1..=index] == [false; 2]
        {
            changes.resize(tick(index) as usize, [0.0; 3]);
            changes
                .push([run.duty, run.speed_rpm, run.current_a].map(|it| it[index] - it[index - 1]));
        }
    }
    changes
}

/// `None` where the duty has no power.
fn line(changes: &[[f64; 3]], frequency_hz: f64, length: usize) -> Option<Line> {
    let weight = |tick: usize| {
        let hann = (PI * (tick as f64 + 0.5) / length as f64).sin().powi(2);
        Complex64::from_polar(hann, -TAU * frequency_hz * TICK_S * tick as f64)
    };
    let kernel: Vec<Complex64> = (0..length).map(weight).collect();
    let (mut powers, mut crossed) = ([0.0; 3], [Complex64::ZERO; 3]);
    for window in changes.windows(length).step_by(length / 2) {
        let transform = |signal: usize| -> Complex64 {
            (window
                .iter()
                .zip(&kernel)
                .map(|(it, weight)| it[signal] * weight))
            .sum()
        };
        let transforms = [0, 1, 2].map(transform);
        for (signal, value) in transforms.iter().enumerate() {
            powers[signal] += value.norm_sqr();
            crossed[signal] += value * transforms[0].conj();
        }
    }
    let windows = ((changes.len() - length) / (length / 2) + 1) as f64;
    let answer = |signal: usize| {
        let coherence =
            crossed[signal].norm_sqr() / (powers[0] * powers[signal]).max(f64::MIN_POSITIVE);
        Answer {
            ratio: crossed[signal] / powers[0],
            coherence,
            variance: powers[signal] / powers[0] * (1.0 - coherence).max(1e-9) / windows,
        }
    };
    (powers[0] > 0.0).then(|| Line {
        frequency_hz,
        speed: answer(1),
        current: answer(2),
    })
}
