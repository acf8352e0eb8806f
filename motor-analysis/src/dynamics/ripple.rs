//! Speed ripple that repeats with the shaft's angle: uneven poles, runout and cogging.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::record::{Tachometer, white_noise};
use super::trace::Trace;
use crate::fit::{dot, median};

/// A longer period is divided into this many sectors.
const MAX_SECTORS: u64 = 32;
const MIN_READINGS_A_SECTOR: usize = 4;
/// A residual this many times the usual size is no noise.
const WILD_RESIDUAL: f64 = 10.0;

/// Leaves out the lone readings that nothing explains, and sets the `ripple` of the rest, given
/// how far each is from a model, as a fraction of its speed.
pub(crate) fn clean(trace: &mut Trace, mut excess: Vec<f64>, tachometer: &Tachometer) {
    // Misfit changes smoothly from one reading to the next, and a bounce does not.
    let jump = |index: usize| {
        let near = &excess[index.saturating_sub(2)..excess.len().min(index + 3)];
        (excess[index] - median(&mut near.to_vec())).abs()
    };
    let limit = WILD_RESIDUAL * white_noise(&excess).max(0.002);
    let is_wild: Vec<bool> = (0..excess.len()).map(|index| jump(index) > limit).collect();
    trace.reject(|index| is_wild[index]);
    let mut kept = is_wild.iter().map(|is_wild| !is_wild);
    excess.retain(|_| kept.next().unwrap_or(true));
    // A reported speed does not say where the shaft is.
    if !tachometer.is_reported() {
        learn(trace, excess, tachometer.pulses_per_rev);
    }
}

/// A disc behind a gearbox repeats many times a turn, and the shaft's runout once, so there may be
/// two patterns.
fn learn(trace: &mut Trace, mut excess: Vec<f64>, pulses_per_rev: u32) {
    for _ in 0..2 {
        let Some(pattern) = best_pattern(trace, &excess, pulses_per_rev.into()) else {
            return;
        };
        for (reading, excess) in trace.readings.iter_mut().zip(&mut excess) {
            let ripple = pattern.means[sector(reading.pulse, pattern.period)];
            reading.ripple += ripple;
            *excess -= ripple;
        }
    }
}

/// What seems to be the unevenness of a disc with few pulses.
#[derive(Debug, Clone, Copy)]
pub(super) struct Disc {
    pub pulses: u32,
    /// RMS, as a fraction of the speed.
    pub size: f64,
    /// The fraction of its power that its strongest harmonic has.
    pub largest_line: f64,
}

impl Disc {
    pub fn of(trace: &Trace, excess: &[f64]) -> Option<Self> {
        let means = best_pattern(trace, excess, MAX_SECTORS)?.means;
        let (count, squares) = (means.len(), dot(&means, &means));
        let power = |order: usize| {
            let wave = |index: usize| Complex64::cis(TAU * (order * index) as f64 / count as f64);
            let sum: Complex64 = (0..count).map(|it| means[it] * wave(it)).sum();
            sum.norm_sqr() * if 2 * order == count { 1.0 } else { 2.0 }
        };
        Some(Self {
            pulses: count as u32,
            size: (squares / count as f64).sqrt(),
            largest_line: (1..=count / 2).map(power).fold(0.0, f64::max) / (count as f64 * squares),
        })
    }
}

/// Each period is tried, and the Bayesian information criterion picks one, or none.
fn best_pattern(trace: &Trace, excess: &[f64], turn: u64) -> Option<Pattern> {
    let count = excess.len() as f64;
    let squares: f64 = excess.iter().map(|excess| excess * excess).sum();
    let periods = (2..=MAX_SECTORS.min(turn)).chain((turn > MAX_SECTORS).then_some(turn));
    let patterns = periods.filter_map(|period| Pattern::of(trace, excess, period));
    let patterns = patterns.chain(Pattern::of_runout(trace, excess, turn));
    let best = patterns
        .map(|pattern| {
            let left = (1.0 - pattern.explained / squares).max(1e-12);
            let cost = count * left.ln() + pattern.unknowns as f64 * count.ln();
            (cost, pattern)
        })
        .filter(|(cost, _)| *cost < 0.0)
        .min_by(|a, b| a.0.total_cmp(&b.0));
    Some(best?.1)
}

struct Pattern {
    period: u64,
    /// For each sector, with a mean of zero: a ripple adds no turns.
    means: Vec<f64>,
    explained: f64,
    unknowns: usize,
}

impl Pattern {
    fn of(trace: &Trace, excess: &[f64], period: u64) -> Option<Self> {
        let mut sums = vec![(0.0, 0); period.min(MAX_SECTORS) as usize];
        for (reading, excess) in trace.readings.iter().zip(excess) {
            let (sum, count) = &mut sums[sector(reading.pulse, period)];
            (*sum, *count) = (*sum + excess, *count + 1);
        }
        let turns = trace.readings.last()?.pulse / period;
        let fewest = sums.iter().map(|(_, count)| *count).min()?;
        if fewest.min(turns as usize) < MIN_READINGS_A_SECTOR {
            return None;
        }
        let means = sums.iter().map(|(sum, count)| sum / *count as f64);
        let centre = means.clone().sum::<f64>() / sums.len() as f64;
        let means: Vec<f64> = means.map(|mean| mean - centre).collect();
        let explained = (means.iter().zip(&sums))
            .map(|(mean, (_, count))| mean * mean * *count as f64)
            .sum();
        Some(Self {
            period,
            unknowns: means.len(),
            means,
            explained,
        })
    }

    /// One sine wave a turn, which shows in fewer turns than a free pattern does.
    fn of_runout(trace: &Trace, excess: &[f64], turn: u64) -> Option<Self> {
        if turn <= MAX_SECTORS || trace.readings.last()?.pulse < 2 * turn {
            return None;
        }
        let wave = |sector: usize| Complex64::cis(TAU * sector as f64 / MAX_SECTORS as f64);
        let waves: Vec<Complex64> = (0..MAX_SECTORS as usize).map(wave).collect();
        let pairs = trace.readings.iter().zip(excess);
        let sum: Complex64 = pairs
            .map(|(it, excess)| excess * waves[sector(it.pulse, turn)])
            .sum();
        let size = 2.0 * sum.conj() / excess.len() as f64;
        Some(Self {
            period: turn,
            means: waves.iter().map(|wave| (size * wave).re).collect(),
            explained: (size * sum).re,
            unknowns: 2,
        })
    }
}

fn sector(pulse: u64, period: u64) -> usize {
    (pulse % period * period.min(MAX_SECTORS) / period) as usize
}
