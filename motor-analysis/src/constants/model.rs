//! The unknowns that the search moves.

use super::TorqueCurve;
use super::segment::MAX_SEGMENTS;

/// Places in [`Unknowns`]. The first eight are logarithms.
pub(super) const RESISTANCE: usize = 0;
/// L/R.
pub(super) const WINDING_TIME: usize = 1;
pub(super) const KE: usize = 2;
pub(super) const INERTIA: usize = 3;
/// The PWM ripple, over what an ideal unipolar bridge would give with this inductance.
pub(super) const RIPPLE: usize = 4;
/// The current by which the brushes' part of the drop has risen to its full size.
pub(super) const KNEE: usize = 5;
/// The time constants of the brake, and of the current sensor.
pub(super) const LOAD_LAG: usize = 6;
pub(super) const CURRENT_LAG: usize = 7;
/// The three parts of the drag, as the current that each takes at the top speed.
pub(super) const DRAG: [usize; 3] = [8, 9, 10];
/// The current that full load takes.
pub(super) const LOAD: usize = 11;
/// In volts: the drop that only the ripple fades, and the brushes' part, which has a knee.
pub(super) const DROP: [usize; 2] = [12, 13];
/// In ticks: from a duty to the winding's voltage, and from the shaft to its reading.
pub(super) const DELAY: usize = 14;
pub(super) const SPEED_LAG: usize = 15;
/// What the zero of the current, as read at rest, is off by.
pub(super) const ZERO: usize = 16;
/// Each segment's first speed, over its first reading.
pub(super) const START: usize = 17;
pub(super) const UNKNOWNS: usize = START + MAX_SEGMENTS;

pub(super) type Unknowns = [f64; UNKNOWNS];

/// What is physical. Beyond it, an unknown would only stand in for something that the model lacks.
pub(super) const RANGES: [[f64; 2]; UNKNOWNS] = {
    let mut ranges = [[f64::NEG_INFINITY, f64::INFINITY]; UNKNOWNS];
    ranges[RIPPLE][1] = 1.5;
    ranges[DROP[1]][0] = 0.0;
    ranges[DELAY][0] = -1.0;
    ranges[SPEED_LAG][0] = -0.4;
    // The logarithm of half a millisecond.
    ranges[CURRENT_LAG][1] = -7.6;
    ranges
};

/// What is believed of an unknown before the data: so little, mostly, that it only keeps the
/// search from wandering where they say nothing. With no deviation, the unknown is known.
#[derive(Debug, Clone, Copy)]
pub(super) struct Prior {
    pub centre: f64,
    pub deviation: f64,
}

/// What stays as it is during the search.
#[derive(Debug, Clone, Copy)]
pub(super) struct Frame {
    pub top_rad_s: f64,
    pub pwm_hz: f64,
    pub tick_s: f64,
    pub substeps: usize,
}

impl Frame {
    pub fn curve(&self, unknowns: &Unknowns) -> TorqueCurve {
        let ke = unknowns[KE].exp();
        TorqueCurve {
            resistance_ohm: unknowns[RESISTANCE].exp(),
            ke_v_s_per_rad: ke,
            drop_v: unknowns[DROP[0]] + unknowns[DROP[1]],
            drag: [0, 1, 2].map(|it| ke * unknowns[DRAG[it]] / self.top_rad_s.powi(it as i32)),
        }
    }
}
