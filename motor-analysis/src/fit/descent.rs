//! Gauss-Newton descent to the bottom of one valley, inside a box-shaped trust region.
//!
//! The box serves three ends: it keeps the delay from going negative, it can hold the delay
//! between two kinks of the cost, and it shrinks when a step fails.

use std::ops::RangeInclusive;

use super::curve::Curve;
use super::gram::Gram;
use super::linearised::{COLUMNS, DELAY, RAMP, Start, TRANSIENT_DELAY, Trial, with_linear_change};
use super::samples::Samples;

const MAX_TRIALS: usize = 40;
/// Done when the next step would gain less than this many noise variances: it is then under
/// a seventh of a standard error long, and is taken on trust.
const TOLERANCE: f64 = 0.02;
/// So is a step under this share of the trust region, along which the model is straight.
const SHORT_STEP: f64 = 1e-4;
/// The ramp time is sought from this many sample periods up to this many record lengths.
pub(super) const SHORTEST_RAMP: f64 = 0.1;
pub(super) const LONGEST_RAMP: f64 = 100.0;

/// A limit on the delay stays this many samples clear of a kink, to get its own side's slope.
pub(super) const KINK_CLEARANCE: f64 = 1e-6;

const SHAPE: [usize; 3] = [RAMP, DELAY, TRANSIENT_DELAY];
/// A value for each column of [`SHAPE`].
type Shape = [f64; 3];

/// Where the delay may lie: from zero until the first edge would leave the record.
pub(super) fn any_delay_s(samples: &Samples) -> RangeInclusive<f64> {
    0.0..=(samples.end_s() - samples.first_edge_s()).max(0.0)
}

pub(super) fn descend(
    samples: &Samples,
    mut from: Curve,
    start: Start,
    mut delay_s: RangeInclusive<f64>,
) -> Trial {
    let shortest_s = SHORTEST_RAMP * samples.period_s;
    let longest_s = LONGEST_RAMP * (samples.end_s() - samples.start_s);
    from.plant.ramp_time_s = from.plant.ramp_time_s.min(longest_s).max(shortest_s);
    from.plant.delay_s = from.plant.delay_s.min(*delay_s.end()).max(*delay_s.start());
    let mut best = Trial::new(samples, from, start);
    if from.plant.gain == 0.0 && start == Start::Moving {
        // The ramp time's column mixes two responses, in a ratio that is only now known.
        best = Trial::new(samples, best.curve, start);
    }

    let mut reach: Shape = [1.0; 3];
    for _ in 0..MAX_TRIALS {
        let Curve {
            plant,
            transient_delay_s,
            ..
        } = best.curve;
        let time_scale_s = plant.ramp_time_s + samples.period_s;
        let radius = [1.2, time_scale_s, time_scale_s];
        let room = [
            (
                (shortest_s / plant.ramp_time_s).ln(),
                (longest_s / plant.ramp_time_s).ln(),
            ),
            (
                delay_s.start() - plant.delay_s,
                delay_s.end() - plant.delay_s,
            ),
            // An input from before the record cannot take longer than the delay to arrive.
            (
                -transient_delay_s,
                (plant.delay_s - transient_delay_s).max(0.0),
            ),
        ];
        let limits = [0, 1, 2].map(|i| {
            let radius = radius[i] * reach[i];
            (room[i].0.max(-radius), room[i].1.min(radius))
        });
        let (step, solved) = best_step(&best, best.gram.clone(), &limits, [None; 3]);
        let next = stepped(&best, step, &solved);

        let promised = best.cost() - solved.unexplained();
        let noise_variance = best.cost() / samples.len() as f64;
        let length = [0, 1, 2].map(|i| step[i].abs() / radius[i]);
        let longest = length.into_iter().fold(0.0, f64::max);
        if promised <= TOLERANCE * noise_variance || longest < SHORT_STEP {
            // A long step that gains nothing runs along a flat valley, where trust is misplaced.
            if longest < 0.01 {
                let amplitudes = amplitudes(&best.curve);
                (0..3).for_each(|i| best.gram.subtract(SHAPE[i], step[i] * amplitudes[i]));
                best.curve = next;
            }
            break;
        }
        let trial = Trial::new(samples, next, start);
        if trial.cost() < best.cost() {
            best = trial;
            reach = reach.map(|reach| (1.5 * reach).min(1.0));
        } else if let Some(kink_s) = kink_crossed_s(plant.delay_s, step[1], samples.period_s) {
            delay_s = if step[1] > 0.0 {
                *delay_s.start()..=kink_s
            } else {
                kink_s..=*delay_s.end()
            };
        } else {
            // Kinks in the delays are the usual cause, so the ramp time keeps more freedom.
            let delay_reach = length[1].max(length[2]) / 4.0;
            reach = [longest / 2.0, delay_reach, delay_reach];
        }
    }
    best
}

/// The near side of the kink that a short step of the delay went over, if it did.
fn kink_crossed_s(delay_s: f64, step_s: f64, period_s: f64) -> Option<f64> {
    let kink_s = ((delay_s / period_s).round() - KINK_CLEARANCE * step_s.signum()) * period_s;
    let way = (kink_s - delay_s) / step_s;
    (step_s.abs() < period_s / 2.0 && way > 0.0 && way < 0.999).then_some(kink_s)
}

/// What each column of [`SHAPE`] is multiplied by in the model.
fn amplitudes(curve: &Curve) -> Shape {
    [curve.plant.gain, curve.plant.gain, curve.transient]
}

/// Solves the linearised problem within `limits`, returning the step and the solved system.
/// If the free optimum breaks limits, the true one lies on one of those it breaks.
fn best_step(
    at: &Trial,
    gram: Gram<COLUMNS>,
    limits: &[(f64, f64); 3],
    pinned: [Option<f64>; 3],
) -> (Shape, Gram<COLUMNS>) {
    let amplitudes = amplitudes(&at.curve);
    let mut solved = gram.clone();
    let free = [0, 1, 2].map(|i| pinned[i].is_none() && amplitudes[i] != 0.0);
    (0..3)
        .filter(|&i| free[i])
        .for_each(|i| solved.sweep(SHAPE[i]));
    let step = [0, 1, 2].map(|i| match free[i] {
        true => solved.coefficient(SHAPE[i]) / amplitudes[i],
        false => pinned[i].unwrap_or(0.0),
    });
    (0..3)
        .filter(|&i| free[i] && (step[i] < limits[i].0 || step[i] > limits[i].1))
        .map(|i| {
            let limit = step[i].max(limits[i].0).min(limits[i].1);
            let (mut gram, mut pinned) = (gram.clone(), pinned);
            gram.subtract(SHAPE[i], limit * amplitudes[i]);
            pinned[i] = Some(limit);
            best_step(at, gram, limits, pinned)
        })
        .min_by(|a, b| a.1.unexplained().total_cmp(&b.1.unexplained()))
        .unwrap_or((step, solved))
}

fn stepped(from: &Trial, step: Shape, solved: &Gram<COLUMNS>) -> Curve {
    let change = |column| solved.coefficient(column) - from.gram.coefficient(column);
    let mut curve = with_linear_change(from.curve, change);
    curve.plant.ramp_time_s *= step[0].exp();
    curve.plant.delay_s += step[1];
    curve.transient_delay_s += step[2];
    curve
}
