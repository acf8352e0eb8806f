//! The physical constants, against the simulator's own.

use serde_json::{Value, json};

use super::truth::Truth;
use super::*;

/// Each with the error that it may have.
const MAIN: [(&str, f64); 4] = [
    ("resistance_ohm", 0.05),
    ("ke_v_s_per_rad", 0.025),
    ("inertia_kg_m2", 0.07),
    ("friction_nm", 0.1),
];

#[test]
fn the_built_in_motors_give_their_constants_from_four_facts() {
    for (motor, facts) in [
        ("reference", reference_facts()),
        ("coreless", facts(24.0, 1.0, "quadrature", 512)),
        ("540", facts(12.0, 5.0, "quadrature", 12)),
        ("fan", facts(24.0, 2.0, "single", 6)),
    ] {
        let daemon = daemon_with(&bench_with(motor, ""), &facts);
        let (run, truth) = (passed(&daemon, "characterize"), Truth::of(&daemon));
        let errors = truth.reported_constants(&run);
        assert!(errors.values().all(|it| it.holds), "{motor}: {errors:.3?}");
        assert!(
            MAIN.iter()
                .all(|(name, most)| errors[name].error.abs() < 0.5 * most),
            "{motor}: {errors:.3?}"
        );
        assert_eq!(
            errors.contains_key("quadratic_friction_nm_s2_per_rad2"),
            motor == "fan"
        );
        assert!(
            !run["analysis"]["warnings"]
                .to_string()
                .contains("pulses_per_rev"),
            "{motor}"
        );
        if motor == "coreless" {
            assert_eq!(run["analysis"]["constants"]["inductance_h"], Value::Null);
            assert_has(
                run["analysis"]["constants_unknown"]["inductance_h"]
                    .as_str()
                    .unwrap(),
                "too fast",
            );
            assert_eq!(step(&run, "middle")["computed_ripple"], Value::Null);
        }
    }
}

/// Their ripple spans zero, so dead time fades, and can pass for a fifth more resistance.
#[test]
fn windings_of_a_few_pwm_periods_give_their_resistance_whatever_the_noise() {
    for change in ["", "inductance_h = 1e-4", "inertia_kg_m2 = 4e-6"] {
        let facts = facts(24.0, 1.0, "quadrature", 512);
        let profile = bench_with("coreless", change);
        let mut daemon = daemon_with(&profile, &facts);
        for seed in [2, 901] {
            let rig = ("sim".into(), profile.clone(), seed);
            swap_units(&mut daemon, [rig].into_iter());
            let constants = &passed(&daemon, "characterize")["analysis"]["constants"];
            assert_near(&constants["resistance_ohm"]["value"], 7.14, 0.2);
        }
    }
}

#[test]
fn an_interval_grows_with_the_stated_tolerance_of_the_sensors() {
    let half_width = |tolerances: &str| {
        let profile = bench_with("bench-supply", "current_scale_error = 0.06");
        let profile = profile.replace("[sense]", &format!("[sense]\n{tolerances}"));
        let daemon = daemon_with(&profile, &reference_facts());
        let run = passed(&daemon, "characterize");
        let ohm = |key: &str| {
            run["analysis"]["constants"]["resistance_ohm"][key]
                .as_f64()
                .unwrap()
        };
        assert_near(&ohm("value").into(), 6.0 / 1.06, 0.06);
        (ohm("high") / ohm("value") - 1.0, ohm("high") > 6.0)
    };
    let (exact, holds) = half_width("current_tolerance_pct = 0\nbus_tolerance_pct = 0");
    assert!(exact < 0.025 && !holds, "{exact}");
    let (loose, holds) = half_width("current_tolerance_pct = 8\nbus_tolerance_pct = 0");
    assert!((0.07..0.085).contains(&loose) && holds, "{loose}");
}

#[test]
fn a_constant_is_a_metric_for_checks_stages_and_trends() {
    let daemon = daemon_with(&bench_with("reference", ""), &reference_facts());
    passed(&daemon, "characterize");
    let script = "name = 'ohms'
        survey = true
        check = [{ metric = 'constants.resistance_ohm', max = 5.5 }]
        stage = [
            { step = [{ name = 'low', duty = 0.3, hold = '1s' }, { name = 'high', duty = 0.5, hold = '1s' }] },
            { step = [{ name = 'constants', duty = '${constants.resistance_ohm} / 10', hold = '1s' }] },
        ]";
    let run = daemon.run(json!({ "script_toml": script, "motor": "unit" }));
    assert_eq!(run["verdict"], "fail");
    assert_near(&run["checks"][0]["value"], 6.0, 0.1);
    assert_near(&step(&run, "constants")["mean_duty"], 0.6, 0.015);
    let trend = daemon
        .get("/trends?metric=constants.ke_v_s_per_rad&motor=unit")
        .json();
    assert_eq!(trend["points"].as_array().unwrap().len(), 2);
    assert_near(&trend["points"][0]["low"], 0.0817, 0.0005);
}

#[test]
fn a_wrong_count_of_pulses_shows_in_the_speed_or_in_the_ripple() {
    let warning = |motor, changes, facts: Value| {
        let run = passed(
            &daemon_with(&bench_with(motor, changes), &facts),
            "characterize",
        );
        let warnings = run["analysis"]["warnings"].as_array().unwrap().iter();
        let mut messages = warnings.map(|it| it["message"].as_str().unwrap().to_owned());
        messages
            .find(|it| it.contains("pulses_per_rev"))
            .unwrap_or_default()
    };
    let stating = |pulses, no_load_rpm| {
        let mut facts = facts(24.0, 2.0, "single", pulses);
        facts["no_load_rpm"] = json!(no_load_rpm);
        warning("reference", "", facts)
    };
    assert_has(&stating(64, 2650), "about 32 pulses a turn");
    assert_eq!(stating(32, 2900), "");
    for stated in [6, 11, 48] {
        let warning = warning(
            "540",
            "encoder_unevenness = 0.04",
            facts(12.0, 5.0, "quadrature", stated),
        );
        assert!(
            warning.contains("repeats about every 12 pulses"),
            "{stated}: {warning}"
        );
    }
}

#[test]
fn cogging_that_few_pulses_alias_to_half_a_turn_is_no_wrong_count() {
    for cogs in [10, 12, 14] {
        let changes = format!(
            "encoder_pulses_per_rev = 16\nencoder_jitter = 0.0\ninertia_kg_m2 = 3e-5
            cogging_nm = 0.003\ncogs_per_rev = {cogs}"
        );
        let bench = bench_with("bench-supply", &changes);
        let run = passed(
            &daemon_with(&bench, &facts(24.0, 2.0, "single", 16)),
            "characterize",
        );
        let warnings = run["analysis"]["warnings"].to_string();
        assert!(!warnings.contains("pulses_per_rev"), "{cogs}: {warnings}");
    }
}
