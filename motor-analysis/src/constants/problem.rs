//! The least-squares problem: the segments' block means, with weights that follow the misfit.

use std::array::from_fn;
use std::mem::take;

use super::evidence::Evidence;
use super::lanes::Lanes;
use super::model::*;
use super::segment::Block;
use crate::dynamics::white_noise;
use crate::fit::{Gram, LeastSquares, Next, NormalEquations, dot, median, minimise};
use crate::jackknife::Jackknife;

pub(super) const COLUMNS: usize = UNKNOWNS + 1;
/// In noise variances: a smaller gain ends the search.
const SETTLED: f64 = 0.2;
/// Of a block's mean: no model is better than this, however long the block.
const CURRENT_FLOOR: f64 = 3e-3;
const SPEED_FLOOR: f64 = 2e-4;
/// In standard deviations. A block that is further off counts for less.
const HUBER_LIMIT: f64 = 2.0;
/// In ramp times since a step began. The model's error differs from one such phase to the next.
const PHASES: [f64; 3] = [0.5, 1.5, 4.0];

pub(super) struct Problem {
    pub evidence: Evidence,
    /// For each block, the weight of its current and of its speed.
    pub weights: Vec<f64>,
}

fn with_residuals<'a>(jacobian: &'a [Vec<f64>], residuals: &'a [f64]) -> [&'a [f64]; COLUMNS] {
    from_fn(|it| jacobian.get(it).map_or(residuals, Vec::as_slice))
}

impl Problem {
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.evidence.segments.iter().flat_map(|it| &it.blocks)
    }

    /// Measured less modelled in the `index`th segment, block by block, current and then speed.
    fn errors_in<const N: usize>(&self, index: usize, sets: &[Unknowns]) -> Vec<Vec<f64>> {
        let (segment, mut errors) = (&self.evidence.segments[index], vec![Vec::new(); sets.len()]);
        for (sets, errors) in sets.chunks(N).zip(errors.chunks_mut(N)) {
            let motion =
                Lanes::<N>::new(&self.evidence.frame, sets, index).play(segment, &segment.marks);
            for block in &segment.blocks {
                let currents_a = motion.current_a(&block.ticks);
                let speeds_rad_s = match block.readings {
                    0 => [block.speed_rad_s; N],
                    _ => motion.speed_rad_s(block.window),
                };
                for (lane, (unknowns, errors)) in sets.iter().zip(&mut *errors).enumerate() {
                    errors.extend([
                        block.current_a - segment.direction * unknowns[ZERO] - currents_a[lane],
                        block.speed_rad_s - speeds_rad_s[lane],
                    ]);
                }
            }
        }
        errors
    }

    /// The same, through every segment.
    pub fn errors<const N: usize>(&self, sets: &[Unknowns; N]) -> [Vec<f64>; N] {
        let mut errors = from_fn(|_| Vec::new());
        for index in 0..self.evidence.segments.len() {
            let more = self.errors_in::<N>(index, sets);
            (errors.iter_mut().zip(more)).for_each(|(errors, more)| errors.extend(more));
        }
        errors
    }

    /// The weighted errors, and then each unknown's distance from its prior.
    fn weighted(&self, mut errors: Vec<f64>, unknowns: &Unknowns) -> Vec<f64> {
        (errors.iter_mut().zip(&self.weights)).for_each(|(error, weight)| *error *= weight);
        let priors = self.evidence.priors.iter().zip(unknowns);
        errors.extend(priors.map(|(prior, value)| match prior.deviation {
            0.0 => 0.0,
            deviation => (prior.centre - value) / deviation,
        }));
        errors
    }

    pub fn residuals(&self, unknowns: &Unknowns) -> Vec<f64> {
        let [errors] = self.errors(&[*unknowns]);
        self.weighted(errors, unknowns)
    }

    /// A column for each unknown, which is empty for one that is known or `held`.
    fn jacobian(
        &self,
        unknowns: &Unknowns,
        residuals: &[f64],
        held: &[usize],
    ) -> [Vec<f64>; UNKNOWNS] {
        let deviation = |index: usize| match held.contains(&index) {
            true => 0.0,
            false => self.evidence.priors[index].deviation,
        };
        let step = |index: usize| 1e-6 * deviation(index).max(1e-3);
        let stepped = |index: usize| from_fn(|it| unknowns[it] + f64::from(it == index) * step(it));
        let mut jacobian = from_fn(|index| match deviation(index) {
            0.0 => Vec::new(),
            deviation => {
                let mut column = vec![0.0; residuals.len()];
                column[self.weights.len() + index] = deviation.recip();
                column
            }
        });
        let mut first_row = 0;
        for (index, segment) in self.evidence.segments.iter().enumerate() {
            // The zero moves no motor, and nor does another segment's start.
            let movers = (0..ZERO).chain([START + index]);
            let movers = Vec::from_iter(movers.filter(|it| deviation(*it) > 0.0));
            let sets = Vec::from_iter(movers.iter().copied().map(stepped));
            let rows = first_row..first_row + 2 * segment.blocks.len();
            let moved = match sets.len() {
                ..=12 => self.errors_in::<12>(index, &sets),
                _ => self.errors_in::<16>(index, &sets),
            };
            for (&mover, errors) in movers.iter().zip(moved) {
                for (row, error) in rows.clone().zip(errors) {
                    jacobian[mover][row] =
                        (residuals[row] - self.weights[row] * error) / step(mover);
                }
            }
            for row in rows.clone().step_by(2).filter(|_| deviation(ZERO) > 0.0) {
                jacobian[ZERO][row] = segment.direction * self.weights[row];
            }
            first_row = rows.end;
        }
        jacobian
    }

    /// Returns where it ended, and the sum of squares there.
    pub fn descend(&self, from: Unknowns, iterations: usize, held: &[usize]) -> (Unknowns, f64) {
        let problem = self;
        let mut descent = Descent { problem, held };
        let end = minimise(&mut descent, (from, self.residuals(&from)), iterations);
        (end.0, descent.cost(&end))
    }

    /// By the sensors' noise. The bus's noise reaches the model's current through the winding.
    pub fn weigh(&mut self, unknowns: &Unknowns) {
        let evidence = &self.evidence;
        let bus_noise_a = evidence.bus_noise_v / unknowns[RESISTANCE].exp();
        self.weights.clear();
        for segment in &evidence.segments {
            let speeds = (0..segment.trace.readings.len()).map(|it| segment.speed_rad_s(it));
            let [jitter, noise_rad_s] = match evidence.tachometer {
                Some(_) => [white_noise(&Vec::from_iter(speeds.map(f64::ln))), 0.0],
                None => {
                    let noise_rad_s = white_noise(&Vec::from_iter(speeds));
                    [0.0, noise_rad_s.max(SPEED_FLOOR * evidence.frame.top_rad_s)]
                }
            };
            for block in &segment.blocks {
                let duty = segment.ticks[block.ticks.start].duty;
                let of_mean_a = evidence.current_noise_a.hypot(duty * bus_noise_a)
                    / (block.ticks.len() as f64).sqrt();
                let of_mean_rad_s = (jitter * block.speed_rad_s).hypot(noise_rad_s)
                    / (block.readings as f64).sqrt();
                let by_speed = of_mean_rad_s.hypot(SPEED_FLOOR * block.speed_rad_s).recip();
                self.weights.extend([
                    of_mean_a.hypot(CURRENT_FLOOR * block.current_a).recip(),
                    if by_speed.is_finite() { by_speed } else { 0.0 },
                ]);
            }
        }
    }

    /// Scales the weights of each signal in each phase of a step to its usual residual, and lowers
    /// those of blocks far beyond that. So a swing that the model lacks costs only the start of a step.
    /// Returns the usual residual before the speed has settled, in standard deviations of the noise.
    pub fn follow_misfit(&mut self, unknowns: &Unknowns) -> f64 {
        /// The median size of a Gaussian sample of unit variance.
        const MEDIAN_SIZE: f64 = 0.6745;
        let residuals = self.residuals(unknowns);
        let ramp_ticks = self.evidence.guess.ramp_time_s / self.evidence.frame.tick_s;
        let mut classes = [const { Vec::new() }; 2 * PHASES.len() + 2];
        for (index, block) in self.blocks().enumerate() {
            let phase = PHASES.partition_point(|it| it * ramp_ticks <= block.elapsed_ticks);
            (0..2).for_each(|signal| classes[2 * phase + signal].push(2 * index + signal));
        }
        let mut usuals = classes.map(|mut places| {
            places.retain(|&it| self.weights[it] > 0.0);
            let mut sizes: Vec<f64> = places.iter().map(|&it| residuals[it].abs()).collect();
            sizes.push(MEDIAN_SIZE);
            let usual = (median(&mut sizes) / MEDIAN_SIZE).max(0.3);
            for place in places {
                let excess = residuals[place].abs() / (HUBER_LIMIT * usual);
                self.weights[place] /= usual * excess.max(1.0).sqrt();
            }
            usual
        });
        median(&mut usuals[..2 * PHASES.len()])
    }

    pub fn remove_ripple(&mut self, unknowns: &Unknowns) {
        let Some(tachometer) = self.evidence.tachometer else {
            return;
        };
        for (index, segment) in self.evidence.segments.iter_mut().enumerate() {
            let every_tick = Vec::from_iter(0..=segment.ticks.len());
            let lane = Lanes::<1>::new(&self.evidence.frame, &[*unknowns], index);
            let motion = lane.play(segment, &every_tick);
            let readings = segment.trace.readings.iter().enumerate();
            let fractions = readings.map(|(index, reading)| {
                segment.speed_rad_s(index) / motion.speed_rad_s(reading.window)[0].max(1e-9) - 1.0
            });
            let excess = fractions.map(|it| it.clamp(-0.5, 0.5)).collect();
            segment.clean(excess, &tachometer);
        }
    }

    /// With a group for each step, and the variance of the white noise that would do as much harm
    /// as the residuals: neighbouring blocks that err alike are fewer measurements than they seem.
    pub fn jackknife(&self, unknowns: &Unknowns) -> (Jackknife<COLUMNS>, f64) {
        let residuals = self.residuals(unknowns);
        let jacobian = self.jacobian(unknowns, &residuals, &[]);
        let steps = (self.evidence.segments.iter())
            .flat_map(|segment| segment.blocks.chunk_by(|a, b| a.step == b.step));
        let groups = steps.scan(0, |end, blocks| {
            *end += 2 * blocks.len();
            Some(*end - 2 * blocks.len()..*end)
        });
        let data = &residuals[..self.weights.len()];
        let (squares, used) = (dot(data, data), self.weights.iter().filter(|it| **it > 0.0));
        let likeness = (dot(data, &data[2..]) / squares).clamp(0.0, 0.9);
        let variance =
            (squares / used.count() as f64).max(1.0) * (1.0 + likeness) / (1.0 - likeness);
        let columns = with_residuals(&jacobian, &residuals);
        (Jackknife::new(columns, groups), variance)
    }
}

struct Descent<'a> {
    problem: &'a Problem,
    held: &'a [usize],
}

impl LeastSquares<COLUMNS> for Descent<'_> {
    /// With its residuals.
    type Point = (Unknowns, Vec<f64>);
    const INITIAL_DAMPING: f64 = 1e-6;

    fn cost(&self, (_, residuals): &Self::Point) -> f64 {
        dot(residuals, residuals)
    }

    fn tolerance(&self, at: &Self::Point) -> f64 {
        SETTLED * (self.cost(at) / at.1.len() as f64).max(1.0)
    }

    fn linearise(&self, (unknowns, residuals): &Self::Point) -> Gram<COLUMNS> {
        let (jacobian, mut gram) = (
            self.problem.jacobian(unknowns, residuals, self.held),
            Gram::new(),
        );
        gram.add_rows(with_residuals(&jacobian, residuals));
        gram
    }

    /// The cost has a corner at each whole tick of delay, and the best fit often lies in one.
    /// There only a step that leaves the delay alone gets anywhere.
    fn step(
        &mut self,
        from: &Self::Point,
        equations: &NormalEquations<COLUMNS>,
    ) -> Next<Self::Point> {
        let trials = [None, Some(DELAY)].map(|also_held| {
            let bounds = |index| match self.held.contains(&index) || also_held == Some(index) {
                true => [0.0; 2],
                false => RANGES[index].map(|end| end - from.0[index]),
            };
            let (step, _) = equations.solve::<UNKNOWNS>(from_fn(bounds));
            from_fn(|index| from.0[index] + step[index])
        });
        let mut errors = self.problem.errors(&trials);
        let [free, held] = [0, 1].map(|it| {
            (
                trials[it],
                self.problem.weighted(take(&mut errors[it]), &trials[it]),
            )
        });
        let is_held_better = self.cost(&held) < self.cost(&free).min(f64::INFINITY);
        Next::Trial(if is_held_better { held } else { free })
    }
}
