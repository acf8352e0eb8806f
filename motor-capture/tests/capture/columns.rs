//! Which column is which.

use motor_capture::{ChosenBy, Role};
use motor_record::{OutputKind, WarningCode};

use crate::support::*;

/// A fourth column that wanders, as a current or a second sensor does.
fn with_extra(head: &str) -> String {
    file(head, |s| {
        format!(
            "{},{},{},{}",
            s.t,
            s.u,
            s.y,
            (s.index * 37 % 23) as f64 / 7.0
        )
    })
}

#[test]
fn names_in_any_order_case_and_language() {
    for [time, input, output] in [
        ["t", "u", "y"],
        ["TIME", "INPUT", "OUTPUT"],
        ["Timestamp(s)", "Commanded_PWM", "Motor_Speed(RPM)"],
        ["timeSec", "pwmOut", "encoderVelocity"],
        ["Zeit / s", "Spannung / V", "Drehzahl / 1/min"],
        ["Tiempo", "Voltaje", "Velocidad angular"],
        ["Temps (s)", "Tension (V)", "Vitesse (tr/min)"],
        ["tempo", "tensão", "saída"],
        ["时间", "电压", "转速"],
        ["elapsed", "Vin", "Vout"],
        ["time", "target_pwm", "speed_rad_s"],
        ["time", "pulse_us", "counts_per_s"],
        ["time", "motor voltage", "tacho voltage"],
        ["time", "output", "speed"],
        ["t_s", "u_k", "y_k"],
        ["Time (s)", "ESC signal (µs)", "Speed (counts per interval)"],
        ["Time", "target voltage", "wm"],
        ["time", "pwm", "n (rpm)"],
    ] {
        read_clean(plain(&format!("{time},{input},{output}\n")), "");
        read_clean(
            file(&format!("{output},{time},{input}\n"), |s| {
                format!("{},{},{}", s.y, s.t, s.u)
            }),
            "",
        );
    }
}

#[test]
fn bystanders_are_passed_over() {
    for extra in [
        "current",
        "setpoint_rpm",
        "Commanded_Speed",
        "rpm_error",
        "battery voltage",
        "position",
        "foo",
    ] {
        read_clean(with_extra(&format!("time,voltage,speed,{extra}\n")), "");
    }
    read_clean(
        file("time,pwm,rpm,rpm2,state\n", |s| {
            format!("{},{},{},0,running", s.t, s.u, s.y)
        }),
        "",
    );
}

#[test]
fn without_names_the_values_decide_in_any_order() {
    let capture = read_clean(file("", |s| format!("{},{},{}", s.y, s.u, s.t)), "");
    assert_eq!(capture.source.input.unwrap().chosen_by, ChosenBy::Shape);
    read_clean(file("", |s| format!("{},{},{}", s.t, s.y, s.u)), "");

    let noisy = |s: Sample| s.u + 0.03 * (s.index as f64 * 2.4).sin();
    let capture = read(
        file("t,CH1,CH2\n", |s| format!("{},{},{}", s.t, s.y, noisy(s))),
        "",
    );
    assert_eq!(
        capture.record.input,
        samples().map(noisy).collect::<Vec<_>>()
    );
}

#[test]
fn a_tie_is_refused_with_the_columns_to_choose_from() {
    let two_speeds = with_extra("time,pwm,rpm_raw,rpm_filtered\n");
    let error = refusal(&two_speeds, "", &["rpm_raw", "rpm_filtered", "--output"]);
    let (role, columns) = error.column_choice().unwrap();
    assert_eq!((role, columns.len()), (Role::Output, 4));
    read_clean(two_speeds, "output=rpm_raw");

    refusal(with_extra(""), "", &["--input"]);
    refusal(with_extra("time,pwm,a,b\n"), "", &["--output"]);
    refusal(
        file("t,a,b\n", |s| format!("{},{},{}", s.t, s.y, 2.0 * s.y)),
        "",
        &["--input"],
    );
}

#[test]
fn options_take_a_name_however_spelt_or_a_number() {
    let text = with_extra("Zeit (s),Kanal A (V),Kanal_B_mV,Kanal C\n");
    for options in [
        "input=2&output=3",
        "time=zeit&input=kanal a&output=Kanal_B",
        "input=Kanal A (V)&output=KANAL_B_MV",
    ] {
        read_clean(&text, options);
    }
    refusal(&text, "input=2&output=speed", &["\"speed\"", "Kanal C"]);
    refusal(&text, "input=2&output=9", &["--output"]);
    refusal(&text, "input=2&output=0", &["--output"]);
    refusal(&text, "input=2&output=2", &["both"]);
    refusal(with_extra("t,u,y,y\n"), "output=y", &["several", "number"]);
}

#[test]
fn an_empty_speed_column_has_no_stand_in() {
    refusal(
        file("t,u,speed,current\n", |s| {
            format!("{},{},,{}", s.t, s.u, s.y)
        }),
        "",
        &["no output"],
    );
    refusal(
        file("t,pwm\n", |s| format!("{},{}", s.t, s.u)),
        "",
        &["no output"],
    );
}

#[test]
fn doubtful_columns_come_with_a_warning() {
    for head in ["t,setpoint,rpm\n", "t,pwm,current\n"] {
        assert_eq!(
            codes(&read_all(plain(head), "")),
            [WarningCode::UncertainColumn]
        );
    }
}

#[test]
fn an_unsigned_input_beside_a_direction_comes_with_a_warning() {
    let text = file("t,pwm,dir,rpm\n", |s| {
        format!("{},{},{},{}", s.t, s.u, s.index / 20, s.y)
    });
    assert_eq!(codes(&read_all(text, "")), [WarningCode::UncertainColumn]);
}

#[test]
fn an_unsigned_speed_under_a_reversing_input_comes_with_a_warning() {
    let log = |speed: fn(f64) -> f64| {
        file("t,pwm,rpm\n", |s| {
            let (duty, rpm) = ([0.0, 1.0, -1.0, 0.0][s.index / 10], s.y);
            format!("{},{duty},{}", s.t, speed(duty * rpm))
        })
    };
    assert_eq!(
        codes(&read(log(f64::abs), "")),
        [WarningCode::UncertainColumn]
    );
    assert_eq!(codes(&read(log(|rpm| rpm), "")), []);
}

#[test]
fn a_setpoint_that_the_speed_follows_gives_away_a_closed_loop() {
    let log = |duty: fn(Sample) -> f64| {
        file("t,target_rpm,pwm,rpm\n", |s| {
            format!("{},{},{},{}", s.t, 500.0 * s.u, duty(s), s.y)
        })
    };
    let controlled = log(|s| s.u - s.y / 1e3);
    assert_eq!(
        codes(&read(&controlled, "")),
        [WarningCode::ResidualStructure]
    );
    read_clean(log(|s| s.u), "");
}

#[test]
fn names_that_only_resemble_a_role_are_passed_over() {
    for head in [
        "t,pwm,rpm,model_rpm\n",
        "t,duty,rpm,pwm_frequency\n",
        "t,current_command,theta_dot,x\n",
        "delta_time,pwm,rpm,x\n",
    ] {
        read_clean(with_extra(head), "");
    }
}

#[test]
fn the_one_column_that_steps_is_the_input() {
    read_clean(with_extra("Time,Q1,T1,T2\n"), "output=T1");
    read_clean(plain("time,Q,T\n"), "");
    refusal(with_extra("time,setpoint,rpm,x\n"), "", &["--input"]);
}

#[test]
fn a_pid_librarys_input_is_not_taken_for_the_drive() {
    let text = file("time,Setpoint,Input,Output\n", |s| {
        format!("{},{},{},{}", s.t, s.u, s.y, 2000.0 - s.y)
    });
    refusal(text, "", &["--input"]);
}

#[test]
fn a_sagging_supply_is_not_taken_for_the_drive() {
    let text = file("time,gas,voltage,rpm\n", |s| {
        format!("{},{},{},{}", s.t, s.u, 16.0 - s.y / 1e3, s.y)
    });
    refusal(text, "", &["gas", "voltage", "--input"]);
}

#[test]
fn a_position_needs_its_option_and_is_unwrapped() {
    let counts = |s: Sample| 60_000 + 30 * s.index * s.index;
    let text = file("t,pwm,encoder\n", |s| {
        format!("{},{},{}", s.t, s.u, counts(s) % 65_536)
    });
    refusal(&text, "", &["--position"]);
    let record = read(&text, "position").record;
    assert_eq!(record.output_kind, OutputKind::Position);
    assert_eq!(
        record.output,
        samples().map(|s| counts(s) as f64).collect::<Vec<_>>()
    );

    let both = file("t,pwm,rpm,counts\n", |s| {
        format!("{},{},{},{}", s.t, s.u, s.y, counts(s))
    });
    assert_eq!(read(both, "position").source.output.column.number, 4);
    refusal(plain("t,pwm,rpm\n"), "position", &["--output"]);
}

#[test]
fn a_step_stands_in_for_the_input_column() {
    let text = file("time,rpm\n", |s| format!("{},{}", s.t, s.y));
    refusal(&text, "", &["no input", "--step"]);
    let known = read_clean(&text, "step=2&step-at=0.2&initial-input=0.5").record;
    assert_eq!(
        (known.step_instant_unknown, known.initial_input),
        (false, None)
    );

    let unknown = read(&text, "step=-2").record;
    assert_eq!(
        (unknown.step_instant_unknown, unknown.initial_input),
        (true, Some(0.0))
    );
    assert_eq!(unknown.input, [-2.0; ROWS]);
    refusal(&text, "step=2&step-at=9", &["--step-at", "0.78 s"]);
}

#[test]
fn a_step_between_or_before_samples_keeps_its_instant() {
    let text = file("time,rpm\n", |s| format!("{},{}", s.t, s.y));
    for at_s in [0.193, 0.0, -0.02] {
        let record = read(&text, &format!("step=2&step-at={at_s}")).record;
        let stepped = record.input.iter().position(|&input| input == 2.0).unwrap();
        assert_eq!(record.time_s[stepped], at_s);
        assert!(!record.step_instant_unknown);
    }
    assert!(read(&text, "step=2&step-at=-5").record.step_instant_unknown);
}

#[test]
fn an_input_logged_only_when_it_changes_is_held() {
    let sparse = |s: Sample| {
        if s.index.is_multiple_of(10) {
            s.u.to_string()
        } else {
            String::new()
        }
    };
    read_clean(
        file("t,u,y\n", |s| format!("{},{},{}", s.t, sparse(s), s.y)),
        "",
    );
}

#[test]
fn the_account_names_each_choice() {
    let text = file("Zeit (ms);PWM;n [rpm]\n", |s| {
        with_commas(&format!("{};{};{}", s.ms, s.u, s.y))
    });
    let source = read_clean(text, "initial-input=0").source;
    let expected = "file    40 samples, columns separated by semicolons, decimal commas, UTF-8\n\
                    time    column 1 \"Zeit (ms)\" in ms\n\
                    input   column 2 \"PWM\"\n\
                    output  column 3 \"n [rpm]\" in rpm";
    assert_eq!(source.to_string(), expected);
    let stored = serde_json::to_string(&source).unwrap();
    assert_eq!(source, serde_json::from_str(&stored).unwrap());
}

#[test]
fn a_current_is_used_only_in_a_unit_that_is_clear_and_says_where_it_is_unreadable() {
    let read = |name: &str| {
        let row = |it: u32| match it {
            7 => format!("{it},0,(3),0\n"),
            _ => format!("{it},{},500,{}\n", it / 10, it * it),
        };
        let rows = String::from_iter((0..40).map(row));
        let file = format!("time_ms,voltage_V,{name},speed_rpm\n{rows}");
        motor_capture::parse_capture(file.as_bytes(), &Default::default()).unwrap()
    };
    for (name, amperes) in [
        ("current_mA", Some(0.5)),
        ("current (A)", Some(500.0)),
        ("Current M A", None),
    ] {
        let capture = read(name);
        assert_eq!(capture.winding.map(|it| it.current_a[0]), amperes, "{name}");
        let note = amperes.map_or("is not used", |_| "no number in 1 of");
        assert!(
            capture.source.notes.iter().any(|it| it.contains(note)),
            "{name}"
        );
    }
}
