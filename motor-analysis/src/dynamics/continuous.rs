//! A motor in continuous time, and the exact [`Response`] that a loop of any period sees of it.
//!
//! The step response is a sum of exponentials, so its mean over any window has a closed form. Once
//! the delay and the window have passed, the samples decay with the motor's poles alone. Taking
//! those poles out of the sampled response therefore leaves a few taps, and nothing is approximated:
//! neither the hold, nor a delay that is no whole number of periods, nor a resonance that aliases.

use num_complex::Complex64;

use super::section::Section;
use super::{Response, Sensing};
use crate::Plant;

/// Points across the time for which a reading may have waited.
const AGES: usize = 8;

#[derive(Debug, Clone)]
pub(crate) struct Continuous {
    /// In rpm per unit duty.
    pub gain: f64,
    pub ramp_time_s: f64,
    pub delay_s: f64,
    /// As in [`Response`].
    pub max_loop_gain: f64,
    /// The motor's, then a resonance's. They are real, or conjugate pairs.
    poles: Vec<Complex64>,
    /// Of 1, s and s².
    numerator: [f64; 3],
}

impl Continuous {
    pub fn first_order(plant: &Plant) -> Self {
        Self {
            gain: plant.gain,
            ramp_time_s: plant.ramp_time_s,
            delay_s: plant.delay_s,
            max_loop_gain: f64::INFINITY,
            poles: vec![(-plant.ramp_time_s.recip()).into()],
            numerator: [1.0, 0.0, 0.0],
        }
    }

    /// With 1/(τm·τe·s² + τm·s + 1) in place of the plant's one lag.
    pub(super) fn wound(plant: &Plant, mechanical_s: f64, winding_s: f64) -> Self {
        Self {
            poles: roots(mechanical_s, mechanical_s * winding_s).into(),
            ..Self::first_order(plant)
        }
    }

    /// Times (n0 + n1·x + n2·x²)/(1 + 2ζ·x + x²), with x = s/ω.
    pub(super) fn resonant(mut self, [n0, n1, n2]: [f64; 3], rad_s: f64, damping: f64) -> Self {
        (self.poles).extend(roots(2.0 * damping / rad_s, rad_s.powi(-2)));
        self.numerator = [n0, n1 / rad_s, n2 / (rad_s * rad_s)];
        self
    }

    /// From a duty that is held for each period to the reading at the start of each.
    pub fn sampled(&self, period_s: f64, sensing: Sensing) -> Response {
        let silent = (self.delay_s / period_s) as usize;
        let blurred = ((sensing.window_s + sensing.age_s) / period_s).ceil() as usize;
        let reading = |period: usize| {
            let since_s = period as f64 * period_s - self.delay_s;
            let age_s = |point: usize| sensing.age_s * (point as f64 + 0.5) / AGES as f64;
            let means = (0..AGES).map(|it| self.mean_step(since_s - age_s(it), sensing.window_s));
            means.sum::<f64>() / AGES as f64
        };
        let periods = silent..=silent + blurred + self.poles.len();
        let mut taps: Vec<f64> = periods.map(|it| reading(it + 1) - reading(it)).collect();

        let mut denominators = [[0.0; 2]; 2];
        for (a, pair) in denominators.iter_mut().zip(self.poles.chunks(2)) {
            let decay = |index: usize| pair.get(index).map(|pole| (pole * period_s).exp());
            let [p, q] = [0, 1].map(|index| decay(index).unwrap_or_default());
            *a = [-(p + q).re, (p * q).re];
            taps = Section::new([1.0, a[0], a[1]], [0.0; 2]).apply(taps.into_iter());
        }
        let [motor, swing] = denominators;
        let (settled, fraction) = (
            |a: [f64; 2]| 1.0 + a[0] + a[1],
            sensing.filter_gain(period_s),
        );
        let sum: f64 = taps.iter().sum();
        Response {
            gain: self.gain,
            lag_s: self.ramp_time_s + self.delay_s + sensing.lag_s() + 0.5 * period_s,
            period_s,
            max_loop_gain: self.max_loop_gain,
            sections: [
                Section::new([0.0, settled(motor), 0.0], motor),
                Section::new([settled(swing), 0.0, 0.0], swing),
                Section::new([fraction, 0.0, 0.0], [fraction - 1.0, 0.0]),
            ],
            taps: (silent..).zip(taps.iter().map(|tap| tap / sum)).collect(),
        }
    }

    /// The mean of the undelayed response to a unit step, over the `window_s` up to `end_s`.
    fn mean_step(&self, end_s: f64, window_s: f64) -> f64 {
        if end_s <= 0.0 {
            return 0.0;
        }
        let moving_s = window_s.min(end_s);
        let mode = |(index, pole): (usize, &Complex64)| {
            let spread = pole * moving_s;
            let mean = match spread.norm() < 1e-4 {
                true => 1.0 + spread * (0.5 + spread / 6.0),
                false => (spread.exp() - 1.0) / spread,
            };
            (self.residue(index) * (pole * (end_s - moving_s)).exp() * mean).re
        };
        let modes: f64 = self.poles.iter().enumerate().map(mode).sum();
        (1.0 + modes) * (end_s / window_s).min(1.0)
    }

    /// The size of one pole's exponential in the step response.
    fn residue(&self, index: usize) -> Complex64 {
        let (pole, [n0, n1, n2]) = (self.poles[index], self.numerator);
        let others = self.poles.iter().enumerate().filter(|it| it.0 != index);
        let apart: Complex64 = others.map(|(_, other)| 1.0 - pole / other).product();
        -(n0 + pole * (n1 + pole * n2)) / apart
    }
}

/// Of 1 + first·s + second·s².
fn roots(first: f64, second: f64) -> [Complex64; 2] {
    let root = Complex64::from(1.0 - 4.0 * second / (first * first)).sqrt();
    // Equal poles would divide by zero, and the response is smooth through them.
    let sum = first
        * (1.0
            + if root.norm() < 1e-3 {
                1e-3.into()
            } else {
                root
            });
    [-2.0 / sum, -sum / (2.0 * second)]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A winding, a belt and a delay, integrated in small steps and counted as an encoder would be.
    #[test]
    fn the_sampled_response_is_that_of_the_differential_equations() {
        const STEP_S: f64 = 1e-6;
        let (mechanical_s, winding_s, rad_s, damping, delay_steps) =
            (0.05, 0.002, 280.0, 0.1, 3700);
        let numerator = [1.0, 0.5, 9.0];
        let plant = Plant {
            gain: 1.0,
            ramp_time_s: mechanical_s,
            delay_s: delay_steps as f64 * STEP_S,
        };
        let motor = Continuous::wound(&plant, mechanical_s, winding_s);
        let motor = motor.resonant(numerator, rad_s, damping);

        let (mut torque, mut speed, mut twist, mut twisting) = (0.0, 0.0, 0.0, 0.0);
        let mut angles = vec![0.0; delay_steps + 1];
        for _ in 0..300_000 {
            let push = speed - twist - 2.0 * damping * twisting;
            let shaft = numerator[0] * twist + numerator[1] * twisting + numerator[2] * push;
            angles.push(angles[angles.len() - 1] + STEP_S * shaft);
            torque += STEP_S * (1.0 - speed - torque) / winding_s;
            speed += STEP_S * torque / mechanical_s;
            twisting += STEP_S * rad_s * push;
            twist += STEP_S * rad_s * twisting;
        }
        for steps in [400, 2500, 20_000] {
            let period_s = steps as f64 * STEP_S;
            let counting = Sensing {
                window_s: period_s,
                ..Sensing::default()
            };
            let response = motor.sampled(period_s, counting);
            let mut next = response.stepper();
            for end in (steps..300_000).step_by(steps) {
                let counted = (angles[end] - angles[end - steps]) / period_s;
                assert!((next(1.0) - counted).abs() < 1e-3, "{steps}: at {end}");
            }
        }
    }
}
