//! A rig whose board drives, with a supply and meters.

use serde_json::{Value, json};

use super::{SUPPLY, THERMOMETER, TORQUE, UNO, refusal, rig_with};
use crate::support::*;

const SWEEP: &str = "name = 'sweep'
[[step]]
name = 'at'
sweep = [20, '20 + 3', 26]
set = { supply_v = '$sweep' }
duty = 0.5
hold = '1.5s'";

fn bench(files: &[&str]) -> Daemon {
    rig_with("simulate = true\nsupply_v = 24", REFERENCE_PROFILE, files)
}

fn wait_for_supply(daemon: &Daemon, volts: f64) {
    let read_v = || daemon.rig()["channels"]["supply_v"].as_f64();
    eventually("the supply", || {
        read_v().filter(|it| (it - volts).abs() < 0.1)
    });
}

fn speeds_rpm(run: &Value) -> [f64; 3] {
    ["at-1", "at-2", "at-3"].map(|name| step(run, name)["mean_speed_rpm"].as_f64().unwrap())
}

#[test]
fn each_step_of_a_sweep_starts_at_its_volts_and_the_supply_is_off_between_runs() {
    let daemon = bench(&[SUPPLY]);
    wait_for_supply(&daemon, 0.0);
    assert_eq!(daemon.rig()["state"], "idle");
    let run = daemon.run_toml(SWEEP);
    assert_eq!(run["verdict"], "pass", "{}", run["failure"]);
    for (name, volts) in [("at-1", 20.0), ("at-2", 23.0), ("at-3", 26.0)] {
        assert_near(&step(&run, name)["mean_bus_v"], volts, 0.3);
        assert_near(&step(&run, name)["channels"]["min_supply_v"], volts, 0.01);
    }
    // The reference motor's gain is 2700 rpm for each 24 V.
    let [low, _, high] = speeds_rpm(&run);
    assert_near(&json!(high - low), 0.5 * 6.0 / 24.0 * 2700.0, 8.0);
    let csv = daemon.get("/runs/1/samples.csv").text;
    assert_has(csv.lines().next().unwrap(), "supply_a,supply_v");
    wait_for_supply(&daemon, 0.0);
    assert_eq!(daemon.rig()["state"], "idle");
}

#[test]
fn a_sweep_on_a_controller_has_the_volts_in_its_samples() {
    let daemon = rig_with("supply_v = 24", REFERENCE_PROFILE, &[UNO, SUPPLY]);
    let run = daemon.run_toml(SWEEP);
    assert_eq!(run["verdict"], "pass", "{}", run["failure"]);
    let [low, _, high] = speeds_rpm(&run);
    assert_near(&json!(high - low), 0.5 * 6.0 / 24.0 * 2700.0, 8.0);
}

#[test]
fn a_controller_that_reports_its_bus_waits_for_the_supply() {
    let with_bus = UNO.replace("{speed_rpm}\"", "{speed_rpm} v={bus_v}\"");
    let daemon = rig_with("supply_v = 24", REFERENCE_PROFILE, &[&with_bus, SUPPLY]);
    let run = daemon.run_toml(&one_step("duty = 0.3\nhold = '300ms'"));
    assert_eq!(run["verdict"], "pass", "{}", run["failure"]);
}

#[test]
fn volts_beyond_the_file_or_the_profile_are_refused() {
    let daemon = bench(&[&SUPPLY.replace("min = 0", "max = 25")]);
    for volts in [17, 26] {
        let keys = format!("duty = 0.3\nhold = '1s'\nset = {{ supply_v = {volts} }}");
        assert_has(&refusal(&daemon, &one_step(&keys)), "must be from 18 to 25");
    }
    let both = one_step("duty = 0.3\nhold = '1s'\nsweep = [1]\nrepeat = 2");
    assert_has(&refusal(&daemon, &both), "in place of `repeat`");
    let later = SWEEP.replace(
        "[[step]]",
        "endurance = { cycles = 2 }\n[[step]]\nname = 'first'\nduty = 0.2\nhold = '1s'\n[[step]]",
    );
    assert_has(
        &refusal(&daemon, &later.replace("26", "24")),
        "set it in the first step too",
    );
    assert!(listed_ids(&daemon, "").is_empty());
}

#[test]
fn a_supply_needs_its_volts_and_may_not_jump_under_a_motor_type() {
    let daemon = rig_with("simulate = true\nspeed = 20", REFERENCE_PROFILE, &[SUPPLY]);
    let unset = one_step("duty = 0.3\nhold = '1s'");
    assert_has(&refusal(&daemon, &unset), "nothing says what to set");

    let facts =
        json!({ "rated_v": 24, "max_current_a": 1, "encoder": "single", "pulses_per_rev": 32 });
    daemon.send_json("PUT", "/motors/weak", &facts).json();
    let run = daemon.run(json!({ "script": "characterize", "motor": "weak" }));
    assert_eq!(run["verdict"], "pass", "{}", run["failure"]);
    let jump = SWEEP
        .replace("20, '20 + 3', 26", "18, 24")
        .replace("0.5", "0.9");
    let reply = daemon.post("/runs", json!({ "script_toml": jump, "motor": "weak" }));
    assert_has(&reply.problem(422), "raises the supply from 18 to 24 V");
}

#[test]
fn a_supply_that_is_kept_on_still_goes_off_on_a_stop() {
    let daemon = bench(&[&format!("keep_on = true\n{SUPPLY}")]);
    let run = daemon.run_toml(&one_step("duty = 0.3\nhold = '300ms'"));
    assert_eq!(run["verdict"], "pass", "{}", run["failure"]);
    wait_for_supply(&daemon, 24.0);
    assert_eq!(daemon.rigctl(&["stop", "sim"]).status, 0);
    wait_for_supply(&daemon, 0.0);
    assert_eq!(daemon.rigctl(&["reset", "sim"]).status, 0);
    assert_eq!(daemon.rig()["state"], "idle");
}

#[test]
fn a_guard_stops_the_motor_and_one_that_is_broken_already_never_starts_it() {
    let daemon = bench(&[SUPPLY, TORQUE, THERMOMETER]);
    let script = |guard: &str| {
        let step = one_step("duty = 0.5\nload_ramp_to = 1\nhold = '100s'");
        format!("{step}\n[[guard]]\n{guard}")
    };
    for (guard, has_moved) in [
        ("channel = 'torque_nm'\nmax = 0.0005", true),
        ("channel = 'speed_rpm'\nmax = 500", true),
        ("channel = 'temperature_c'\nmax = 20", false),
    ] {
        let run = daemon.run_toml(&script(guard));
        assert_eq!(
            [&run["failure"]["code"], &run["verdict"]],
            ["guard_broken", "fail"]
        );
        assert_eq!(run["samples"]["count"] != 0, has_moved, "{guard}");
        wait_for_supply(&daemon, 0.0);
    }
    let misspelt = script("channel = 'torque_mn'\nmax = 1");
    assert_has(&refusal(&daemon, &misspelt), "did you mean `torque_nm`");
}
