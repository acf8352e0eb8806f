//! The model's output for given times, and the coefficients that are linear once those are known.

use super::record::TICK_S;
use super::section::Section;
use super::trace::Trace;
use crate::fit::{Gram, add_scaled, dot};

/// The linear terms, in rpm for each unit of their column.
pub(super) const OFFSET: usize = 0;
pub(super) const GAIN: usize = 1;
/// The drag that rises with the square of the speed, as a fan's does.
pub(super) const CURVATURE: usize = 2;
/// The resonance's two terms, in s/ω and (s/ω)².
pub(super) const SWING: [usize; 2] = [3, 4];
/// The part of the dead time's and the brushes' drop that fades at low current.
pub(super) const FADED_DROP: usize = 5;
pub(super) const TERMS: usize = 6;

pub(super) const FASTEST_WINDING_S: f64 = 0.05e-3;

const MAX_DAMPING: f64 = 0.7;
/// A resonance lies at least this many times above the motor's own corner.
pub(super) const MIN_CORNERS: f64 = 2.5;
const MIN_SWING: f64 = 0.4;
/// Of the load to the rotor, which is about what a coupling's second term comes to.
const MAX_INERTIA_RATIO: f64 = 100.0;

/// The times that shape the response.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Shape {
    pub mechanical_s: f64,
    /// Empty where it cannot be told from delay.
    pub winding_s: Option<f64>,
    pub delay_s: f64,
    pub resonance: Option<Resonance>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Resonance {
    pub natural_rad_s: f64,
    pub damping: f64,
}

pub(super) struct Problem {
    pub traces: Vec<Trace>,
    /// The lowest and the highest level. The model is linear about their middle.
    pub speeds_rpm: [f64; 2],
    /// For each trace and tick, the square of the speed's distance from there. Empty where the
    /// run has too few levels to show a curve.
    pub squared_rpm: Vec<Vec<f64>>,
    /// Likewise, the fraction of the drop that has faded. Empty where none is seen to.
    pub faded: Vec<Vec<f64>>,
}

/// A value for each reading of every trace. What a trace's unknown start could explain is left out.
pub(super) struct Columns {
    /// Empty where the model has no such term.
    pub terms: [Vec<f64>; TERMS],
    pub measured: Vec<f64>,
}

pub(super) struct Solution {
    pub shape: Shape,
    pub coefficients: [f64; TERMS],
    pub columns: Columns,
    pub squares: f64,
}

impl Shape {
    /// The winding's, or one too short to show.
    pub fn lag_s(&self) -> f64 {
        self.winding_s.unwrap_or(FASTEST_WINDING_S)
    }
}

impl Problem {
    pub fn centre_rpm(&self) -> f64 {
        self.speeds_rpm[0].midpoint(self.speeds_rpm[1])
    }

    pub fn solve(&self, shape: Shape) -> Solution {
        let columns = self.columns(&shape);
        let [offset, gain, curvature, first, second, faded] = &columns.terms;
        let mut gram = Gram::new();
        gram.add_rows([
            offset,
            gain,
            curvature,
            first,
            second,
            faded,
            &columns.measured,
        ]);
        (0..TERMS).for_each(|term| gram.sweep(term));
        let coefficients = std::array::from_fn(|term| gram.coefficient(term));
        let residuals = columns.residuals(&coefficients);
        Solution {
            shape,
            coefficients,
            squares: dot(&residuals, &residuals),
            columns,
        }
    }

    pub fn columns(&self, shape: &Shape) -> Columns {
        let (mut terms, mut measured) = (<[Vec<f64>; TERMS]>::default(), Vec::new());
        let motor = Section::motor(shape.mechanical_s, shape.lag_s());
        let swings = shape.resonance.map(|it| {
            let swing = |numerator| Section::resonance(numerator, it.natural_rad_s, it.damping);
            [[0., 1., 0.], [0., 0., 1.]].map(swing)
        });
        let rows = self.traces.iter().map(|trace| trace.readings.len()).sum();
        for (index, trace) in self.traces.iter().enumerate() {
            let start = UnsettledStart::new(trace, shape.mechanical_s, rows);
            start.add(
                &mut measured,
                trace.readings.iter().map(|it| it.smooth_rpm()),
            );
            start.add(&mut terms[OFFSET], trace.readings.iter().map(|_| 1.0));

            let driven = Course::of(motor, delayed_change(&trace.input, shape.delay_s));
            start.add(&mut terms[GAIN], driven.as_read(trace, trace.input[0]));
            for (term, swing) in SWING.into_iter().zip(swings.into_iter().flatten()) {
                let swung = Course::of(swing, driven.speeds());
                start.add(&mut terms[term], swung.as_read(trace, 0.0));
            }
            for (term, inputs) in [(CURVATURE, &self.squared_rpm), (FADED_DROP, &self.faded)] {
                if let Some(input) = inputs.get(index) {
                    let response = Course::of(motor, input.iter().map(|it| it - input[0]));
                    start.add(&mut terms[term], response.as_read(trace, input[0]));
                }
            }
        }
        Columns { terms, measured }
    }
}

impl Columns {
    pub fn residuals(&self, coefficients: &[f64; TERMS]) -> Vec<f64> {
        let mut residuals = self.measured.clone();
        for (term, coefficient) in self.terms.iter().zip(coefficients) {
            add_scaled(&mut residuals, -coefficient, term);
        }
        residuals
    }
}

impl Solution {
    /// Whether the resonance is one: it rings, and changes the response markedly at its frequency.
    /// A well damped or a slight one only mops up some other misfit, as does one whose terms no
    /// coupling could have.
    pub fn swings(&self) -> bool {
        self.shape.resonance.is_some_and(|it| {
            let [first, second] =
                SWING.map(|term| self.coefficients[term] / self.coefficients[GAIN]);
            it.damping < MAX_DAMPING
                && it.natural_rad_s * self.shape.mechanical_s > MIN_CORNERS
                && first.hypot(second) / (2.0 * it.damping) > MIN_SWING
                && self.shape.mechanical_s > 2.0 * first / it.natural_rad_s
                && second.abs() < MAX_INERTIA_RATIO
        })
    }

    pub fn residuals(&self) -> Vec<f64> {
        self.columns.residuals(&self.coefficients)
    }
}

/// How a speed that had not settled before a trace dies away in its readings.
struct UnsettledStart {
    /// With a norm of 1, for as long as any is left.
    decay: Vec<f64>,
    /// Of all traces together.
    rows: usize,
}

impl UnsettledStart {
    fn new(trace: &Trace, mechanical_s: f64, rows: usize) -> Self {
        let first = trace.readings.first().map_or(0.0, |it| it.window[1]);
        let lags = (trace.readings.iter()).map(|it| (it.window[1] - first) * TICK_S / mechanical_s);
        let decay = lags.take_while(|lags| *lags < 20.0).map(|it| (-it).exp());
        let mut decay: Vec<f64> = decay.collect();
        let norm = dot(&decay, &decay).sqrt();
        decay.iter_mut().for_each(|value| *value /= norm);
        Self { decay, rows }
    }

    /// Appends the trace's values to a column, without what such a start could explain.
    fn add(&self, column: &mut Vec<f64>, values: impl Iterator<Item = f64>) {
        let first = column.len();
        column.reserve_exact(self.rows - first);
        column.extend(values);
        let fraction = dot(&column[first..], &self.decay);
        add_scaled(&mut column[first..], -fraction, &self.decay);
    }
}

/// The series less its first value, later by a time that need not be whole ticks.
pub(super) fn delayed_change(series: &[f64], delay_s: f64) -> impl Iterator<Item = f64> {
    let whole = (delay_s / TICK_S) as usize;
    let part = delay_s / TICK_S - whole as f64;
    (0..series.len()).map(move |tick| {
        let newer = series[tick.saturating_sub(whole)];
        newer + part * (series[tick.saturating_sub(whole + 1)] - newer) - series[0]
    })
}

/// A filter's output at each tick, and its area until then.
pub(super) struct Course(Vec<[f64; 2]>);

impl Course {
    pub fn of(mut filter: Section, inputs: impl Iterator<Item = f64>) -> Self {
        let mut sum = 0.0;
        let points = inputs.map(move |input| {
            let speed = filter.next(input);
            sum += speed;
            [speed, sum - 0.5 * speed]
        });
        Self(points.collect())
    }

    fn speeds(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|[speed, _]| *speed)
    }

    /// The mean of `base + speed` over each reading's window.
    pub fn as_read(&self, trace: &Trace, base: f64) -> impl Iterator<Item = f64> {
        let (points, last) = (&self.0[..], self.0.len().saturating_sub(2) as u32);
        let area_until = move |ticks: f64| {
            // A `usize` takes longer to convert than all the rest.
            let whole = (ticks as u32).min(last);
            let part = ticks - f64::from(whole);
            let ([speed, area], [next, _]) = (points[whole as usize], points[whole as usize + 1]);
            area + part * (speed + 0.5 * part * (next - speed))
        };
        let mean = move |[from, to]: [f64; 2]| (area_until(to) - area_until(from)) / (to - from);
        trace.readings.iter().map(move |it| base + mean(it.window))
    }
}
