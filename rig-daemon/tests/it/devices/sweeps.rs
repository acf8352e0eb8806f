//! The voltage sweep, the torque curve and the heat run, against the simulated motor's own physics.

use std::f64::consts::TAU;

use motor_model::{Bench, Physics};
use rig_core::profile::SimulatedBench;
use rustix::process::Signal;
use serde_json::{Value, json};

use super::{SUPPLY, TORQUE, rig_with};
use crate::support::*;

const CORELESS_PROFILE: &str = include_str!("../../../../configs/profiles/coreless.toml");
const MOTORS: [&str; 8] = [
    "reference",
    "gearmotor",
    "37d",
    "n20",
    "540",
    "coreless",
    "fan",
    "belt",
];

fn physics(profile: &str) -> SimulatedBench {
    SimulatedBench::load(profile, "".as_ref()).unwrap()
}

#[track_caller]
fn passed(daemon: &Daemon, script: &str) -> Value {
    let run = daemon.run(json!({ "script": script }));
    assert_eq!(run["verdict"], "pass", "{}", run["failure"]);
    run
}

fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
fn assert_holds(estimate: &Value, truth: f64, tolerance: f64) {
    let [value, low, high] = ["value", "low", "high"].map(|it| number(&estimate[it]));
    println!("{value:.4} ({low:.4} to {high:.4}), truly {truth:.4}");
    assert!((low..=high).contains(&truth), "{estimate} lacks {truth}");
    assert_near(&estimate["value"], truth, tolerance);
}

/// Each point's efficiency by the brake's torque and the current that the physics needs for it.
fn check_torque_curve(daemon: &Daemon, profile: &str) -> Value {
    let (run, SimulatedBench { motor, effects, .. }) =
        (passed(daemon, "torque-curve"), physics(profile));
    let curve = &run["analysis"]["torque_curve"];
    let points = curve["points"].as_array().unwrap();
    assert_eq!(points.len(), 13);
    let mut best_pct = 0.0_f64;
    for (index, point) in (0..).zip(points) {
        let load = number(&run["params"]["load"]) * f64::from(index * (index + 2)) / 168.0;
        let (brake_nm, rad_s) = (
            load * f64::from(motor.max_load_nm),
            number(&point["speed_rpm"]) * TAU / 60.0,
        );
        let drag_nm = f64::from(motor.coulomb_friction_nm + effects.load_friction_nm)
            + f64::from(motor.viscous_friction_nm_s_per_rad) * rad_s
            + f64::from(effects.fan_nm_s2_per_rad2) * rad_s * rad_s;
        let current_a = (brake_nm + drag_nm) / f64::from(motor.ke_v_s_per_rad);
        let true_pct = 100.0 * brake_nm * rad_s / (number(&point["volts"]) * current_a);
        assert_near(&point["efficiency_pct"], true_pct, 2.0);
        best_pct = best_pct.max(true_pct);
    }
    assert_holds(&curve["best_efficiency_pct"], best_pct, 2.0);
    run
}

/// The volts at which a slow ramp last finds the shaft at rest.
fn true_start_v(profile: &str) -> f64 {
    let SimulatedBench { motor, effects, .. } = physics(profile);
    let (mut bench, mut resting_duty) = (Bench::new(motor, effects, 1), 0.0);
    for duty in (0..10_000).map(|tick| tick as f32 * 2.5e-5) {
        bench.step(Some(duty), 0.0);
        // A rotor that climbs a cog creeps.
        if bench.speed_rpm() < 0.02 {
            resting_duty = duty;
        }
    }
    f64::from(resting_duty * motor.supply_v)
}

fn check_voltage_sweep(daemon: &Daemon, profile: &str) -> Value {
    let (run, truth_v) = (passed(daemon, "voltage-sweep"), true_start_v(profile));
    let sweep = &run["analysis"]["voltage_sweep"];
    assert_holds(&sweep["start_v"], truth_v, 0.3 * truth_v);
    assert_eq!(sweep["points"].as_array().unwrap().len(), 8);
    run
}

fn check_heat_run(daemon: &Daemon, k_per_w: f64, time_s: f64) -> Value {
    let run = passed(daemon, "heat-run");
    let thermal = &run["analysis"]["thermal"];
    assert_holds(&thermal["resistance_k_per_w"], k_per_w, 0.1 * k_per_w);
    assert_holds(&thermal["time_constant_s"], time_s, 0.1 * time_s);
    let took_s = number(&run["samples"]["count"]) / 1e3;
    assert!(took_s < 60.0 + 20.0 * time_s, "{took_s} s");
    run
}

#[test]
fn a_sweep_turns_the_supply_where_the_profile_allows_and_the_duty_below() {
    let mut daemon = rig_with(
        "simulate = true\nspeed = 20\nsupply_v = 24",
        REFERENCE_PROFILE,
        &[SUPPLY],
    );
    let run = check_voltage_sweep(&daemon, "reference");
    for point in run["analysis"]["voltage_sweep"]["points"]
        .as_array()
        .unwrap()
    {
        // Of 6 Ω, 0.083 V·s/rad, 6.6 mN·m and 25 µN·m·s/rad.
        let rad_s = (number(&point["volts"]) - 0.477) / 0.084_807;
        assert_near(&point["speed_rpm"], rad_s * 60.0 / TAU, 8.0);
        assert_near(
            &point["current_a"],
            (0.0066 + 2.5e-5 * rad_s) / 0.083,
            0.005,
        );
    }
    assert_near(&step(&run, "point-1")["mean_bus_v"], 19.44, 0.1);
    assert_near(&step(&run, "point-8")["mean_bus_v"], 24.0, 0.1);
    assert_has(
        &daemon.get("/runs/1/datasheet.html").text,
        "Starting voltage",
    );
    assert_has(&daemon.get("/runs/1/curve.svg").text, "at the motor (V)");

    daemon
        .send_json("PUT", "/baselines/at-24", &json!({ "run": 1 }))
        .json();
    let config = daemon.folder.path().join("config.toml");
    let lowered = std::fs::read_to_string(&config)
        .unwrap()
        .replace("supply_v = 24", "supply_v = 20");
    std::fs::write(config, lowered).unwrap();
    daemon.restart(Signal::TERM);
    let replay = daemon.post(
        "/runs",
        json!({ "script": "voltage-sweep", "baseline": "at-24" }),
    );
    assert_has(&replay.text, "what the devices can be set to");
}

#[test]
fn a_torque_curve_uses_a_meter_or_says_that_it_has_none() {
    for (meters, remark) in [
        (&[TORQUE][..], "the torque is the meter's"),
        (&[], "no torque meter was read"),
    ] {
        // Each point must outlast a few of the meter's answers.
        let speed = if meters.is_empty() { 20 } else { 1 };
        let daemon = rig_with(
            &format!("simulate = true\nspeed = {speed}"),
            CORELESS_PROFILE,
            meters,
        );
        check_torque_curve(&daemon, "coreless");
        assert_has(&daemon.rigctl(&["show", "1"]).stdout, remark);
        assert_has(
            &daemon.get("/runs/1/datasheet.html").text,
            "moved along the model",
        );
    }
}

#[test]
fn a_heat_run_finds_the_winding_from_its_resistance_and_ends_once_it_is_known() {
    let daemon = Daemon::start(&simulated_rig("sim", "coreless", 50));
    let run = check_heat_run(&daemon, 3.0, 6.5);
    // 60 K is 20 W in 8.81 Ω.
    assert_holds(
        &run["analysis"]["thermal"]["continuous_current_a"],
        1.507,
        0.1,
    );
    assert_has(
        &daemon.get("/runs/1/datasheet.html").text,
        "Thermal resistance",
    );
    assert_has(
        &daemon.get("/runs/1/summary.md").text,
        "Continuous current for 60 K",
    );
    daemon
        .send_json("PUT", "/baselines/cool", &json!({ "run": 1 }))
        .json();
    let replay = daemon.post("/runs", json!({ "script": "heat-run", "baseline": "cool" }));
    assert_has(&replay.problem(422), "however hot");

    let brief = daemon.run(json!({ "script": "heat-run", "params": { "time": "10s" } }));
    assert_eq!(
        brief["analysis"]["thermal"]["resistance_k_per_w"],
        Value::Null
    );
    assert_has(&brief["analysis"]["warnings"].to_string(), "still_warming");
}

#[test]
#[ignore = "a study"]
fn every_built_in_motor_has_a_true_sweep_and_torque_curve() {
    for profile in MOTORS {
        println!("{profile}: starting volts, and best efficiency");
        let daemon = Daemon::start(&simulated_rig("sim", profile, 100));
        check_voltage_sweep(&daemon, profile);
        check_torque_curve(&daemon, profile);
    }
}

#[test]
#[ignore = "a study"]
fn a_fan_is_kept_within_its_rise_and_a_housing_is_waited_for() {
    let run = check_heat_run(&Daemon::start(&simulated_rig("sim", "fan", 200)), 8.0, 60.0);
    let points = run["analysis"]["thermal"]["points"].as_array().unwrap();
    assert!(points.iter().all(|it| number(&it["rise_k"]) < 60.0));

    let housing =
        "housing_k_per_w = 12.0\nhousing_thermal_time_s = 80.0\nmagnet_fade_per_k = 0.001";
    let daemon = rig_with(
        "simulate = true\nspeed = 200",
        &format!("{CORELESS_PROFILE}{housing}"),
        &[],
    );
    // The slower pole of the two heat capacities.
    check_heat_run(&daemon, 15.0, 107.7);
}
