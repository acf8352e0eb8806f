//! The measured frequency response.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::support::*;

fn measured(profile: &str) -> (Daemon, Value) {
    let daemon = Daemon::start(&simulated_rig("sim", profile, 200));
    let mut run = daemon.run(json!({ "script": "frequency-response" }));
    assert_eq!(
        run["verdict"], "pass",
        "{} {}",
        run["failure"], run["checks"]
    );
    (daemon, run["analysis"].take())
}

#[test]
fn the_belts_resonance_is_named() {
    let (daemon, analysis) = measured("belt");
    let response = &analysis["frequency_response"];
    println!(
        "{} {}",
        response["resonance_hz"], response["antiresonance_hz"]
    );
    // The load has 8.08 times the rotor's inertia, and swings alone at 45 Hz over the root of 9.08.
    assert_near(&response["resonance_hz"], 45.0, 0.05 * 45.0);
    assert_near(&response["antiresonance_hz"], 14.94, 0.05 * 14.94);

    let named = format!(
        "resonance {:.1} Hz",
        response["resonance_hz"].as_f64().unwrap()
    );
    for route in ["frequency-response.svg", "report.html"] {
        let text = daemon.get(&format!("/runs/1/{route}")).text;
        assert_has(&text, &named);
        assert_has(&text, "coherence");
    }
    assert_has(
        &daemon.rigctl(&["show", "1"]).stdout,
        &named.replace("resonance", "resonance at"),
    );
    assert_has(
        &daemon.rigctl(&["trend", "frequency.resonance_hz"]).stdout,
        "45.",
    );
}

#[test]
fn the_reference_motor_has_its_known_response_and_margins_and_no_resonance() {
    let (_, analysis) = measured("reference");
    let (response, tuning) = (&analysis["frequency_response"], &analysis["tuning"]);
    assert!(response["resonance_hz"].is_null());
    let in_band = |point: &&Value| (2.0..15.0).contains(&point["frequency_hz"].as_f64().unwrap());
    let points = Vec::from_iter(
        response["points"]
            .as_array()
            .unwrap()
            .iter()
            .filter(in_band),
    );
    assert!(points.len() > 30);
    for point in points {
        let rad_s = TAU * point["frequency_hz"].as_f64().unwrap();
        // The delay, and half a tick for the hold of the duty.
        let (gain, lag) = (
            2700.0 / (0.15 * rad_s).hypot(1.0),
            (0.15 * rad_s).atan() + 0.0155 * rad_s,
        );
        // Some 4 ms of that delay are a filter's, which also costs some gain.
        let gain = gain / (0.0045 * rad_s).hypot(1.0);
        assert_near(&point["gain"], gain, 0.1 * gain);
        assert_near(&point["phase_deg"], -lag.to_degrees(), 7.0);
        assert_near(&point["coherence"], 1.0, 0.1);
    }
    for name in ["gain_margin", "phase_margin_deg", "max_sensitivity"] {
        let modelled = tuning[name].as_f64().unwrap();
        assert_near(&response["margins"][name], modelled, 0.1 * modelled);
    }
}

#[test]
fn a_flywheel_that_is_nowhere_coherent_at_its_phase_crossover_has_its_margins() {
    let (_, analysis) = measured("flywheel");
    for name in ["gain_margin", "phase_margin_deg", "max_sensitivity"] {
        let modelled = analysis["tuning"][name].as_f64().unwrap();
        let measured = &analysis["frequency_response"]["margins"][name];
        assert_near(measured, modelled, 0.2 * modelled);
    }
}

#[test]
fn a_sequence_lost_in_the_noise_gives_no_margins_and_fails() {
    let daemon = Daemon::start(&simulated_rig("sim", "coarse-disc", 200));
    let params = json!({ "amplitude": 0.002, "bit": "2ms", "time": "4s" });
    let run = daemon.run(json!({ "script": "frequency-response", "params": params }));
    let response = &run["analysis"]["frequency_response"];
    println!("{} {}", response["trusted_hz"], run["checks"]);
    assert_eq!(run["verdict"], "fail");
    assert!(response["margins"]["max_sensitivity"].is_null() && response["resonance_hz"].is_null());
}
