//! From several starts to the best fit, and to the others that the data cannot rule out.

use super::evidence::Evidence;
use super::model::*;
use super::problem::{COLUMNS, Problem};
use crate::fit::dot;
use crate::jackknife::Jackknife;

const MAX_ITERATIONS: usize = 25;
const EXPLORING_ITERATIONS: usize = 6;
/// Values of [`RIPPLE`].
const NO_FADING: f64 = -3.0;
const IDEAL_FADING: f64 = 0.0;
/// A drag that rises with the speed squared must stand this far out of its own uncertainty.
const CLEAR_QUADRATIC: f64 = 4.0;
/// And be this fraction of all drag at the top speed: a winding that warms gives a few percent.
const MIN_QUADRATIC_FRACTION: f64 = 0.1;

pub(super) struct Fit {
    pub evidence: Evidence,
    pub unknowns: Unknowns,
    /// The best fit with a drag that rises with the speed squared, whether or not that was kept.
    pub richer: Unknowns,
    /// The fraction of the current's variation that the model leaves unexplained, RMS.
    pub current_misfit: f64,
    /// The usual residual in the transients, in standard deviations of the noise.
    pub transient_misfit: f64,
    pub jackknife: Jackknife<COLUMNS>,
    noise_variance: f64,
}

impl Fit {
    /// Of the value with this gradient: by the noise, or by the spread between steps if that is more.
    pub fn variance(&self, gradient: &Unknowns) -> f64 {
        let by_noise = self.noise_variance * self.jackknife.noise_variance(gradient);
        by_noise.max(self.jackknife.spread_variance(gradient))
    }
}

pub(super) fn fit(evidence: Evidence) -> Option<Fit> {
    let (guessed, weights) = (evidence.priors.map(|it| it.centre), Vec::new());
    let mut problem = Problem { evidence, weights };
    problem.weigh(&guessed);
    let mut unknowns = explore(&problem, guessed)?;
    unknowns = problem.descend(unknowns, MAX_ITERATIONS, &[]).0;
    problem.remove_ripple(&unknowns);
    let mut transient_misfit = 0.0;
    for _ in 0..2 {
        problem.weigh(&unknowns);
        transient_misfit = problem.follow_misfit(&unknowns);
        unknowns = problem.descend(unknowns, MAX_ITERATIONS, &[]).0;
    }
    let (richer, quadratic) = (unknowns, DRAG[2]);
    let (mut jackknife, mut noise_variance) = problem.jackknife(&unknowns);
    let gradient: Unknowns = std::array::from_fn(|it| f64::from(it == quadratic));
    let min_a = (CLEAR_QUADRATIC * (noise_variance * jackknife.noise_variance(&gradient)).sqrt())
        .max(MIN_QUADRATIC_FRACTION * DRAG.map(|part| unknowns[part]).iter().sum::<f64>());
    if unknowns[quadratic] < min_a {
        problem.evidence.believe(quadratic, 0.0, 0.0);
        unknowns[quadratic] = 0.0;
        unknowns = problem.descend(unknowns, MAX_ITERATIONS, &[]).0;
        (jackknife, noise_variance) = problem.jackknife(&unknowns);
    }
    let measured_a = Vec::from_iter(problem.blocks().map(|it| it.current_a));
    let [errors] = problem.errors(&[unknowns]);
    let errors_a = Vec::from_iter(errors.into_iter().step_by(2));
    Some(Fit {
        evidence: problem.evidence,
        unknowns,
        richer,
        current_misfit: (dot(&errors_a, &errors_a) / dot(&measured_a, &measured_a)).sqrt(),
        transient_misfit,
        jackknife,
        noise_variance,
    })
}

/// The best of a few starts. The step fit cannot tell a winding's lag from a driver's, so each
/// gets a turn at it. A drop that fades over a wide range of current passes for resistance,
/// which is a trap, so those two first do without the fading. But the ripple of a winding that
/// is as quick as the PWM does fade it that widely, so the last starts are such windings, one with
/// half of the resistance that shows.
fn explore(problem: &Problem, guessed: Unknowns) -> Option<Unknowns> {
    let Evidence { guess, frame, .. } = problem.evidence;
    let visible_s = |fraction: f64| (fraction * guess.lag_s).max(3e-4);
    let starts = [
        (visible_s(0.1), 0.9 * guess.lag_s, NO_FADING, 1.0),
        (visible_s(0.9), 0.1 * guess.lag_s, NO_FADING, 1.0),
        (1.0 / frame.pwm_hz, guess.lag_s, IDEAL_FADING, 1.0),
        (4.0 / frame.pwm_hz, guess.lag_s, IDEAL_FADING, 0.5_f64),
    ];
    let starts = starts.into_iter().filter(|start| start.0 > 0.0);
    let ends = starts.map(|(winding_s, delay_s, fading, resistance_fraction)| {
        let mut start = guessed;
        start[RESISTANCE] += resistance_fraction.ln();
        start[WINDING_TIME] = winding_s.ln();
        start[DELAY] = delay_s / frame.tick_s;
        start[RIPPLE] = fading;
        let held = [RIPPLE, WINDING_TIME, KNEE, DROP[1], CURRENT_LAG, LOAD_LAG];
        let (mut rough, _) = problem.descend(start, EXPLORING_ITERATIONS, &held);
        rough[RIPPLE] = IDEAL_FADING;
        problem.descend(rough, EXPLORING_ITERATIONS, &held[2..])
    });
    Some(ends.min_by(|a, b| a.1.total_cmp(&b.1))?.0)
}
