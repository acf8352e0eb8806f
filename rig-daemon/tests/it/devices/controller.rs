//! A rig with no board, whose device drives the motor.

use serde_json::json;

use super::{UNO, refusal, rig_with};
use crate::support::*;

const DUTY_ONLY: &str = "name = 'plain'
stop = ['P 0']
watchdog = 'none'
set.duty = { send = 'P {}', scale = 255, decimals = 0, max = 0.8 }
read = [{ line = '{time_s},{speed_rpm},{temperature_c}' }]";

fn uno() -> Daemon {
    rig_with("", REFERENCE_PROFILE, &[UNO])
}

#[test]
fn a_script_gives_a_model_and_every_output_of_a_run() {
    let daemon = uno();
    let run = daemon.run(json!({ "script": "step-response", "dut": "SN-1" }));
    assert_eq!(run["verdict"], "pass", "{}", run["failure"]);
    let model = &run["analysis"]["model"];
    assert_near(&model["gain"]["value"], 2700.0, 0.01 * 2700.0);
    assert_near(&model["ramp_time_s"]["value"], 0.150, 0.005);
    assert_near(
        &run["analysis"]["controller"]["reading_interval_s"],
        0.01,
        1e-6,
    );
    assert!(run["board"].is_null() && step(&run, "up-1")["mean_current_a"].is_null());

    let csv = daemon.get("/runs/1/samples.csv").text;
    let second_row = Vec::from_iter(csv.lines().nth(2).unwrap().split(','));
    assert_eq!(
        [second_row[0], second_row[5], second_row[6], second_row[7]],
        ["0.01", "", "", ""]
    );
    assert_eq!(json!(csv.lines().count() - 1), run["samples"]["count"]);
    for output in ["plot.svg", "report.html", "junit.xml"] {
        assert_eq!(daemon.get(&format!("/runs/1/{output}")).status, 200);
    }
    assert_eq!(
        listed_ids(&daemon, "where=controller.link_delay_s%3E0.005"),
        [1]
    );
    let again = daemon.post("/runs/1/analyses", json!(null)).json();
    assert_eq!(again["analysis"]["model"], *model);
    let leased = daemon.rigctl(&[
        "lease",
        "--",
        env!("CARGO_BIN_EXE_rigctl"),
        "run",
        "self-test",
    ]);
    assert_eq!(leased.status, 0, "{leased:?}");
}

#[test]
fn what_the_device_cannot_do_is_refused_and_its_lack_of_a_watchdog_is_told() {
    let daemon = rig_with("", REFERENCE_PROFILE, &[DUTY_ONLY]);
    for (keys, expected) in [
        ("speed_rpm = 900", "device `plain` takes no `speed_rpm`"),
        ("duty = 0.9", "beyond the `min` or `max`"),
        ("duty = 0.3\nload = 0.5", "this rig has no load"),
        (
            "duty = 0.3\nprbs = { amplitude = 0.1, bit = '20ms' }",
            "need the timing of our own board",
        ),
        (
            "duty = 0.3\nset = { supply_v = 20 }",
            "no device takes `set.supply_v`",
        ),
    ] {
        assert_has(
            &refusal(&daemon, &one_step(&format!("hold = '1s'\n{keys}"))),
            expected,
        );
    }
    assert!(listed_ids(&daemon, "").is_empty());

    let run = daemon.run_toml(&one_step("duty = 0.25\nhold = '300ms'"));
    for told in [&run["limitations"][0], &daemon.rig()["limitations"][0]] {
        assert_has(
            told.as_str().unwrap(),
            "nothing stops the motor if this computer",
        );
    }
    assert_near(&step(&run, "go")["mean_duty"], 64.0 / 255.0, 1e-4);
    assert_near(
        &step(&run, "go")["channels"]["mean_temperature_c"],
        25.0,
        1e-9,
    );
}

#[test]
fn a_load_beyond_the_file_and_own_gains_after_others_are_refused() {
    let with_load = UNO.replace("[set]", "[set]\nload = { send = 'L {}', max = 0.3 }");
    let daemon = rig_with("", REFERENCE_PROFILE, &[&with_load]);
    let loaded = one_step("duty = 0.3\nload = 0.5\nhold = '1s'");
    assert_has(&refusal(&daemon, &loaded), "`load` is 0.5, beyond");
    let stated = one_step("speed_rpm = 900\ngains = '0.001, 100ms'\nhold = '1s'");
    let both = format!("{stated}\n[[step]]\nname = 'own'\nspeed_rpm = 900\nhold = '1s'");
    assert_has(
        &refusal(&daemon, &both),
        "still has the gains of an earlier step",
    );
}

#[test]
fn the_host_holds_the_profiles_limits_and_latches() {
    let with_current = UNO.replace("{speed_rpm}\"", "{speed_rpm} i={current_a}\"");
    for (from, to, code) in [
        ("max_speed_rpm = 3000", "max_speed_rpm = 900", "over_speed"),
        ("max_current_a = 5.0", "max_current_a = 1.0", "over_current"),
        (
            "motor = \"reference\"",
            "motor = \"reference\"\ncoulomb_friction_nm = 5",
            "stall",
        ),
    ] {
        let daemon = rig_with("", &REFERENCE_PROFILE.replace(from, to), &[&with_current]);
        let run = daemon.run_toml(&one_step("duty = 0.6\nhold = '100s'"));
        assert_eq!([&run["failure"]["code"], &run["verdict"]], [code, "fail"]);
        assert_eq!(daemon.rig()["fault"]["code"], code);
        eventually("the stop", || {
            (daemon.rig()["live"]["bridge_on"] == false).then_some(())
        });
        assert_eq!(daemon.rigctl(&["reset", "sim"]).status, 0);
        assert_eq!(daemon.rig()["state"], "idle");
    }
}

#[test]
fn try_shows_each_line_and_where_it_stops_matching_and_sets_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let sent = folder.path().join("sent");
    let script = format!(
        "printf 't=20 pwm=51 rpm=7.5\\nt=30 pwm=51 speed=8\\033\\n'; cat >{}",
        sent.display()
    );
    let tried = rigctl(&[
        "device", "try", "uno", "--for", "2s", "--", "sh", "-c", &script,
    ]);
    assert_eq!(tried.status, 0, "{tried:?}");
    assert_has(&tried.stdout, "->  time_s 0.02, duty 0.2, speed_rpm 7.5");
    assert_has(
        &tried.stdout,
        "t=30 pwm=51 speed=8\u{fffd}\n            ^ `t=",
    );
    assert_has(&tried.stdout, "expects `rpm=` here");
    assert_eq!(std::fs::read(sent).unwrap(), b"");
    assert_eq!(
        rigctl(&["device", "try", "uno", "--for", "0.2s", "--", "cat"]).status,
        3
    );
}

#[test]
fn a_config_that_could_not_work_is_refused_with_the_reason() {
    let folder = tempfile::tempdir().unwrap();
    for (keys, expected) in [
        (
            "device = [{ file = 'unno', port = 'p' }]",
            "did you mean `uno`",
        ),
        (
            "device = [{ file = 'uno' }]",
            "a device takes `port`, or `command`",
        ),
        (
            "port = 'p'\ndevice = [{ file = 'uno', port = 'p' }]",
            "is named twice",
        ),
        (
            "port = 'p'\ndevice = [{ file = 'uno', simulate = true }]",
            "made-up readings of a real motor",
        ),
        (
            "device = [{ file = 'uno', port = 'p' }, { file = 'odrive', port = 'q' }]",
            "both drive the motor",
        ),
        (
            "supply_v = 48\ndevice = [{ file = 'uno', port = 'p' }]",
            "must be from 18 to 30",
        ),
    ] {
        let config = format!("[[rig]]\nname = 'a'\nprofile = 'reference'\n{keys}");
        let checked = rigctl(&["check", &write(folder.path(), "lab.toml", config)]);
        assert_eq!(checked.status, 2);
        assert_has(&checked.stderr, expected);
    }
    let checked = rigctl(&["check", &write(folder.path(), "mine.toml", UNO)]);
    assert_has(
        &checked.stdout,
        "a valid device (`uno`, with channels duty, ki, kp, speed_rpm)",
    );
}

#[test]
fn an_endurance_run_cycles_a_controller_with_or_without_the_board() {
    let script = "name = 'cycle'
        step = [{ name = 'on', duty = 0.2, hold = '300ms' }, { name = 'off', brake = true, hold = '400ms' }]
        endurance = { cycles = 3 }
        check = [{ metric = 'on.max_speed_rpm', min = 300, max = 520 }]";
    for keys in ["", "simulate = true"] {
        let run = rig_with(keys, REFERENCE_PROFILE, &[UNO]).run_toml(script);
        assert_eq!(run["verdict"], "pass", "{}", run["failure"]);
        assert_eq!(run["checks"][0]["metric"], "on-3.max_speed_rpm");
    }
}
