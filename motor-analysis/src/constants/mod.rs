//! A motor's physical constants, fitted to its speed, current and bus voltage together.
//!
//! ```text
//! L·di/dt = d·v − R·i − Ke·ω − drop·s(i)
//! J·dω/dt = Ke·i − Tc − b·ω − c·ω² − load·Tl
//! ```
//!
//! `s` is the current's sign, which fades while the PWM ripple spans zero. The fit is by output
//! error: `lanes` plays the recorded duty and bus through these equations, and `search` matches its
//! current and speed to the block means of each `segment`. Regressing on the measured signals
//! instead would put any misalignment of the two straight into R. `intervals` derives the rest,
//! and `account` reconciles it with the fit of the speed alone.
//!
//! Valid for mechanical time constants from 3 ms, on a shaft that is rigid over a few of them.

mod account;
mod bench;
mod evidence;
mod intervals;
mod lanes;
mod log;
mod model;
mod motor;
mod problem;
mod search;
mod segment;

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use crate::compat::constants::identify;
use crate::dynamics::{BenchRecord, Dynamics};
use crate::{Estimate, Model};
pub use account::Account;
use account::SpeedFit;
pub use log::Log;

pub const RPM_PER_RAD_S: f64 = 60.0 / TAU;

/// What the fit must be told.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Conditions {
    pub pwm_hz: f64,
    /// The voltage that the no-load and stall values are for. Without it, the supply's.
    pub rated_v: Option<f64>,
    pub sensors: SensorTolerances,
}

/// How far the scale of each sensor may be off, at 95%.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct SensorTolerances {
    pub current_tolerance_pct: f64,
    pub bus_tolerance_pct: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Physics {
    pub constants: Constants,
    /// For each constant that is null, why.
    pub constants_unknown: BTreeMap<String, String>,
    pub constants_basis: Basis,
}

/// At the shaft whose pulses were counted. Each is null where the run cannot give it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Constants {
    pub resistance_ohm: Option<Estimate>,
    pub inductance_h: Option<Estimate>,
    pub ke_v_s_per_rad: Option<Estimate>,
    pub inertia_kg_m2: Option<Estimate>,
    /// All drag, at half the no-load speed.
    pub friction_nm: Option<Estimate>,
    pub coulomb_friction_nm: Option<Estimate>,
    pub viscous_friction_nm_s_per_rad: Option<Estimate>,
    pub quadratic_friction_nm_s2_per_rad2: Option<Estimate>,
    pub drop_v: Option<Estimate>,
    pub mechanical_time_s: Option<Estimate>,
    pub no_load_speed_rpm: Option<Estimate>,
    pub no_load_current_a: Option<Estimate>,
    pub stall_torque_nm: Option<Estimate>,
    pub stall_current_a: Option<Estimate>,
}

/// What the constants were measured under.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Basis {
    /// The voltage of the no-load and stall values.
    pub rated_v: f64,
    pub supply_v: f64,
    pub sensors: SensorTolerances,
    /// The fit saw nothing beyond these.
    pub highest_v: f64,
    pub highest_current_a: f64,
    pub highest_speed_rpm: f64,
    /// The best estimates, those that are too vague to report included.
    pub curve: TorqueCurve,
}

/// The motor at steady speeds.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct TorqueCurve {
    pub resistance_ohm: f64,
    pub ke_v_s_per_rad: f64,
    pub drop_v: f64,
    /// The drag in N·m is a polynomial of the speed in rad/s, with these coefficients, lowest first.
    pub drag: [f64; 3],
}

/// `None` where the shaft never ran for long enough to tell anything.
pub fn of_run(
    record: &BenchRecord,
    dynamics: &Dynamics,
    conditions: Conditions,
) -> Option<Account> {
    let fit = |has_play| {
        search::fit(bench::evidence(
            record,
            dynamics,
            conditions.pwm_hz,
            has_play,
        )?)
    };
    let fit = match fit(false)? {
        rigid if rigid.explains_steps() || !rigid.follows_current() => rigid,
        rigid => fit(true).unwrap_or(rigid),
    };
    let speed_rpm = dynamics.centre_rpm();
    let own = SpeedFit {
        model: dynamics.model,
        speed_rpm,
        gain_per_rpm_per_v: dynamics.resting_v,
        sensing_lag_s: dynamics.tachometer.lag_s(speed_rpm),
        may_yield: true,
    };
    account::reconcile(&fit, own, conditions)
}

/// `model` is the fit of its speed alone, which stands.
pub fn of_log(log: &Log, model: Model) -> Option<Account> {
    let fit = search::fit(log::evidence(log, model.plant())?)?;
    let own = SpeedFit {
        model,
        speed_rpm: 0.5 * RPM_PER_RAD_S * fit.evidence.frame.top_rad_s,
        gain_per_rpm_per_v: model.gain.value.signum() * log.input_v / log.output_rpm,
        sensing_lag_s: 0.0,
        may_yield: false,
    };
    account::reconcile(&fit, own, log.conditions)
}

impl Conditions {
    pub fn new(pwm_hz: f64, rated_v: Option<f64>, sensors: SensorTolerances) -> Self {
        Self {
            pwm_hz,
            rated_v,
            sensors,
        }
    }
}

impl Default for SensorTolerances {
    /// A 1% shunt and 1% divider resistors, read against a regulator that is as good.
    fn default() -> Self {
        Self {
            current_tolerance_pct: 2.0,
            bus_tolerance_pct: 1.5,
        }
    }
}

impl TorqueCurve {
    pub fn drag_nm(&self, speed_rad_s: f64) -> f64 {
        let [coulomb, viscous, quadratic] = self.drag;
        coulomb + speed_rad_s * (viscous + speed_rad_s * quadratic)
    }

    pub fn current_a(&self, volts: f64, speed_rad_s: f64) -> f64 {
        (volts - self.drop_v - self.ke_v_s_per_rad * speed_rad_s) / self.resistance_ohm
    }

    /// What is left at the shaft.
    pub fn torque_nm(&self, volts: f64, speed_rad_s: f64) -> f64 {
        self.ke_v_s_per_rad * self.current_a(volts, speed_rad_s) - self.drag_nm(speed_rad_s)
    }

    /// Under a load of `torque_nm`.
    pub fn speed_rad_s(mut self, volts: f64, torque_nm: f64) -> f64 {
        self.drag[0] += torque_nm;
        self.no_load_rad_s(volts)
    }

    /// Where no torque is left: a quadratic's root, in the form that holds as its square vanishes.
    pub fn no_load_rad_s(&self, volts: f64) -> f64 {
        let ([_, viscous, quadratic], stall_nm) = (self.drag, self.torque_nm(volts, 0.0));
        let slope = self.ke_v_s_per_rad.powi(2) / self.resistance_ohm + viscous;
        2.0 * stall_nm / (slope + (slope * slope + 4.0 * quadratic * stall_nm).sqrt())
    }
}
