//! The motor that a set of unknowns describes.

use super::model::*;
use super::{RPM_PER_RAD_S, TorqueCurve};

pub(super) struct Motor {
    pub curve: TorqueCurve,
    pub inductance_h: f64,
    pub inertia_kg_m2: f64,
    pub rated_v: f64,
}

impl Motor {
    /// The scales are what the readings of the current and of the bus must be multiplied by.
    pub fn new(frame: &Frame, unknowns: &Unknowns, [amps, volts]: [f64; 2], rated_v: f64) -> Self {
        let read = frame.curve(unknowns);
        let curve = TorqueCurve {
            resistance_ohm: read.resistance_ohm * volts / amps,
            ke_v_s_per_rad: read.ke_v_s_per_rad * volts,
            drop_v: read.drop_v * volts,
            drag: read.drag.map(|part| part * volts * amps),
        };
        Self {
            inductance_h: curve.resistance_ohm * unknowns[WINDING_TIME].exp(),
            inertia_kg_m2: unknowns[INERTIA].exp() * volts * amps,
            curve,
            rated_v,
        }
    }

    pub fn no_load_rad_s(&self) -> f64 {
        self.curve.no_load_rad_s(self.rated_v)
    }

    pub fn mechanical_time_s(&self) -> f64 {
        self.inertia_kg_m2 * self.curve.resistance_ohm / self.curve.ke_v_s_per_rad.powi(2)
    }

    /// The gain in rpm per volt and the ramp time, for small changes about a speed.
    pub fn linearised(&self, speed_rpm: f64) -> [f64; 2] {
        let TorqueCurve {
            resistance_ohm,
            ke_v_s_per_rad: ke,
            drag: [_, viscous, quadratic],
            ..
        } = self.curve;
        let drag = viscous + 2.0 * quadratic * speed_rpm.abs() / RPM_PER_RAD_S;
        let damping = ke * ke / resistance_ohm + drag;
        [RPM_PER_RAD_S * ke / resistance_ohm, self.inertia_kg_m2].map(|it| it / damping)
    }
}

pub(super) fn gradient(unknowns: &Unknowns, value: impl Fn(&Unknowns) -> f64) -> Unknowns {
    std::array::from_fn(|index| {
        let (mut stepped, step) = (*unknowns, 1e-6);
        stepped[index] += step;
        (value(&stepped) - value(unknowns)) / step
    })
}
