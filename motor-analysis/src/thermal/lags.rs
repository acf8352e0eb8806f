//! The winding's temperature as one or two lags, fitted to the volts of each segment.

use std::array::from_fn;

use super::{COPPER_PER_K, Segment};
use crate::fit::{Gram, LeastSquares, Next, NormalEquations, dot, minimise};

/// The logarithms of a thermal resistance and of its time constant, for each of two lags.
pub type Unknowns = [f64; 4];
/// The cold resistance, Ke, the change of Ke with each lag's temperature, and the lag of the
/// speed's reading, which also stands for the inductance.
const LINEAR: usize = 5;
const COLUMNS: usize = LINEAR + 4 + 1;

/// The losses follow the resistance in so many parts of a segment.
const PARTS: u8 = 4;
/// Keeps a trial that runs away finite.
const HOTTEST_K: f64 = 1e3;
/// Brushes wander, so a longer segment is no more exact.
const LONGEST_AVERAGE_S: f64 = 3.0;
const SHORTEST_LAG_S: f64 = 0.5;
const LONGEST_LAG_S: f64 = 2e4;
const RESISTANCES_K_PER_W: [f64; 2] = [1e-3, 1e3];
const MAX_ITERATIONS: usize = 40;

#[derive(Clone, Copy)]
pub struct Lags<'a> {
    pub segments: &'a [Segment],
    pub count: usize,
    pub cold_ohm: f64,
}

#[derive(Clone)]
pub struct Fit {
    pub unknowns: Unknowns,
    pub linear: [f64; LINEAR],
    /// Weighted, for each segment that is a point.
    pub residuals: Vec<f64>,
}

impl Fit {
    pub fn cost(&self) -> f64 {
        dot(&self.residuals, &self.residuals)
    }
}

impl Lags<'_> {
    /// Of each lag, as the mean over each segment.
    pub fn rises_k(&self, unknowns: &Unknowns) -> Vec<[f64; 2]> {
        let [k_per_w, time_s]: [[f64; 2]; 2] =
            from_fn(|kind| from_fn(|lag| unknowns[2 * lag + kind].exp()));
        let (mut now_k, mut now_s) = ([0.0; 2], 0.0);
        let mean_rise_k = |segment: &Segment| {
            let pause_s = (segment.start_s - now_s).max(0.0);
            now_s = segment.start_s + segment.duration_s;
            now_k = from_fn(|lag| now_k[lag] * (-pause_s / time_s[lag]).exp());
            let (mut mean_k, part_s) = ([0.0; 2], segment.duration_s / f64::from(PARTS));
            for _ in 0..PARTS {
                let hot_ohm = self.cold_ohm * (1.0 + COPPER_PER_K * (now_k[0] + now_k[1]));
                for lag in 0..self.count {
                    let final_k = k_per_w[lag] * segment.rms_current_a.powi(2) * hot_ohm;
                    let lags = part_s / time_s[lag];
                    let change_k = (now_k[lag] - final_k) * (-lags).exp_m1();
                    mean_k[lag] += (final_k - change_k / lags) / f64::from(PARTS);
                    now_k[lag] = (now_k[lag] + change_k).min(HOTTEST_K);
                }
            }
            mean_k
        };
        self.segments.iter().map(mean_rise_k).collect()
    }

    /// The linear unknowns' columns, and then the volts that they have to explain.
    fn columns(&self, unknowns: &Unknowns) -> [Vec<f64>; LINEAR + 1] {
        let mut columns: [Vec<f64>; LINEAR + 1] = Default::default();
        let mut before_rad_s = 0.0;
        for (segment, [first_k, second_k]) in self.segments.iter().zip(self.rises_k(unknowns)) {
            let Some([volts, amps, rad_s, swing_rad_s]) = segment.means else {
                continue;
            };
            let heat_v = amps * self.cold_ohm * COPPER_PER_K * (first_k + second_k);
            let change = rad_s - std::mem::replace(&mut before_rad_s, rad_s);
            let rad_s2 = swing_rad_s.copysign(change) / segment.duration_s;
            let row = [
                amps,
                rad_s,
                rad_s * first_k,
                rad_s * second_k,
                rad_s2,
                volts - heat_v,
            ];
            let weight = weight(segment);
            (columns.iter_mut().zip(row)).for_each(|(column, it)| column.push(weight * it));
        }
        columns
    }

    fn evaluate(&self, unknowns: Unknowns) -> Fit {
        let (columns, mut gram) = (self.columns(&unknowns), Gram::new());
        gram.add_rows(columns.each_ref().map(Vec::as_slice));
        gram.sweep_each(0..LINEAR);
        let linear = from_fn(|it| gram.coefficient(it));
        Fit {
            unknowns,
            linear,
            residuals: residuals(&columns, linear),
        }
    }

    /// The best of the descents from `starts`.
    pub fn fit(mut self, starts: impl IntoIterator<Item = Unknowns>) -> Option<Fit> {
        let descend = |start| {
            let start = self.evaluate(start);
            minimise(&mut self, start, MAX_ITERATIONS)
        };
        let fits = starts.into_iter().map(descend);
        (fits.filter(|it| it.cost().is_finite())).min_by(|a, b| a.cost().total_cmp(&b.cost()))
    }

    /// Of the value with this gradient, for residuals of unit variance.
    pub fn variance(&self, fit: &Fit, gradient: Unknowns) -> f64 {
        let mut gram = self.linearise(fit);
        let mut columns = LINEAR..LINEAR + 2 * self.count;
        gram.sweep_each(columns.clone());
        let covariances = |i| from_fn::<_, 4, _>(|j| gram.covariance(LINEAR + i, LINEAR + j));
        match columns.all(|it| gram.is_swept(it)) {
            true => dot(
                &gradient,
                &from_fn::<_, 4, _>(|i| dot(&gradient, &covariances(i))),
            ),
            false => f64::INFINITY,
        }
    }
}

pub fn weight(segment: &Segment) -> f64 {
    segment.duration_s.min(LONGEST_AVERAGE_S).sqrt()
}

fn residuals(columns: &[Vec<f64>; LINEAR + 1], linear: [f64; LINEAR]) -> Vec<f64> {
    let explained = |row: usize| dot(&linear, &from_fn::<_, LINEAR, _>(|it| columns[it][row]));
    let volts = columns[LINEAR].iter().enumerate();
    volts.map(|(row, volts)| volts - explained(row)).collect()
}

impl LeastSquares<COLUMNS> for Lags<'_> {
    type Point = Fit;
    const INITIAL_DAMPING: f64 = 1e-4;

    fn cost(&self, at: &Fit) -> f64 {
        at.cost()
    }

    fn tolerance(&self, at: &Fit) -> f64 {
        1e-3 * at.cost() / at.residuals.len() as f64
    }

    fn linearise(&self, at: &Fit) -> Gram<COLUMNS> {
        const STEP: f64 = 1e-5;
        let derivative = |index: usize| {
            let mut stepped = at.unknowns;
            stepped[index] += STEP;
            let moved = residuals(&self.columns(&stepped), at.linear);
            Vec::from_iter((at.residuals.iter().zip(moved)).map(|(it, moved)| (it - moved) / STEP))
        };
        let derivatives = Vec::from_iter((0..2 * self.count).map(derivative));
        let (columns, mut gram) = (self.columns(&at.unknowns), Gram::new());
        gram.add_rows(from_fn(|it| match it {
            ..LINEAR => &columns[it][..],
            _ if it == COLUMNS - 1 => &at.residuals,
            _ => derivatives.get(it - LINEAR).map_or(&[][..], Vec::as_slice),
        }));
        gram.sweep_each(0..LINEAR);
        gram
    }

    fn step(&mut self, from: &Fit, equations: &NormalEquations<COLUMNS>) -> Next<Fit> {
        let ranges = [RESISTANCES_K_PER_W, [SHORTEST_LAG_S, LONGEST_LAG_S]];
        let (step, _) = equations.solve::<4>(from_fn(|it| match it < 2 * self.count {
            true => ranges[it % 2].map(|end| (end.ln() - from.unknowns[it]).clamp(-1.0, 1.0)),
            false => [0.0; 2],
        }));
        Next::Trial(self.evaluate(from_fn(|it| from.unknowns[it] + step[it])))
    }
}
