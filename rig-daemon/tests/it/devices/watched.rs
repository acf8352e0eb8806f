//! A rig with both: the device drives, and the board watches and applies the load.

use super::{UNO, rig_with};
use crate::support::*;

const LOADED: &str = "name = 'loaded'
step = [
    { name = 'free', speed_rpm = 1200, hold = '1.5s' },
    { name = 'loaded', speed_rpm = 1200, load = 0.5, hold = '1.5s' },
]";

#[test]
fn the_board_applies_the_load_and_agrees_with_an_honest_controller() {
    let run = rig_with("simulate = true", REFERENCE_PROFILE, &[UNO]).run_toml(LOADED);
    assert_eq!(
        run["verdict"], "pass",
        "{} {}",
        run["failure"], run["checks"]
    );
    assert_eq!(run["checks"][0]["metric"], "controller.speed_error_pct");
    let [free, loaded] = ["free", "loaded"].map(|name| step(&run, name));
    assert_near(&loaded["channels"]["mean_shaft_rpm"], 1200.0, 5.0);
    assert!(loaded["mean_duty"].as_f64().unwrap() > free["mean_duty"].as_f64().unwrap() + 0.02);
    assert!(loaded["dip_rpm"].as_f64() > Some(10.0));
}

/// Its firmware takes the disc for one with more pulses than the board knows it to have.
#[test]
fn a_controller_that_misreports_its_speed_fails() {
    let profile = REFERENCE_PROFILE.replace("pulses_per_rev = 32", "pulses_per_rev = 30");
    let run = rig_with("simulate = true", &profile, &[UNO]).run_toml(LOADED);
    assert_eq!(run["verdict"], "fail", "{}", run["failure"]);
    assert_near(&run["checks"][0]["value"], 100.0 * (1.0 - 30.0 / 32.0), 0.5);
    assert_eq!(run["analysis"]["warnings"][0]["cause"], "speed_misreported");
}

#[test]
fn a_controller_that_reports_nothing_is_measured_by_the_board() {
    let mute = UNO.split("[[read]]").next().unwrap();
    let run = rig_with("simulate = true", REFERENCE_PROFILE, &[mute]).run_toml(LOADED);
    assert_eq!(run["verdict"], "pass", "{}", run["failure"]);
    assert_near(&step(&run, "loaded")["mean_speed_rpm"], 1200.0, 5.0);
    assert!(step(&run, "loaded")["mean_duty"].is_null());
}
