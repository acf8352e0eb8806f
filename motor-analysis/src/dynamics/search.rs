//! Finding the shape that fits best: a coarse scan, then Levenberg–Marquardt.

use std::f64::consts::TAU;

use super::record::TICK_S;
use super::regression::{
    FASTEST_WINDING_S, MIN_CORNERS, Problem, Resonance, Shape, Solution, TERMS,
};
use crate::fit::{Gram, LeastSquares, Next, NormalEquations, minimise};

/// A shape as a vector, scaled so that a change of about 1 is a large one.
pub(super) const LOG_MECHANICAL: usize = 0;
pub(super) const WINDING: usize = 1;
pub(super) const DELAY: usize = 2;
pub(super) const LOG_NATURAL: usize = 3;
const LOG_DAMPING: usize = 4;
const SHAPES: usize = 5;
pub(super) const TIME_SCALE_S: f64 = 0.01;

/// The linear terms, the shape, and the residual.
pub(super) const COLUMNS: usize = TERMS + SHAPES + 1;

const FASTEST_MECHANICAL_S: f64 = 0.5e-3;
const LONGEST_DELAY_S: f64 = 0.25;
const RESONANCES_HZ: [f64; 2] = [3.0, 250.0];
const DAMPINGS: [f64; 2] = [0.01, 0.9];
const MAX_ITERATIONS: usize = 25;
/// Of any element of the shape's vector.
const MAX_STEP: f64 = 1.5;
/// The descent ends when a step gains less than this many noise variances.
const CONVERGED: f64 = 0.05;
/// Or this fraction of the cost. On a long record, smaller gains only chase a resonance in the noise.
const RELATIVE_TOLERANCE: f64 = 1e-5;

pub(super) fn rigid(problem: &Problem) -> Solution {
    let rungs = ladder(2.0 * TICK_S, longest_s(problem), 3.0);
    let shape = |mechanical_s, delay_s| Shape {
        mechanical_s,
        winding_s: None,
        delay_s,
        resonance: None,
    };
    let first = best(problem, rungs.map(|rung_s| shape(rung_s, TICK_S)));
    let found_s = first.shape.mechanical_s;
    let delayed = [0.005, 0.015, 0.04, 0.1]
        .map(|delay_s| shape((found_s - delay_s).max(0.3 * found_s), delay_s));
    descend(
        problem,
        best(problem, delayed.into_iter().chain([first.shape])),
    )
}

/// The best fit in which the winding has a lag of its own. A lag can pass for delay, or add to the
/// ramp time, so the search starts from each fraction of the delay.
pub(super) fn with_winding(problem: &Problem, plain: &Shape) -> Solution {
    let shapes = [0.1, 0.4, 0.7, 1.0, 1.5].map(|fraction: f64| {
        let winding_s = fraction * plain.delay_s.max(0.5 * TICK_S);
        Shape {
            mechanical_s: plain.mechanical_s + winding_s,
            winding_s: Some(winding_s),
            delay_s: (plain.delay_s - winding_s).max(0.0),
            ..*plain
        }
    });
    descend(problem, best(problem, shapes.into_iter()))
}

/// The best fit with a resonance that `readings_hz` can show, if any can.
pub(super) fn resonant(problem: &Problem, rigid: &Shape, readings_hz: f64) -> Option<Solution> {
    // To a rigid fit, a slow swing with the encoder beyond it is a delay, taken from the ramp time.
    let undelayed = Shape {
        mechanical_s: rigid.mechanical_s + rigid.delay_s,
        delay_s: 0.0,
        ..*rigid
    };
    let bases = [rigid, &undelayed];
    let bases = &bases[..1 + usize::from(rigid.delay_s > 0.2 * rigid.mechanical_s)];
    let lowest_hz = RESONANCES_HZ[0].max(MIN_CORNERS / (TAU * undelayed.mechanical_s));
    let highest_hz = RESONANCES_HZ[1].min(0.3 * readings_hz);
    // A coupling makes the start of a step quicker, which a rigid fit pays for with its delay.
    let rungs =
        ladder(lowest_hz, highest_hz, 1.2).flat_map(|hz| bases.iter().map(move |it| (hz, *it)));
    let shapes = rungs.map(|(natural_hz, base)| Shape {
        resonance: Some(Resonance {
            natural_rad_s: TAU * natural_hz,
            damping: 0.15,
        }),
        winding_s: Some(rigid.lag_s().max(0.3 * TICK_S)),
        ..*base
    });
    (lowest_hz < highest_hz).then(|| descend(problem, best(problem, shapes)))
}

fn ladder(from: f64, to: f64, ratio: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(from), move |rung| {
        Some(rung * ratio).filter(|it| *it <= to)
    })
}

/// There is at least one shape.
fn best(problem: &Problem, shapes: impl Iterator<Item = Shape>) -> Solution {
    let solutions = shapes.map(|shape| problem.solve(shape));
    let best = solutions.min_by(|a, b| a.squares.total_cmp(&b.squares));
    best.expect("every ladder has a first rung")
}

fn longest_s(problem: &Problem) -> f64 {
    let ticks = problem.traces.iter().map(|trace| trace.input.len()).max();
    20.0 * TICK_S * ticks.unwrap_or(1) as f64
}

pub(super) fn descend(mut problem: &Problem, from: Solution) -> Solution {
    minimise(&mut problem, from, MAX_ITERATIONS)
}

impl LeastSquares<COLUMNS> for &Problem {
    type Point = Solution;
    const INITIAL_DAMPING: f64 = 1e-4;

    fn cost(&self, at: &Solution) -> f64 {
        at.squares
    }

    fn tolerance(&self, at: &Solution) -> f64 {
        at.squares * RELATIVE_TOLERANCE.max(CONVERGED / at.columns.measured.len() as f64)
    }

    fn linearise(&self, at: &Solution) -> Gram<COLUMNS> {
        let mut gram = Gram::new();
        with_jacobian(self, at, |columns| gram.add_rows(columns));
        gram.sweep_each(0..TERMS);
        gram
    }

    fn step(&mut self, from: &Solution, equations: &NormalEquations<COLUMNS>) -> Next<Solution> {
        let (here, bounds) = (vector(&from.shape), bounds(self));
        let room = |it: usize| bounds[it].map(|end| (end - here[it]).clamp(-MAX_STEP, MAX_STEP));
        let (step, _) = equations.solve::<SHAPES>(std::array::from_fn(room));
        let there = |it: usize| (here[it] + step[it]).clamp(bounds[it][0], bounds[it][1]);
        Next::Trial(self.solve(shape(std::array::from_fn(there), &from.shape)))
    }
}

/// `work` is given the Jacobian's columns, and the residual.
pub(super) fn with_jacobian<T>(
    problem: &Problem,
    solution: &Solution,
    work: impl FnOnce([&[f64]; COLUMNS]) -> T,
) -> T {
    const DIFFERENCE_STEP: f64 = 1e-5;
    let residuals = solution.residuals();
    let by_shape: [Vec<f64>; SHAPES] = std::array::from_fn(|index| {
        let is_absent = match index {
            WINDING => solution.shape.winding_s.is_none(),
            _ => index >= LOG_NATURAL && solution.shape.resonance.is_none(),
        };
        if is_absent {
            return Vec::new();
        }
        let mut stepped = vector(&solution.shape);
        stepped[index] += DIFFERENCE_STEP;
        let moved = problem.columns(&shape(stepped, &solution.shape));
        let moved = moved.residuals(&solution.coefficients);
        let pairs = residuals.iter().zip(moved);
        pairs
            .map(|(here, there)| (here - there) / DIFFERENCE_STEP)
            .collect()
    });
    let mut columns = (solution.columns.terms.iter().chain(&by_shape)).map(Vec::as_slice);
    work(std::array::from_fn(|_| {
        columns.next().unwrap_or(&residuals)
    }))
}

type Vector = [f64; SHAPES];

fn bounds(problem: &Problem) -> [[f64; 2]; SHAPES] {
    let mut bounds = [[0.0; 2]; SHAPES];
    bounds[LOG_MECHANICAL] = [FASTEST_MECHANICAL_S, longest_s(problem)].map(f64::ln);
    bounds[WINDING] = [FASTEST_WINDING_S, LONGEST_DELAY_S].map(|time_s| time_s / TIME_SCALE_S);
    bounds[DELAY] = [0.0, LONGEST_DELAY_S / TIME_SCALE_S];
    bounds[LOG_NATURAL] = RESONANCES_HZ.map(|natural_hz| (TAU * natural_hz).ln());
    bounds[LOG_DAMPING] = DAMPINGS.map(f64::ln);
    bounds
}

fn vector(shape: &Shape) -> Vector {
    let mut vector = [0.0; SHAPES];
    vector[LOG_MECHANICAL] = shape.mechanical_s.ln();
    vector[WINDING] = shape.lag_s() / TIME_SCALE_S;
    vector[DELAY] = shape.delay_s / TIME_SCALE_S;
    let resonance = shape.resonance.map(|it| [it.natural_rad_s, it.damping]);
    let [natural_rad_s, damping] = resonance.unwrap_or([TAU * RESONANCES_HZ[0], DAMPINGS[0]]);
    (vector[LOG_NATURAL], vector[LOG_DAMPING]) = (natural_rad_s.ln(), damping.ln());
    vector
}

fn shape(vector: Vector, like: &Shape) -> Shape {
    Shape {
        mechanical_s: vector[LOG_MECHANICAL].exp(),
        winding_s: like.winding_s.map(|_| vector[WINDING] * TIME_SCALE_S),
        delay_s: vector[DELAY] * TIME_SCALE_S,
        resonance: like.resonance.map(|_| Resonance {
            natural_rad_s: vector[LOG_NATURAL].exp(),
            damping: vector[LOG_DAMPING].exp(),
        }),
    }
}
