//! Single randomised motors, each with something that a linear model of the speed gets wrong.

use super::examination::{Finding, examine};

#[track_caller]
fn examined(seed: u64, outcome: &str, cause: Option<&str>) -> Finding {
    let found = examine(seed, ["", ""]).unwrap();
    assert_eq!(found.outcome, outcome, "{:?}", found.causes);
    let is_told = cause.is_none_or(|cause| found.causes.iter().any(|it| it == cause));
    assert!(is_told, "{:?}", found.causes);
    found
}

#[test]
fn a_gearmotor_that_rings_in_the_check_gets_gains_that_stand_doubling() {
    let found = examined(1029, "proven", Some("rang_in_margin_check"));
    assert!(found.gain_margin > 2.5 && found.ringing < 1.0);
}

#[test]
fn a_gearmotor_that_hunts_at_any_kp_is_given_no_margin() {
    let found = examined(5339, "disagrees", Some("still_rings"));
    assert!(found.gain_margin <= 1.0);
}

#[test]
fn a_light_disc_whose_bridge_is_let_go_between_stages_gets_its_true_ramp_time() {
    let found = examined(5375, "proven", None);
    let ramp_time = found.values["ramp_time_s"];
    assert!(
        ramp_time.holds && ramp_time.error.abs() < 0.03,
        "{ramp_time:?}"
    );
}

#[test]
fn the_check_takes_over_only_once_the_speed_is_back_from_the_load() {
    assert!(examined(1102, "proven", None).current <= 1.0);
}

#[test]
fn a_raised_kp_does_not_trip_the_current_limit_of_a_noisy_motor() {
    let found = examine(5373, ["", ""]).unwrap();
    assert!(found.causes.iter().any(|it| it == "noise_limits_kp"));
}
