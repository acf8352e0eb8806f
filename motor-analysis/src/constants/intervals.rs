//! From the best fit to the constants that are reported, or the reason why one is not.
//!
//! An interval has three parts, added as squares: the fit's own, the stated tolerance of each
//! sensor's scale, and an allowance for what the model leaves out, such as a winding that warms.
//! That allowance grows with the misfit.
//! It is then stretched to hold the same about each rival fit that the data cannot rule out.

use super::model::*;
use super::motor::{Motor, gradient};
use super::search::Fit;
use super::{Basis, Conditions, Constants, Physics, RPM_PER_RAD_S, SensorTolerances};
use crate::Estimate;
use crate::fit::dot;

const Z_95: f64 = 1.96;
const NO_CURRENT: &str = "the current does not follow the volts as a winding's does; check its sensor, which `self-test` does on a rig";
const VAGUE: &str =
    "these samples leave it too uncertain; step between several levels, as `characterize` does";
const TOO_FAST: &str = "the current settles too fast for the samples to show; use an LCR meter";
const SWINGS: &str = "the load swings on its coupling, which masks it; test the bare motor";
/// With less L/R, only the first sample after a step shows it, and a late driver would do the same.
const MIN_WINDING_TICKS: f64 = 0.7;
const TOO_SMALL: &str = "too small to tell from zero, or from the other parts of the friction";

struct Entry {
    name: &'static str,
    place: fn(&mut Constants) -> &mut Option<Estimate>,
    value: fn(&Motor) -> f64,
    /// Fractions of the value: the allowance for the model, and the widest half-interval to report.
    allowance: f64,
    widest: f64,
    otherwise: &'static str,
}

macro_rules! entries {
    ($($name:ident: $value:expr, $allowance:expr, $widest:expr, $otherwise:expr;)*) => {
        &[$(Entry {
            name: stringify!($name),
            place: |constants| &mut constants.$name,
            value: $value,
            allowance: $allowance,
            widest: $widest,
            otherwise: $otherwise,
        }),*]
    };
}

const ENTRIES: &[Entry] = entries! {
    resistance_ohm: |m| m.curve.resistance_ohm, 0.01, 0.5, VAGUE;
    inductance_h: |m| m.inductance_h, 0.1, 0.25, TOO_FAST;
    ke_v_s_per_rad: |m| m.curve.ke_v_s_per_rad, 0.002, 0.5, VAGUE;
    inertia_kg_m2: |m| m.inertia_kg_m2, 0.008, 0.5, VAGUE;
    friction_nm: |m| m.curve.drag_nm(0.5 * m.no_load_rad_s()), 0.02, 0.5, VAGUE;
    coulomb_friction_nm: |m| m.curve.drag[0], 0.03, 0.5, TOO_SMALL;
    viscous_friction_nm_s_per_rad: |m| m.curve.drag[1], 0.15, 0.5, TOO_SMALL;
    quadratic_friction_nm_s2_per_rad2: |m| m.curve.drag[2], 0.04, 0.5, TOO_SMALL;
    drop_v: |m| m.curve.drop_v, 0.05, 0.5, "too small to tell from zero";
    mechanical_time_s: Motor::mechanical_time_s, 0.015, 0.5, VAGUE;
    no_load_speed_rpm: |m| RPM_PER_RAD_S * m.no_load_rad_s(), 0.005, 0.5, VAGUE;
    no_load_current_a: |m| m.curve.current_a(m.rated_v, m.no_load_rad_s()), 0.03, 0.5, VAGUE;
    stall_torque_nm: |m| m.curve.torque_nm(m.rated_v, 0.0), 0.015, 0.5, VAGUE;
    stall_current_a: |m| m.curve.current_a(m.rated_v, 0.0), 0.015, 0.5, VAGUE;
};

pub(super) fn conclude(fit: &Fit, rivals: &[Unknowns], conditions: Conditions) -> Option<Physics> {
    let basis = basis(fit, conditions);
    let curve = basis.curve;
    let sum = curve.resistance_ohm + curve.ke_v_s_per_rad + curve.drop_v + curve.drag_nm(1.0);
    let mut physics = sum.is_finite().then(|| Physics {
        constants: Constants::default(),
        constants_unknown: Default::default(),
        constants_basis: basis,
    })?;
    for entry in ENTRIES {
        let at = |unknowns: &Unknowns, scales| {
            (entry.value)(&Motor::new(
                &fit.evidence.frame,
                unknowns,
                scales,
                basis.rated_v,
            ))
        };
        let found = estimate(fit, rivals, at, basis.sensors, entry.allowance);
        let (value, half_width) = (found.value, 0.5 * (found.high - found.low));
        let is_inductance = entry.otherwise == TOO_FAST;
        // R comes first. A resonance that hides it lets a false R take up part of the back-EMF.
        let lacks_resistance = physics.constants_unknown.contains_key("resistance_ohm");
        let objections = [
            (!fit.follows_current(), NO_CURRENT),
            (
                is_inductance
                    && fit.unknowns[WINDING_TIME].exp()
                        < MIN_WINDING_TICKS * fit.evidence.frame.tick_s,
                TOO_FAST,
            ),
            (
                (is_inductance || lacks_resistance) && fit.evidence.swings,
                SWINGS,
            ),
            (
                !(value > 0.0 && half_width <= entry.widest * value),
                entry.otherwise,
            ),
        ];
        if let Some((_, why)) = objections.into_iter().find(|(holds, _)| *holds) {
            (physics.constants_unknown).insert(entry.name.into(), why.into());
        } else {
            *(entry.place)(&mut physics.constants) = Some(found);
        }
    }
    Some(physics)
}

/// `at` takes the unknowns, and the scales of [`Motor::new`].
pub(super) fn estimate(
    fit: &Fit,
    rivals: &[Unknowns],
    at: impl Fn(&Unknowns, [f64; 2]) -> f64,
    sensors: SensorTolerances,
    allowance: f64,
) -> Estimate {
    let as_read = |unknowns: &Unknowns| at(unknowns, [1.0; 2]);
    let value = as_read(&fit.unknowns);
    let [amps, volts] =
        [sensors.current_tolerance_pct, sensors.bus_tolerance_pct].map(|it| 1.0 + 0.01 * it);
    let parts = [
        Z_95 * fit.variance(&gradient(&fit.unknowns, as_read)).sqrt(),
        at(&fit.unknowns, [amps, 1.0]) - value,
        at(&fit.unknowns, [1.0, volts]) - value,
        allowance * value * fit.transient_misfit.max(1.0),
    ];
    let half_width = dot(&parts, &parts).sqrt();
    let values = rivals.iter().map(as_read).filter(|it| it.is_finite());
    Estimate {
        value,
        low: values.clone().fold(value, f64::min) - half_width,
        high: values.fold(value, f64::max) + half_width,
    }
}

fn basis(fit: &Fit, conditions: Conditions) -> Basis {
    let supply_v = fit.evidence.guess.supply_v;
    let [mut highest_v, mut highest_current_a, mut highest_rad_s] = [0.0_f64; 3];
    for segment in &fit.evidence.segments {
        for block in &segment.blocks {
            let tick = segment.ticks[block.ticks.start];
            highest_v = highest_v.max(tick.duty * tick.bus_v.min(supply_v));
            highest_current_a = highest_current_a.max(block.current_a);
            if block.readings > 1 {
                highest_rad_s = highest_rad_s.max(block.speed_rad_s);
            }
        }
    }
    Basis {
        rated_v: conditions.rated_v.unwrap_or(supply_v),
        supply_v,
        sensors: conditions.sensors,
        highest_v,
        highest_current_a,
        highest_speed_rpm: RPM_PER_RAD_S * highest_rad_s,
        curve: fit.evidence.frame.curve(&fit.unknowns),
    }
}
