//! `characterize` on one randomised motor, against what is true of it.

use std::collections::BTreeMap;

use rand_distr::StandardNormal;
use serde_json::{Value, json};

use super::randomised::{Dice, Kind, Motor};
use super::ringing;
use crate::motors::truth::{Reported, Truth};
use crate::motors::{daemon_with, facts};

/// Half a tick, which a loop sees and the model's delay leaves out.
const HOLD_S: f64 = 0.5e-3;

/// Keys for a profile's `[bridge]` and `[sense]`.
pub type Rewiring = [&'static str; 2];

#[derive(Debug, Default)]
pub struct Finding {
    /// The model's gain and ramp time, and each constant that is not null.
    pub values: BTreeMap<&'static str, Reported>,
    pub outcome: String,
    pub causes: Vec<String>,
    pub gain_margin: f64,
    /// The swing at twice the recommended Kp, as a fraction of what would be ringing.
    pub ringing: f64,
    /// Of what `robust` gives for the true plant, with its ripple as noise.
    pub kp_fraction: f64,
    /// Fractions of the type's current and of its rated volts.
    pub current: f64,
    pub volts: f64,
    /// For a motor with a ramp time up to 200 ms.
    pub quick_duration_s: f64,
    /// Without cause.
    pub doubts_pulses: bool,
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

/// The four facts of a type. Its leads may be swapped, and its supply twice its rated volts.
fn as_a_type(motor: &mut Motor, dice: &mut Dice) -> Value {
    let table: toml::Table = motor.profile.parse().unwrap();
    let (physics, encoder) = (&table["simulation"], &table["encoder"]);
    let value = |key: &str| physics[key].as_float().unwrap();
    let (rated_v, ke) = (value("supply_v"), value("ke_v_s_per_rad"));
    let needed_nm =
        value("coulomb_friction_nm") * (1.0 + value("extra_stiction")) + 0.3 * value("max_load_nm");
    let budget_a =
        (rated_v / value("resistance_ohm") * dice.wide(0.15, 0.8)).max(3.0 * needed_nm / ke);
    let budget_a = (budget_a.clamp(0.3, 5.0) * 10.0).ceil() / 10.0;
    let kind = encoder["kind"].as_str().unwrap();
    if kind != "single" && dice.chance(0.5) {
        motor.profile += "encoder_reversed = true\n";
    }
    if rated_v == 12.0 && dice.chance(0.3) {
        motor.supply(24.0);
    }
    let pulses = encoder["pulses_per_rev"].as_integer().unwrap() as u32;
    facts(rated_v, budget_a, kind, pulses)
}

/// Of each kind of motor, half are known by a type's four facts and half by a profile. Of each
/// half, half have exact sensors and say so, and the rest err as the default tolerances say.
pub fn examine(seed: u64, [bridge, sense]: Rewiring) -> Result<Finding, String> {
    let (mut motor, dice) = (Motor::new(seed), &mut Dice::new(!seed));
    let [is_typed, is_exact] = [10, 20].map(|it| (seed / it).is_multiple_of(2));
    let facts = as_a_type(&mut motor, dice);
    if !is_typed {
        motor = Motor::new(seed);
    }
    let mut sense = sense.to_owned();
    if is_exact {
        sense += "current_tolerance_pct = 0, bus_tolerance_pct = 0,";
    } else {
        let [current, bus] = [0.02, 0.015].map(|it| it / 1.96 * dice.sample(StandardNormal));
        motor.profile += &format!("current_scale_error = {current:e}\nbus_scale_error = {bus:e}\n");
    }
    motor.profile = (motor.profile)
        .replace("bridge = {", &format!("bridge = {{ {bridge}"))
        .replace("sense = {", &format!("sense = {{ {sense}"));
    let kept = format!("{}/motor-{seed}.toml", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(kept, format!("# {facts}\n{}", motor.profile)).unwrap();

    let daemon = daemon_with(&motor.profile, &facts);
    let run = daemon.run(json!({ "script": "characterize", "motor": is_typed.then_some("unit") }));
    if run["verdict"] != "pass" || run["analysis"]["tuning"].is_null() {
        let (kind, failure, checks) = (motor.kind, &run["failure"], &run["checks"]);
        return Err(format!("{kind:?}: {failure} {checks}"));
    }
    let (analysis, truth) = (&run["analysis"], Truth::of(&daemon));
    let speed_rpm = number(&analysis["model_speed_rpm"]);
    let (plant, mut values) = (motor.plant(speed_rpm), truth.reported_constants(&run));
    let [slow_pole_s, mechanical_s] = motor.ramp_times_s(speed_rpm);
    for (name, range) in [
        ("gain", [plant.gain; 2]),
        ("ramp_time_s", [slow_pole_s, mechanical_s]),
        (
            "delay_s",
            [
                plant.delay_s,
                plant
                    .delay_s
                    .max(plant.delay_s + mechanical_s - slow_pole_s - motor.winding_s()),
            ]
            .map(|it| it - HOLD_S),
        ),
    ] {
        values.extend(Reported::of(&analysis["model"][name], range).map(|it| (name, it)));
    }
    let pulses = truth.0.motor.encoder_pulses_per_rev;
    // No ripple can tell a gear of 2 or 4 to 1 from a miscount, and the warning says as much.
    let is_lightly_geared = [2, 4].map(|it| it * truth.0.effects.encoder_disc_pulses);
    let warnings = analysis["warnings"].as_array().unwrap().iter();
    let causes = Vec::from_iter(warnings.filter_map(|it| it["cause"].as_str()));
    let duration_s = number(&run["samples"]["count"]) / 1e3;
    motor.profile = motor.profile.replace("encoder_reversed = true\n", "");
    let ringing = ringing::at_twice_kp(&motor, &run);
    let allowed_a = if is_typed {
        &facts["max_current_a"]
    } else {
        &json!(5)
    };
    let robust_kp = motor.robust_kp(speed_rpm, ringing.noise_rpm, number(allowed_a));
    let mut finding = Finding {
        values,
        outcome: (analysis["verification"]["outcome"]
            .as_str()
            .unwrap_or("none"))
        .into(),
        causes: causes.iter().map(|it| it.to_string()).collect(),
        gain_margin: number(&analysis["tuning"]["gain_margin"]),
        ringing: ringing.fraction,
        kp_fraction: match motor.kind {
            // With so much play, no linear plant says what Kp it can stand.
            Kind::Gearbox => f64::INFINITY,
            _ => number(&analysis["tuning"]["kp"]) / robust_kp,
        },
        quick_duration_s: duration_s * f64::from(plant.ramp_time_s <= 0.2),
        doubts_pulses: causes.contains(&"ripple_contradicts_pulses")
            && !is_lightly_geared.contains(&pulses),
        ..Finding::default()
    };
    if is_typed {
        let peaks = truth.peaks(&daemon, &run);
        finding.current = peaks.current_a / number(allowed_a);
        finding.volts = peaks.volts / number(&facts["rated_v"]);
    }
    let missed = finding.values.iter().filter(|(_, it)| !it.holds);
    let missed =
        Vec::from_iter(missed.map(|(name, it)| format!("{name} {:.1}%", 100.0 * it.error)));
    println!(
        "{seed} {:?} {:.0} ms, {duration_s:.1} s, {:.2} of its current: {}, margin {:.1}, ringing {:.2}, \
         Kp {:.2}; outside {missed:?}; {causes:?}",
        motor.kind,
        1e3 * plant.ramp_time_s,
        finding.current,
        finding.outcome,
        finding.gain_margin,
        finding.ringing,
        finding.kp_fraction,
    );
    Ok(finding)
}
