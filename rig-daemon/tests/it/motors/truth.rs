//! What is true of a simulated motor, which no daemon reports.

use std::collections::BTreeMap;

use motor_model::{Bench, Physics};
use rig_core::profile::SimulatedBench;
use serde_json::Value;

use crate::support::*;

pub struct Truth(pub SimulatedBench);

/// The most that a run put through the winding, and across it.
#[derive(Debug)]
pub struct Peaks {
    pub current_a: f64,
    pub volts: f64,
}

/// A value and its interval, against the truth. Sizes are fractions.
#[derive(Debug, Clone, Copy)]
pub struct Reported {
    pub error: f64,
    pub half_width: f64,
    pub holds: bool,
}

impl Reported {
    /// Anything from `least` to `most` is true.
    pub fn of(estimate: &Value, [least, most]: [f64; 2]) -> Option<Self> {
        let [low, value, high] = ["low", "value", "high"].map(|it| estimate[it].as_f64());
        let (low, value, high) = (low?, value?, high?);
        Some(Self {
            error: value / value.clamp(least, most) - 1.0,
            half_width: 0.5 * (high - low) / value,
            holds: low <= most && high >= least,
        })
    }
}

impl Truth {
    /// Each constant of the run that is not null.
    pub fn reported_constants(&self, run: &Value) -> BTreeMap<&'static str, Reported> {
        let analysis = &run["analysis"];
        let rated_v = analysis["constants_basis"]["rated_v"].as_f64();
        let constants = self.constants(rated_v.unwrap_or(f64::NAN)).into_iter();
        let report = |(name, value)| {
            Some((
                name,
                Reported::of(&analysis["constants"][name], [value; 2])?,
            ))
        };
        constants.filter_map(report).collect()
    }

    pub fn of(daemon: &Daemon) -> Self {
        Self(SimulatedBench::load("profile.toml", daemon.folder.path()).unwrap())
    }

    pub fn drag_nm(&self, speed_rad_s: f64) -> f64 {
        let (motor, effects) = (self.0.motor, self.0.effects);
        f64::from(motor.coulomb_friction_nm + effects.load_friction_nm)
            + f64::from(motor.viscous_friction_nm_s_per_rad) * speed_rad_s
            + f64::from(effects.fan_nm_s2_per_rad2) * speed_rad_s * speed_rad_s
    }

    /// By their names in JSON, worked out by bisection rather than by the fitter's formula.
    pub fn constants(&self, rated_v: f64) -> BTreeMap<&'static str, f64> {
        let (motor, effects) = (self.0.motor, self.0.effects);
        let [ohm, ke] = [motor.resistance_ohm, motor.ke_v_s_per_rad].map(f64::from);
        let inertia = f64::from(motor.inertia_kg_m2 + effects.load_inertia_kg_m2);
        let dead_v = 2.0 * effects.dead_time_s * 50e3 * motor.supply_v;
        let useful_v = rated_v - f64::from(effects.brush_drop_v + dead_v);
        let (mut slow, mut fast) = (0.0, useful_v / ke);
        for _ in 0..60 {
            let middle = f64::midpoint(slow, fast);
            match ke * (useful_v - ke * middle) / ohm > self.drag_nm(middle) {
                true => slow = middle,
                false => fast = middle,
            }
        }
        BTreeMap::from([
            ("resistance_ohm", ohm),
            ("inductance_h", motor.inductance_h.into()),
            ("ke_v_s_per_rad", ke),
            ("inertia_kg_m2", inertia),
            ("friction_nm", self.drag_nm(0.5 * slow)),
            ("coulomb_friction_nm", self.drag_nm(0.0)),
            (
                "viscous_friction_nm_s_per_rad",
                motor.viscous_friction_nm_s_per_rad.into(),
            ),
            (
                "quadratic_friction_nm_s2_per_rad2",
                effects.fan_nm_s2_per_rad2.into(),
            ),
            ("drop_v", rated_v - useful_v),
            ("mechanical_time_s", inertia * ohm / (ke * ke)),
            ("no_load_speed_rpm", 9.549_297 * slow),
            ("no_load_current_a", self.drag_nm(slow) / ke),
            ("stall_torque_nm", ke * useful_v / ohm - self.drag_nm(0.0)),
            ("stall_current_a", useful_v / ohm),
        ])
    }

    /// Plays a run's duty and load to the physics again, which shows the current between samples.
    pub fn peaks(&self, daemon: &Daemon, run: &Value) -> Peaks {
        let text = daemon.get(&format!("/runs/{}/samples.csv", run["id"])).text;
        let (mut bench, mut tick, mut volts) =
            (Bench::new(self.0.motor, self.0.effects, 0), 0, 0.0);
        for row in csv::Reader::from_reader(text.as_bytes()).records() {
            let row = row.unwrap();
            let number = |column: usize| row[column].parse::<f32>().unwrap();
            // The bridge is off in a gap.
            while f64::from(tick) < 1e3 * row[0].parse::<f64>().unwrap() - 0.5 {
                bench.step(None, 0.0);
                tick += 1;
            }
            let is_on = &row[9] != "coast" && row.get(10) != Some("bus");
            let bus_v = bench.step(is_on.then_some(number(1)), number(4)).bus_v;
            volts = f64::from(number(1).abs() * bus_v).max(volts);
            tick += 1;
        }
        let current_a = bench.peak_current_a();
        Peaks { current_a, volts }
    }
}
