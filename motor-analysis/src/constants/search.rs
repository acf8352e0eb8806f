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
/// As a fraction of the resistance.
const STRAYED: f64 = 0.1;
/// In noise variances: a smaller difference of cost does not decide between two minima.
const UNDECIDED: f64 = 25.0;
/// Where the model leaves more of the current unexplained, the sensor does not show the winding's.
const MAX_CURRENT_MISFIT: f64 = 0.8;
/// In standard deviations of the noise: the most by which a model may miss, and still explain.
const MAX_TRANSIENT_MISFIT: f64 = 2.0;
/// The shape of the brushes' knee is a guess, so this fraction of their drop may be resistance, or the reverse.
const KNEE_DOUBT: f64 = 0.2;
/// A drag that rises with the speed squared must stand this far out of its own uncertainty.
const CLEAR_QUADRATIC: f64 = 4.0;
/// And be this fraction of all drag at the top speed: a winding that warms gives a few percent.
const MIN_QUADRATIC_FRACTION: f64 = 0.1;

pub(super) struct Fit {
    pub evidence: Evidence,
    pub unknowns: Unknowns,
    /// Other fits that the data cannot rule out.
    pub rivals: Vec<Unknowns>,
    /// The fraction of the current's variation that the model leaves unexplained, RMS.
    current_misfit: f64,
    /// The usual residual in the transients, in standard deviations of the noise.
    pub transient_misfit: f64,
    pub jackknife: Jackknife<COLUMNS>,
    noise_variance: f64,
}

impl Fit {
    pub fn explains_steps(&self) -> bool {
        self.transient_misfit <= MAX_TRANSIENT_MISFIT
    }

    pub fn follows_current(&self) -> bool {
        self.current_misfit <= MAX_CURRENT_MISFIT
    }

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
    let (unknowns, _) = problem.descend(explore(&problem, guessed)?, MAX_ITERATIONS, &[]);
    problem.remove_ripple(&unknowns);
    let refine = |problem: &mut Problem, from: Unknowns| {
        problem.weigh(&from);
        let misfit = problem.follow_misfit(&from);
        (problem.descend(from, MAX_ITERATIONS, &[]), misfit)
    };
    let ((mut unknowns, cost), _) = refine(&mut problem, unknowns);
    let mut rivals = Vec::new();
    if let Some((other, other_cost)) = second_opinion(&problem, unknowns, guessed) {
        let mut ends = [unknowns, other];
        if other_cost < cost {
            ends.reverse();
        }
        unknowns = ends[0];
        rivals.extend(((other_cost - cost).abs() < UNDECIDED).then_some(ends[1]));
    }
    let ((mut unknowns, _), transient_misfit) = refine(&mut problem, unknowns);
    let quadratic = DRAG[2];
    let (mut jackknife, mut noise_variance) = problem.jackknife(&unknowns);
    let gradient: Unknowns = std::array::from_fn(|it| f64::from(it == quadratic));
    let min_a = (CLEAR_QUADRATIC * (noise_variance * jackknife.noise_variance(&gradient)).sqrt())
        .max(MIN_QUADRATIC_FRACTION * DRAG.map(|part| unknowns[part]).iter().sum::<f64>());
    if unknowns[quadratic] < min_a {
        // Too faint to keep, it may yet matter beyond the measured speeds.
        rivals.push(unknowns);
        problem.evidence.believe(quadratic, 0.0, 0.0);
        unknowns[quadratic] = 0.0;
        unknowns = problem.descend(unknowns, MAX_ITERATIONS, &[]).0;
        (jackknife, noise_variance) = problem.jackknife(&unknowns);
    }
    let measured_a = Vec::from_iter(problem.blocks().map(|it| it.current_a));
    let peak_a = measured_a.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let doubt = (KNEE_DOUBT * unknowns[DROP[1]] / peak_a / unknowns[RESISTANCE].exp()).min(1.0);
    for change in [doubt, -doubt] {
        let mut rival = unknowns;
        rival[RESISTANCE] += change;
        rivals.push(rival);
    }
    let [errors] = problem.errors(&[unknowns]);
    let errors_a = Vec::from_iter(errors.into_iter().step_by(2));
    Some(Fit {
        evidence: problem.evidence,
        unknowns,
        rivals,
        current_misfit: (dot(&errors_a, &errors_a) / dot(&measured_a, &measured_a)).sqrt(),
        transient_misfit,
        jackknife,
        noise_variance,
    })
}

/// A fit that has strayed from what the steps plainly show may have ended in a false minimum, with
/// the drop standing in for resistance. So it is made again from there, with the weights that it ended on.
fn second_opinion(
    problem: &Problem,
    found: Unknowns,
    guessed: Unknowns,
) -> Option<(Unknowns, f64)> {
    let mut start = found;
    for unknown in [RESISTANCE, KE, INERTIA, RIPPLE, KNEE] {
        start[unknown] = guessed[unknown];
    }
    let has_strayed = (found[RESISTANCE] - guessed[RESISTANCE]).abs() > STRAYED;
    has_strayed.then(|| problem.descend(start, MAX_ITERATIONS, &[]))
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
