//! A gain that depends on the input's level, or a ramp time that depends on the direction.
//!
//! The input's range is cut at the levels it dwells at. Each slice drives its own copy of the
//! plant, and a regression of the residuals on those copies gives each slice's gain.

use super::evidence::{Evidence, Finding};
use super::misfit::Misfit;
use crate::fit::input::Edge;
use crate::warning::Cause;

const LEVELS: usize = 9;
/// A level is dwelt at if it is held, in all, for this many times the delay plus the ramp time.
const DWELL: f64 = 2.0;
/// An input that passes through a level in less than this many of them does not hold it at all.
const PASSING: f64 = 0.5;
/// Fractions of the steepest slice's gain: below the first a slice differs, below the second it is flat.
const DIFFERENT: f64 = 0.8;
const FLAT: f64 = 0.5;
/// The ratio of the ramp times in the two directions that is worth a remark.
const UNEQUAL_RAMP_RATIO: f64 = 1.4;
/// Gains are unsafe if the plant can be this many times stronger or faster than the model.
const UNDERSTATED: f64 = 1.4;
/// An input is a ramp if no step of it is this fraction of its range.
const RAMP_STEP: f64 = 0.1;

/// A part of the input's range, with its gain as a fraction of the model's.
struct Slice {
    inputs: [f64; 2],
    gain: f64,
    chance: f64,
}

/// Takes whatever it reports out of `misfit`.
pub(super) fn check(evidence: &Evidence, misfit: &mut Misfit) -> Vec<Finding> {
    let (input, plant) = (evidence.samples.input, evidence.curve.plant);
    let levels = dwelling_levels(evidence);
    let mut columns: Vec<Vec<f64>> = (levels.windows(2))
        .map(|ends| {
            let within = |level: f64| level.max(ends[0]).min(ends[1]);
            let slice = |edge: &Edge| Edge {
                level: within(edge.level) - within(0.0),
                ..*edge
            };
            let [response, ..] =
                misfit.response(&Vec::from_iter(input.edges.iter().map(slice)), plant);
            response
        })
        .collect();
    let slices = columns.len();
    // The derivative by the delay is negative while the response rises.
    let [_, by_ramp, by_delay] = misfit.response(&input.edges, plant);
    let by_direction = by_ramp
        .iter()
        .zip(&by_delay)
        .map(|(ramp, delay)| -ramp * delay.signum())
        .collect();
    columns.extend([by_ramp, by_delay, by_direction]);
    let explanation = misfit.explain(&columns);

    let slices: Vec<Slice> = (0..slices)
        .filter(|&i| explanation.resolves(i))
        .map(|i| {
            let (excess, chance) = explanation.sum(i..i + 1);
            let inputs = [levels[i], levels[i + 1]].map(|level| level + input.initial);
            Slice {
                inputs,
                gain: 1.0 + excess,
                chance,
            }
        })
        .collect();
    let mut findings = Vec::from_iter(uneven_gain(&slices));
    // Only whole steps both ways can tell the directions apart.
    let [rises, falls] = [1.0, -1.0].map(|sign: f64| {
        input
            .steps()
            .map(|(_, step)| (sign * step).max(0.0).powi(2))
            .sum()
    });
    if f64::min(rises, falls) > 0.05 * f64::max(rises, falls) {
        findings.extend(unequal_ramp_times(
            explanation.sum(columns.len() - 1..columns.len()),
        ));
    }
    if !findings.is_empty() {
        misfit.errors = explanation.remainder;
    }
    findings
}

/// A dead band that swallows the first of several equal stairs fits as a delay of one stair,
/// and leaves nothing in the residuals.
pub(super) fn hidden_dead_band(&Evidence { samples, curve, .. }: &Evidence) -> Option<Finding> {
    let [first, second, ..] = samples.input.edges[..] else {
        return None;
    };
    let stair_s = second.time_s - first.time_s;
    let grows = (samples.input.edges.iter()).any(|edge| edge.level.abs() > 1.5 * first.level.abs());
    let from_rest = samples.input.initial.abs() < first.level.abs();
    let settles = stair_s > DWELL * curve.plant.ramp_time_s.max(samples.period_s);
    (grows && from_rest && settles && curve.plant.delay_s > 0.9 * stair_s)
        .then(|| Finding::new(Cause::FirstStepIgnored, true))
}

/// On a slow ramp from rest, a dead band and a delay look exactly alike.
pub(super) fn slow_ramp(&Evidence { samples, curve, .. }: &Evidence) -> Option<Finding> {
    let (input, plant) = (samples.input, curve.plant);
    let range = input.range();
    let gentle = input
        .steps()
        .all(|(_, step)| step.abs() < RAMP_STEP * range);
    let halfway = (input.edges.iter()).find(|edge| edge.level.abs() > range / 2.0)?;
    let slow = halfway.time_s - samples.first_edge_s() > plant.delay_s + plant.ramp_time_s;
    let one_way = input.edges.last()?.level.abs() > (1.0 - RAMP_STEP) * range;
    let from_rest = input.initial.abs() < RAMP_STEP * range;
    (gentle && slow && one_way && from_rest).then(|| Finding::new(Cause::SlowRampFromRest, true))
}

/// In ascending order, relative to the initial input.
fn dwelling_levels(&Evidence { samples, curve, .. }: &Evidence) -> Vec<f64> {
    let (lowest, highest) = samples.input.extremes();
    let lag_s = curve.plant.delay_s + curve.plant.ramp_time_s;
    let needed_s = DWELL * lag_s;
    let initial = (0.0, needed_s.max(samples.first_edge_s() - samples.start_s));
    let holds = Vec::from_iter(
        [initial]
            .into_iter()
            .chain(samples.input.holds(samples.end_s())),
    );
    let bin = |&(level, _): &(f64, f64)| {
        let place = (level - lowest) / (highest - lowest) * (LEVELS - 1) as f64;
        (place.round() as usize).min(LEVELS - 1)
    };
    let visits = Vec::from_iter(holds.chunk_by(|a, b| bin(a) == bin(b)));
    let mut bins = [(0.0, 0.0); LEVELS];
    for (index, visit) in visits.iter().enumerate() {
        let [from, here, to] = [
            index.saturating_sub(1),
            index,
            (index + 1).min(visits.len() - 1),
        ]
        .map(|index| bin(&visits[index][0]));
        let visit_s: f64 = visit.iter().map(|(_, hold_s)| hold_s).sum();
        // On a slewing edge, a second lag would pass for a change of gain.
        if visit_s >= PASSING * lag_s || !(from.min(to) + 1..from.max(to)).contains(&here) {
            bins[here].0 += visit
                .iter()
                .map(|(level, hold_s)| level * hold_s)
                .sum::<f64>();
            bins[here].1 += visit_s;
        }
    }
    let dwelt = bins.into_iter().filter(|&(_, total_s)| total_s >= needed_s);
    let mut levels: Vec<f64> = dwelt.map(|(area, total_s)| area / total_s).collect();
    // The noise on a measured input can spread one level over two bins.
    levels.dedup_by(|upper, lower| *upper - *lower < (highest - lowest) / (LEVELS + 1) as f64);
    levels
}

fn uneven_gain(slices: &[Slice]) -> Option<Finding> {
    let steepest = slices
        .iter()
        .max_by(|a, b| (a.gain - a.chance).total_cmp(&(b.gain - b.chance)))?;
    let flattest = slices
        .iter()
        .min_by(|a, b| (a.gain + a.chance).total_cmp(&(b.gain + b.chance)))?;
    let fraction = (flattest.gain / steepest.gain).max(0.0);
    let chance = flattest.chance.hypot(steepest.chance);
    let clear = steepest.gain > steepest.chance && steepest.gain - flattest.gain > chance;
    if !clear || fraction > DIFFERENT {
        return None;
    }
    let reach = |slice: &Slice| (slice.inputs[0] + slice.inputs[1]).abs();
    let (inputs, gain_pct) = (flattest.inputs, 100.0 * fraction);
    let cause = match (fraction < FLAT, reach(flattest) > reach(steepest)) {
        (true, true) => Cause::FlatAtHighInput { inputs, gain_pct },
        (true, false) => Cause::FlatAtLowInput { inputs, gain_pct },
        (false, _) => Cause::GainVariesWithInput { inputs, gain_pct },
    };
    Some(Finding::new(
        cause,
        steepest.gain - steepest.chance > UNDERSTATED,
    ))
}

/// `excess` is the logarithm of the rising input's ramp time over the model's.
fn unequal_ramp_times((excess, chance): (f64, f64)) -> Option<Finding> {
    let ratio = (2.0 * excess.abs()).exp();
    let cause = Cause::UnequalDirections {
        is_rising_slower: excess > 0.0,
        ratio: ratio.min(99.0),
    };
    (excess.abs() > chance && ratio > UNEQUAL_RAMP_RATIO)
        .then(|| Finding::new(cause, excess.abs() > UNDERSTATED.ln()))
}
