//! The faults of the small logs again, with another motor, other noise and other layouts, each
//! beside the sound logs that look most like it.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use serde_json::Value;
use tempfile::TempDir;

use crate::logs::{assert_plant, suggestion};
use crate::support::*;

const GAIN: f64 = 4.0;
const RAMP_TIME_S: f64 = 0.06;
const PERIOD_S: f64 = 0.004;
const DELAY_S: f64 = 2.0 * PERIOD_S;
const MOTOR: &[f64] = &[GAIN, RAMP_TIME_S, DELAY_S];
const HEAD: &str = "time_s,pwm,rpm\n";

/// Time, input and speed.
type Row = [f64; 3];

/// The motor is settled at the first input, and its speed has even noise of up to `noise_rpm`.
fn simulate(rows: usize, noise_rpm: f64, input: impl Fn(f64) -> f64) -> Vec<Row> {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(rows as u64);
    let mut speed = GAIN * input(0.0);
    let row = |row: usize| {
        let time_s = row as f64 * PERIOD_S;
        let measured = speed + noise_rpm * rng.random_range(-1.0..1.0);
        let drive = input(row.saturating_sub(2) as f64 * PERIOD_S);
        speed += (speed - GAIN * drive) * (-PERIOD_S / RAMP_TIME_S).exp_m1();
        [time_s, input(time_s), measured]
    };
    (0..rows).map(row).collect()
}

/// The step shows in row 50, at 0.2 s.
fn step(from: f64, to: f64, noise_rpm: f64) -> Vec<Row> {
    simulate(300, noise_rpm, |t| if t < 0.199 { from } else { to })
}

fn text(head: &str, rows: &[Row], line: impl Fn(usize, Row) -> String) -> String {
    let lines = rows
        .iter()
        .enumerate()
        .map(|(at, &row)| line(at, row) + "\n");
    head.to_owned() + &String::from_iter(lines)
}

fn cells([t, u, y]: Row) -> String {
    format!("{t:.4},{u},{y:.2}")
}

fn csv(head: &str, rows: &[Row]) -> String {
    text(head, rows, |_, row| cells(row))
}

fn fit(log: &str, options: &str) -> Outcome {
    let folder = TempDir::new().unwrap();
    let path = write(folder.path(), "log.txt", log);
    let arguments = ["fit", "--json", &path].into_iter();
    rigctl(&Vec::from_iter(arguments.chain(options.split_whitespace())))
}

/// Checks the plant, and that its warnings have just these causes.
#[track_caller]
fn assert_fit(log: &str, options: &str, truth: &[f64], causes: &[&str]) -> Value {
    let analysis = fit(log, options).json();
    let warnings = analysis["warnings"].as_array().unwrap().iter();
    let mut found = Vec::from_iter(warnings.map(|it| it["cause"].as_str().unwrap()));
    found.retain(|cause| *cause != "delay_floored");
    assert_eq!(found, causes, "{log:.200}");
    assert_plant(&analysis, truth, 0.02);
    analysis
}

#[track_caller]
fn assert_read_whole(log: &str, options: &str) -> Value {
    let analysis = assert_fit(log, options, MOTOR, &[]);
    assert_eq!(analysis["source"]["samples"], 300, "{log:.200}");
    analysis
}

#[test]
fn a_time_in_the_wrong_unit_is_caught_either_way() {
    let rows = step(0.0, 90.0, 3.0);
    let doubt = &["implausible_time_scale"];
    assert_fit(&csv("time_ms,pwm,rpm\n", &rows), "", &[GAIN], doubt);
    let scaled = |by: f64| text(HEAD, &rows, |_, [t, u, y]| format!("{},{u},{y}", by * t));
    assert_fit(&scaled(1e3), "", &[GAIN], doubt);
    // A servo of 3 ms, and a flywheel of 12 s.
    for by in [0.05, 200.0] {
        assert_fit(&scaled(by), "", &[GAIN, by * RAMP_TIME_S], &[]);
    }
}

#[test]
fn a_log_that_begins_after_its_step_from_rest_gives_the_whole_gain() {
    let (truth, late) = (&[GAIN, RAMP_TIME_S], &["step_put_before_log"]);
    for (missed_rows, to, noise_rpm) in [(2, 90.0, 1.0), (3, -90.0, 15.0), (5, 200.0, 30.0)] {
        let log = csv(HEAD, &step(0.0, to, noise_rpm)[52 + missed_rows..]);
        for options in ["", "--initial-input 0"] {
            assert!(assert_fit(&log, options, truth, late)["tuning"].is_object());
        }
    }
    let rows = step(0.0, 90.0, 4.0);
    let measured = |at: usize, [t, u, y]: Row| cells([t, u + 0.3 * ((at * at) as f64).sin(), y]);
    assert_fit(&text(HEAD, &rows[54..], measured), "", truth, late);
    let no_input = text("time_s,rpm\n", &rows[54..], |_, [t, _, y]| {
        format!("{t:.3},{y}")
    });
    assert_fit(&no_input, "--step 90 --step-at 0.208", truth, late);
    let too_late = &["step_put_before_log", "model_not_trusted"];
    assert_fit(&csv(HEAD, &rows[66..]), "", truth, too_late);

    // An offset lasts through the delay.
    let offset = text(HEAD, &rows[50..], |_, [t, u, y]| cells([t, u, y + 70.0]));
    assert_fit(&offset, "--initial-input 0", MOTOR, &[]);
}

#[test]
fn a_guess_is_suggested_only_if_the_data_bears_it_out() {
    let offered = |log: &str| {
        let refused = fit(log, "");
        assert_eq!(refused.status, 2, "{log:.200}");
        suggestion(&refused)
    };
    for (from, to) in [(30.0, 90.0), (90.0, 30.0)] {
        let log = csv(HEAD, &step(from, to, 0.2)[50..]);
        assert_eq!(offered(&log), Some(format!("--initial-input {from}")));
    }
    // It is already slowing, so the first speed is not that of the earlier input.
    assert_eq!(offered(&csv(HEAD, &step(90.0, 30.0, 0.2)[56..])), None);

    let rows = step(0.0, 90.0, 3.0);
    let ripple = |at: usize| ((at * at) as f64).sin();
    let with_noise = |head| {
        text(head, &rows, |at, row| {
            format!("{},{}", cells(row), ripple(at))
        })
    };
    assert_eq!(offered(&with_noise("t,pwm,a,b\n")).unwrap(), "--output a");
    assert_eq!(offered(&with_noise("t,pwm,I (mA),b\n")), None);
    let counts = |at: usize| rows[..at].iter().map(|row| row[2].abs()).sum::<f64>();
    let summed = |at, [t, u, _]: Row| format!("{},{}", cells([t, u, counts(at)]), ripple(at));
    let both = offered(&text("t,pwm,a,b\n", &rows, summed));
    assert_eq!(both.unwrap(), "--output a --position");
}

#[test]
fn an_output_that_is_no_speed_is_warned_of_even_when_it_is_asked_for() {
    let log = |name| csv(&format!("t,pwm,{name}\n"), &step(0.0, 90.0, 3.0));
    for name in ["Strom", "winding temperature", "I (A)"] {
        assert_fit(&log(name), "--output 3", MOTOR, &["output_not_a_speed"]);
    }
    for name in ["current_speed", "sim_rpm", "CH2 (V)"] {
        assert_read_whole(&log(name), "--output 3");
    }
}

#[test]
fn a_slewing_input_shows_no_dead_band_in_a_motor_with_two_lags() {
    for slew_s in [0.08, 0.2, 0.5] {
        let square = |t: f64| {
            let sign = if t % 2.4 < 1.2 { 1.0 } else { -1.0 };
            sign * f64::min(50.0, 100.0 * (t % 1.2) / slew_s - 50.0)
        };
        let (mut rows, mut speed) = (simulate(3000, 8.0, square), -50.0 * GAIN);
        for (at, row) in rows.iter_mut().enumerate() {
            speed += 0.12 * (row[2] - speed);
            row[2] = speed + 2.0 * ((at * at) as f64).sin();
        }
        assert!(assert_fit(&csv(HEAD, &rows), "", &[GAIN], &[])["tuning"].is_object());
    }
}

#[test]
fn cells_beside_the_table_cost_no_row_but_shifted_values_do() {
    let rows = step(0.0, 300.0, 3.0);
    for (beside, extra) in [(50..140, ",0.25,7"), (70..71, ",,1200"), (200..300, ",3")] {
        let line = |at, row| cells(row) + if beside.contains(&at) { extra } else { "" };
        for separator in [",", ";", "\t", " "] {
            assert_read_whole(&text(HEAD, &rows, line).replace(',', separator), "");
        }
    }
    // The last rows have a comma between the thousands, in the speed or in a later input.
    let grouped = |value: f64| match value < 1e3 {
        true => format!("{value:.0}"),
        false => format!("1,{:03.0}", value - 1e3),
    };
    let speed = text(HEAD, &rows[..138], |_, [t, u, y]| {
        format!("{t:.3},{u},{}", grouped(0.9 * y))
    });
    assert_has(&fit(&speed, "").stderr, "cannot be read");
    let later = |_, [t, u, y]: Row| format!("{t:.3},{y:.1},{}", grouped(4.0 * u));
    assert_has(
        &fit(&text("time_s,rpm,pwm\n", &rows[..90], later), "").stderr,
        "cannot be read",
    );
}

#[test]
fn a_table_of_another_width_after_the_log_is_left_out() {
    let rows = step(0.0, 90.0, 3.0);
    for (title, values) in [("", ",0.5"), ("\nSecond test\n", ",1,2,3"), ("", "")] {
        let other = text(title, &rows[..200], |_, [t, ..]| format!("{t:.3}{values}"));
        for separator in [",", " "] {
            assert_read_whole(&(csv(HEAD, &rows) + &other).replace(',', separator), "");
        }
    }
    // The rows are short from the step on, but their time runs on.
    let sparse = text("time_s,rpm,pwm\n", &rows, |at, [t, u, y]| match at {
        ..=50 => format!("{t:.3},{y:.2},{u}"),
        _ => format!("{t:.3},{y:.2},"),
    });
    assert_read_whole(&sparse, "");
}

#[test]
fn a_motor_that_is_switched_off_is_fitted_until_then_whatever_follows() {
    for (on_s, again) in [
        (0.2, 0.0),
        (0.28, 0.0),
        (0.5, 0.0),
        (0.4, 45.0),
        (0.4, 180.0),
    ] {
        let input = |t: f64| match t {
            _ if (0.199..0.2 + on_s).contains(&t) => 90.0,
            1.2..1.8 => again,
            _ => 0.0,
        };
        let rows = simulate(600, 4.0, input);
        let stays = text(HEAD, &rows[50..], |_, [t, _, y]| cells([t, 90.0, y]));
        assert_fit(&stays, "", MOTOR, &["switched_off"]);
        let bare = text("time_s,rpm\n", &rows, |_, [t, _, y]| {
            format!("{t:.3},{y:.2}")
        });
        assert_fit(&bare, "--step 90 --step-at 0.2", MOTOR, &["switched_off"]);
    }
    // A swing goes as far back, but has no corner.
    let ringing = |_, [t, u, _]: Row| {
        let age_s = (t - 0.2).max(0.0);
        cells([
            t,
            u,
            360.0 * (1.0 - (-2.0 * age_s).exp() * (25.0 * age_s).cos()),
        ])
    };
    let swings = fit(&text(HEAD, &step(0.0, 90.0, 0.0), ringing), "").json();
    assert!(swings["tuning"].is_null() && !swings.to_string().contains("switched_off"));
    let lost = |at, [t, u, y]: Row| cells([t, u, if at / 3 == 70 { 0.0 } else { y }]);
    assert_read_whole(&text(HEAD, &step(0.0, 90.0, 3.0), lost), "");
}

#[test]
fn a_unit_after_in_is_a_unit() {
    let rows = step(0.0, 90.0, 3.0);
    let in_ms = |head| text(head, &rows, |_, [t, u, y]| cells([1e3 * t, u, y]));
    for head in ["in ms,C1 in V,C2 in V\n", "t in ms,PWM in,CH2 in mV\n"] {
        assert_read_whole(&in_ms(head), "");
    }
}

#[test]
fn a_held_output_is_named_with_its_period_and_a_rounded_one_is_not() {
    for (held_rows, noise_rpm) in [(3, 3.0), (6, 0.0), (25, 3.0)] {
        let rows = step(0.0, 90.0, noise_rpm);
        let held = |at: usize, [t, u, _]: Row| cells([t, u, rows[at - at % held_rows][2]]);
        let period_s = held_rows as f64 * PERIOD_S;
        let causes = match period_s < RAMP_TIME_S {
            true => &["output_held"][..],
            false => &["output_held", "model_not_trusted"],
        };
        let analysis = assert_fit(&text(HEAD, &rows, held), "", &[GAIN], causes);
        assert_near(&analysis["warnings"][0]["update_period_s"], period_s, 1e-6);
    }
    for (quantum, noise_rpm) in [(10.0, 0.0), (45.0, 0.0), (30.0, 4.0)] {
        let rounded = |_, [t, u, y]: Row| cells([t, u, quantum * (y / quantum).round()]);
        let analysis = fit(&text(HEAD, &step(0.0, 90.0, noise_rpm), rounded), "").json();
        assert!(!analysis["warnings"].to_string().contains("output_held"));
    }
}

#[test]
fn a_message_with_a_word_for_each_column_names_none() {
    let log = |head| csv(head, &step(0.0, 90.0, 3.0)).replace(',', " ");
    let output_name =
        |head, options| assert_read_whole(&log(head), options)["source"]["output"]["name"].clone();
    for head in [
        "Motor speed control\n",
        "# Input ready now\n",
        "PWM test v3\nOK\n",
    ] {
        assert_eq!(output_name(head, ""), Value::Null);
    }
    for head in [
        "t gas rpm\n",
        "x pwm rpm\n",
        "step  gas  rpm\n",
        "Ready to go\nt u rpm\n",
    ] {
        assert_eq!(output_name(head, ""), "rpm");
    }
    assert_eq!(output_name("when gas left\n", "--output left"), "left");
}

#[test]
fn a_matrix_is_read_from_its_first_row_to_its_last() {
    let rows = step(0.0, 90.0, 3.0);
    for (open, between, close) in [
        ("data = [", ";\n", "];"),
        ("[[", "],\n [", "]]"),
        ("[", "\n", " ]"),
    ] {
        let body = Vec::from_iter(rows.iter().map(|&row| cells(row))).join(between);
        let matrix = format!("{open}{body}{close}\n");
        assert_read_whole(&matrix, "");
        assert_read_whole(&matrix.replace(',', " "), "");
    }
}

#[test]
fn a_constant_setpoint_is_no_input_unless_it_is_the_drive_by_another_name() {
    let rows = &step(0.0, 90.0, 3.0)[50..];
    let closed = text("t,Sollwert,Drehzahl\n", rows, |_, [t, u, y]| {
        cells([t, GAIN * u, y])
    });
    let refused = fit(&closed, "");
    assert_has(&refused.stderr, "closed-loop log");
    assert_eq!((refused.status, suggestion(&refused)), (2, None));
    assert_fit(
        &csv("t,target,rpm\n", rows),
        "",
        MOTOR,
        &["input_named_like_setpoint"],
    );
}

#[test]
fn ripple_gives_lower_gains_and_not_none() {
    let fitted = |ripple: f64| {
        let row = |row: u32| {
            let time_s = f64::from(row) / 2e3;
            let speed = -360.0 * (-time_s / RAMP_TIME_S).exp_m1();
            cells([
                time_s,
                90.0,
                speed * (1.0 + ripple * (TAU * 5.0 * time_s).sin()),
            ]) + "\n"
        };
        fit(
            &(HEAD.to_owned() + &String::from_iter((0..2000).map(row))),
            "",
        )
        .json()
    };
    let (smooth, rippled) = (fitted(0.0), fitted(0.03));
    let is_cautious = |it: &Value| it["source"]["notes"].to_string().contains("cautious");
    assert!(is_cautious(&rippled) && !is_cautious(&smooth), "{rippled}");
    let kp = |it: &Value| it["tuning"]["kp"].as_f64().unwrap();
    assert!(kp(&rippled) < kp(&smooth) / 3.0);
}
