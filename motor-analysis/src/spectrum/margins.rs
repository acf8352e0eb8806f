//! A PI loop's margins, read from the measured response.

use std::f64::consts::TAU;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::welch::Line;
use crate::dynamics::{Response, TICK_S};
use crate::tuning::{crossings, half_turns};

/// RMS, as fractions of the response: the error that needs no more lines, and the most that will do.
const WANTED_ERROR: f64 = 0.05;
const MAX_ERROR: f64 = 0.15;
/// In lines either way: a sixth of a decade.
const MAX_REACH: usize = 8;

/// Each is null where the frequency that decides it is lost in the noise.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct MeasuredMargins {
    pub gain_margin: Option<f64>,
    pub phase_margin_deg: Option<f64>,
    pub crossover_hz: Option<f64>,
    pub max_sensitivity: Option<f64>,
}

/// The response at a line, averaged with as few of its neighbours as make it precise. A heavy rotor
/// hardly answers where its gain margin is decided, and no one line there is coherent. The `shapes`
/// only carry each neighbour over to this frequency.
fn pooled(lines: &[Line], shapes: &[Complex64], index: usize) -> Option<Complex64> {
    let within = |reach: usize| {
        let (mut sum, mut weights) = (Complex64::ZERO, 0.0);
        for near in index.saturating_sub(reach)..lines.len().min(index + reach + 1) {
            let (speed, carried) = (&lines[near].speed, shapes[index] / shapes[near]);
            let weight = (speed.variance * carried.norm_sqr()).recip();
            (sum, weights) = (sum + weight * carried * speed.ratio, weights + weight);
        }
        (sum / weights, weights.sqrt() / sum.norm())
    };
    let precise = (0..MAX_REACH).map(within).find(|it| it.1 <= WANTED_ERROR);
    let (value, error) = precise.unwrap_or_else(|| within(MAX_REACH));
    (error <= MAX_ERROR).then_some(value)
}

pub(super) fn of(
    lines: &[Line],
    model: Option<&Response>,
    (kp, ti_s): (f64, f64),
) -> MeasuredMargins {
    let shape = |line: &Line| match model {
        Some(model) => model.at(TAU * line.frequency_hz),
        None => Complex64::ONE,
    };
    let shapes = Vec::from_iter(lines.iter().map(shape));
    let open_loop = |(index, line): (usize, &Line)| {
        let integral = TICK_S / ti_s / (1.0 - Complex64::cis(-TAU * line.frequency_hz * TICK_S));
        Some((
            line.frequency_hz,
            kp * (1.0 + integral) * pooled(lines, &shapes, index)?,
        ))
    };
    let curve = Vec::from_iter(lines.iter().enumerate().map(open_loop));
    // No crossing is interpolated over frequencies that were lost in noise.
    let bands = || (curve.split(Option::is_none)).map(|it| it.iter().flatten().copied());
    let largest_half_turn = (bands().flat_map(half_turns).map(|it| it.1)).reduce(f64::max);
    let unity = bands().flat_map(|band| crossings(band, |value| value.norm_sqr() - 1.0));
    let nearest = unity
        .map(|(frequency_hz, value)| (frequency_hz, (-value).arg()))
        .min_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    let clearance = (bands().flatten().map(|it| (1.0 + it.1).norm())).fold(1.0, f64::min);
    let is_stable = largest_half_turn.is_none_or(|size| size < 1.0);
    MeasuredMargins {
        gain_margin: largest_half_turn.map(f64::recip),
        phase_margin_deg: nearest
            .map(|(_, rad)| if is_stable { rad.abs() } else { rad }.to_degrees()),
        crossover_hz: nearest.map(|it| it.0),
        // The peak lies between the two crossings.
        max_sensitivity: (nearest.and(largest_half_turn).is_some() && is_stable)
            .then(|| clearance.max(1e-9).recip()),
    }
}
