//! Small logs of known plants, each with a fault that was found on a real one.

use serde_json::Value;
use tempfile::TempDir;

use crate::support::*;

pub struct Log {
    pub file: &'static str,
    pub options: &'static str,
    /// The true gain, ramp time and delay, as far as the log can show them.
    truth: &'static [f64],
    /// `None` where it is refused.
    gets_gains: Option<bool>,
    /// Its warnings, but for those of the tuning rules.
    warnings: &'static [&'static str],
    says: &'static [&'static str],
}

const fn log(
    (file, options): (&'static str, &'static str),
    truth: &'static [f64],
    gets_gains: Option<bool>,
    warnings: &'static [&'static str],
    says: &'static [&'static str],
) -> Log {
    Log {
        file,
        options,
        truth,
        gets_gains,
        warnings,
        says,
    }
}

const GAINS: Option<bool> = Some(true);
const NO_GAINS: Option<bool> = Some(false);
const NONLINEAR: &[&str] = &["nonlinearity"];

#[rustfmt::skip]
pub const ALL: [Log; 18] = [
    log(("glued_time.txt", "--time 1 --time-unit s --part 2"), &[0.003, 0.05, 0.01], GAINS, &["rows_skipped"], &["11.000.010"]),
    log(("closed_loop_unnamed.csv", ""), &[], NO_GAINS, &["residual_structure"], &["closed-loop"]),
    log(("misfit_counted_as_noise.csv", ""), &[], GAINS, &["nonlinearity", "nonlinearity"], &["falling input", "the gain runs from", "MEAN OUTPUT"]),
    log(("input_one_row_late.csv", ""), &[0.5, 0.02], NO_GAINS, &["uncertain_time", "slow_sampling"], &["logged late, by one row"]),
    log(("settled_points.csv", ""), &[], None, &[], &["no dynamics"]),
    log(("position_with_gaps.csv", "--position --step 5 --step-at 0"), &[100.0, 0.04], GAINS, &[], &["4 wild samples"]),
    log(("step_then_off.csv", "--step 255 --step-at 0.9"), &[2.0, 0.04, 0.01], GAINS, NONLINEAR, &["segment used is 0 s to 5.3"]),
    log(("brake_code.tsv", ""), &[0.37, 0.035, 0.01], GAINS, NONLINEAR, &["input of 1000", "segment used is 0 s to 8.15 s"]),
    log(("coast.csv", ""), &[0.37, 0.035, 0.01], GAINS, NONLINEAR, &["coasts"]),
    log(("stair_first_step_stuck.csv", ""), &[2.3, 0.01, 0.003], GAINS, NONLINEAR, &["dead band"]),
    log(("ticks_zero_tail.csv", "--time-unit 125us"), &[18.0, 0.04, 0.005], GAINS, &[], &["left out 6 of"]),
    log(("stale_first_row.csv", ""), &[10.0, 0.08, 0.01], GAINS, &[], &["left out 1 of"]),
    log(("already_on.csv", ""), &[500.0, 0.15, 0.02], GAINS, &[], &["already 12", "rpm per V", "V per rpm"]),
    log(("two_time_columns.lvm", ""), &[0.82, 0.1, 0.033], GAINS, &[], &["input   column 2"]),
    log(("constant_gain_columns.csv", ""), &[], NO_GAINS, &["residual_structure", "slow_sampling"], &["output  column 3 \"Axis0_Real\"", "closed-loop"]),
    log(("five_refusals.csv", ""), &[], None, &[], &["4 things", "with --input", "with --output", "give --time-unit", "with --part"]),
    log(("python_lists.txt", "--sample-period 100ms"), &[1.5, 0.5, 0.1], GAINS, &[], &["160 samples"]),
    log(("two_spikes.csv", ""), &[], GAINS, &[], &["2 wild samples"]),
];

const STEP: &[f64] = &[2.5, 0.1, 0.015];
const LATE_START: &[&str] = &["unknown_step_instant"];

/// Unusual layouts, and logs on which a wrong model fits well.
#[rustfmt::skip]
const MORE: [Log; 21] = [
    log(("seconds_under_us_header.csv", ""), &[2.5], GAINS, &["uncertain_time"], &["too quick for a motor", "--time-unit"]),
    log(("seconds_under_us_header.csv", "--time-unit s"), STEP, GAINS, &[], &[]),
    log(("first_row_one_sample_in.csv", ""), &[3.0, 0.18], GAINS, LATE_START, &["a step from rest was put 2"]),
    log(("first_row_one_sample_in.csv", "--initial-input 0"), &[3.0, 0.18], GAINS, LATE_START, &[]),
    log(("current_offered_as_output.csv", ""), &[], None, &[], &["which column is the output"]),
    log(("current_offered_as_output.csv", "--output current_A"), &[], GAINS, &["uncertain_column"], &["like a current"]),
    log(("slew_limited_square.csv", ""), &[20.0], GAINS, &[], &[]),
    log(("side_calculation.xlsx", ""), STEP, GAINS, &[], &["300 samples", "beside the table in 63"]),
    log(("side_calculation.csv", ""), STEP, GAINS, &[], &["300 samples", "beside the table in 62"]),
    log(("second_table_after.txt", ""), STEP, GAINS, &[], &["300 samples", "another table, from line 301"]),
    log(("second_table_after.txt", "--part 1"), STEP, GAINS, &[], &["300 samples"]),
    log(("second_table_after.txt", "--until 1.4"), STEP, GAINS, &[], &["281 samples"]),
    log(("two_pulses_no_input.csv", "--step 6 --step-at 1"), &[100.0, 0.08, 0.01], GAINS, NONLINEAR, &["segment used is 0 s to 2."]),
    log(("on_from_start_then_off.csv", ""), &[2.0, 0.15, 0.01], GAINS, NONLINEAR, &["switched off"]),
    log(("scope_units_after_in.csv", "--step 1 --step-at 0"), &[3.0, 0.1, 0.015], GAINS, &[], &[]),
    log(("speed_updated_slower_than_log.csv", ""), &[2.5], NO_GAINS, &["slow_sampling"], &["held", "only every 25 ms"]),
    log(("banner_as_header.txt", ""), STEP, GAINS, &[], &["input   column 2, judged"]),
    log(("bracketed_matrix.txt", ""), STEP, GAINS, &[], &["300 samples"]),
    log(("constant_setpoint_only.csv", ""), &[], None, &[], &["constant setpoint", "loop off"]),
    log(("position_slight_ripple.csv", "--position"), &[20.0, 0.4], GAINS, &[], &["gains are cautious"]),
    // The ripple leaves its gain 2% low, well within the interval.
    log(("speed_ripple.csv", "--step 1 --step-at 0"), &[], GAINS, &[], &["gains are cautious"]),
];

fn path(file: &str) -> String {
    format!("{}/tests/logs/{file}", env!("CARGO_MANIFEST_DIR"))
}

fn codes(analysis: &Value) -> Vec<&str> {
    let warnings = analysis["warnings"].as_array().unwrap().iter();
    warnings.map(|it| it["code"].as_str().unwrap()).collect()
}

#[track_caller]
pub fn assert_plant(analysis: &Value, truth: &[f64], share: f64) {
    let lag_s: f64 = truth.iter().skip(1).sum();
    for (index, (name, &value)) in ["gain", "ramp_time_s", "delay_s"]
        .iter()
        .zip(truth)
        .enumerate()
    {
        let slack = share * if index == 0 { value } else { 4.0 * lag_s };
        assert_near(&analysis["model"][name]["value"], value, slack);
    }
}

#[test]
fn each_gives_its_true_plant_and_one_warning_for_each_cause() {
    for log in ALL.into_iter().chain(MORE) {
        println!("{}", log.file);
        let path = path(log.file);
        let arguments = Vec::from_iter(
            ["fit", &path]
                .into_iter()
                .chain(log.options.split_whitespace()),
        );
        let text = rigctl(&arguments);
        (log.says.iter())
            .for_each(|words| assert_has(&(text.stdout.clone() + &text.stderr), words));
        assert_eq!(text.status, if log.gets_gains.is_some() { 0 } else { 2 });
        if let Some(gets_gains) = log.gets_gains {
            let analysis = rigctl(&[&arguments[..], &["--json"]].concat()).json();
            assert_plant(&analysis, log.truth, 0.01);
            assert_eq!(analysis["tuning"].is_object(), gets_gains);
            let mut codes = codes(&analysis);
            codes.retain(|code| !["delay_floored", "no_recommendation"].contains(code));
            assert_eq!(codes, log.warnings);
        }
    }
}

#[test]
fn ripple_and_a_held_output_leave_the_truth_within_the_intervals() {
    for (file, options, truth) in [
        (
            "speed_ripple.csv",
            "--step 1 --step-at 0",
            [450.0, 0.04, 0.0],
        ),
        ("speed_updated_slower_than_log.csv", "", [2.5, 0.01, 0.02]),
    ] {
        let path = path(file);
        let arguments = ["fit", "--json", &path]
            .into_iter()
            .chain(options.split_whitespace());
        let analysis = rigctl(&Vec::from_iter(arguments)).json();
        for (name, value) in ["gain", "ramp_time_s", "delay_s"].iter().zip(truth) {
            let [low, high] =
                ["low", "high"].map(|end| analysis["model"][name][end].as_f64().unwrap());
            assert!(
                (low..=high).contains(&value),
                "{file} {name}: {low} to {high}"
            );
        }
    }
}

/// Each file that is refused without options, and the command that it is offered.
#[test]
fn every_suggested_command_is_true_to_its_file() {
    let mut offered = Vec::new();
    for log in ALL.into_iter().chain(MORE) {
        let path = path(log.file);
        let Some(options) = suggestion(&rigctl(&["fit", &path])) else {
            continue;
        };
        let arguments = ["fit", "--json", &path]
            .into_iter()
            .chain(options.split(' '));
        let analysis = rigctl(&Vec::from_iter(arguments)).json();
        assert!(
            analysis["model"]["fit_pct"].as_f64().unwrap() > 70.0,
            "{path}"
        );
        let doubts = [
            "poor_fit",
            "short_record",
            "uncertain_column",
            "uncertain_time",
        ];
        assert!(
            !codes(&analysis).iter().any(|code| doubts.contains(code)),
            "{path}"
        );
        offered.push(format!("{} {options}", log.file));
    }
    let expected = [
        "position_with_gaps.csv --step 1 --position",
        "step_then_off.csv --step 1",
        "five_refusals.csv --input PWM_M1 --output W1 --time-unit ms --part 1",
        "python_lists.txt --sample-period 0.01s",
        "two_pulses_no_input.csv --step 1",
        "scope_units_after_in.csv --step 1",
        "position_slight_ripple.csv --position",
        "speed_ripple.csv --step 1",
    ];
    assert_eq!(offered, expected);
}

/// The options of the command that a refusal ends with.
pub fn suggestion(outcome: &Outcome) -> Option<String> {
    let (_, command) = outcome.stderr.split_once("\n  rigctl fit ")?;
    Some(command[command.find(" --")?..].trim().into())
}

#[test]
fn a_delay_of_one_sample_is_no_cause_for_a_warning() {
    let arguments = [
        "fit",
        &path("python_lists.txt"),
        "--sample-period",
        "100ms",
        "--json",
    ];
    assert_eq!(codes(&rigctl(&arguments).json()), [""; 0]);
}

#[test]
fn kp_is_limited_by_the_noise_and_not_by_the_misfit() {
    let analysis = rigctl(&["fit", &path("misfit_counted_as_noise.csv"), "--json"]).json();
    assert_near(
        &analysis["tuning_report"]["conditions"]["output_noise_rms"],
        0.2,
        0.04,
    );
    assert_near(&analysis["tuning"]["gain_margin"], 4.0, 1.0);
    assert_eq!(analysis["operating"]["points"].as_array().unwrap().len(), 8);
}

#[cfg(unix)]
#[test]
fn a_refusal_ends_with_a_command_that_a_shell_can_run_whatever_the_names() {
    let folder = TempDir::new().unwrap();
    let plain = std::fs::read_to_string(path("five_refusals.csv")).unwrap();
    let awkward = plain.replacen("W1", "it's $(W1) `x`", 1);
    for (name, content) in [("log.csv", plain), ("-a 'b' $c.csv", awkward)] {
        write(folder.path(), name, content);
        let refused = Outcome::of(rigctl_command(&["fit", "--", name]).current_dir(&folder));
        let line = refused.stderr.lines().last().unwrap().trim();
        let script = format!("rigctl() {{ \"$0\" \"$@\" --json; }}; {line}");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_rigctl")]);
        assert_plant(
            &Outcome::of(shell.current_dir(&folder)).json(),
            &[2.9, 0.035],
            0.03,
        );
    }
}

#[test]
fn an_upload_is_told_all_it_needs_and_is_drawn_as_it_was_fitted() {
    let daemon = Daemon::simulated();
    let post =
        |route: &str, file| daemon.send("POST", route, &[], &std::fs::read(path(file)).unwrap());
    let refused = post("/api/v1/captures", "five_refusals.csv");
    let detail = refused.problem(422);
    let problem: Value = serde_json::from_str(&refused.text).unwrap();
    let needs = problem["needs"].as_array().unwrap().iter();
    let needs: Vec<_> = needs.map(|need| &need["option"]).collect();
    assert_eq!(needs, ["input", "output", "time-unit", "part"]);
    assert_eq!(
        problem["outlines"][2]["ranges"][0],
        serde_json::json!([15.0, 15.0])
    );
    let route = detail.rsplit("POST ").next().unwrap();
    assert_plant(
        &post(route, "five_refusals.csv").json()["analysis"],
        &[2.9, 0.035],
        0.03,
    );

    let run = post("/api/v1/captures?time-unit=8kHz", "ticks_zero_tail.csv").json();
    assert_plant(&run["analysis"], &[18.0, 0.04, 0.005], 0.01);
    let run = post("/api/v1/captures", "coast.csv").json();
    let again = daemon
        .post("/runs/3/analyses", serde_json::json!({}))
        .json();
    assert_eq!(again["analysis"]["model"], run["analysis"]["model"]);
    let report = daemon.get("/runs/3/report.html").text;
    for words in ["vel per unit pwm", "Mean output", "coasts"] {
        assert_has(&report, words);
    }
}

#[test]
fn a_refusal_to_fit_comes_with_the_readers_warnings() {
    let folder = TempDir::new().unwrap();
    let row = |row: u32| match row {
        7 => "0.07,0,#DIV/0!\n".into(),
        _ => format!("{},{},0\n", f64::from(row) / 100.0, row / 20),
    };
    let log = format!("time_s,pwm,rpm\n{}", String::from_iter((0..40).map(row)));
    let refused = rigctl(&["fit", &write(folder.path(), "log.csv", log)]);
    assert_eq!(refused.status, 2);
    for words in ["no response", "skipped 1 of 40 rows", "#DIV/0!"] {
        assert_has(&refused.stderr, words);
    }
}
