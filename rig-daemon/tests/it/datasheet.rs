//! The datasheet, against the reference motor's truth: 6 Ω, 0.083 V·s/rad, and a drag of
//! 6.6 mN·m plus 25 µN·m·s/rad.
//!
//! At 24 V its torque is 325.4 mN·m less 1.1732 mN·m for each rad/s, and its current 4 A less
//! 13.83 mA for each rad/s. The expected figures follow from those two lines.

use serde_json::{Value, json};

use crate::support::*;

const MARKUP: &str = "<script>alert(1)</script>";

fn characterize(daemon: &Daemon, more_facts: Value) -> Value {
    let mut facts =
        json!({ "rated_v": 24, "max_current_a": 2, "encoder": "single", "pulses_per_rev": 32 });
    for (key, value) in more_facts.as_object().unwrap() {
        facts[key] = value.clone();
    }
    daemon.send_json("PUT", "/motors/pump", &facts).json();
    daemon.run(json!({ "script": "characterize", "motor": "pump", "dut": MARKUP }))
}

#[track_caller]
fn sheet(daemon: &Daemon, run: &Value) -> String {
    let reply = daemon.get(&format!("/runs/{}/datasheet.html", run["id"]));
    assert_eq!(reply.status, 200, "{}", reply.text);
    let policy = reply.headers["content-security-policy"].to_str().unwrap();
    assert_has(policy, "default-src 'none'");
    reply.text
}

/// The text of each cell in the row of this name.
#[track_caller]
fn row(html: &str, name: &str) -> Vec<String> {
    let (_, rest) = html.split_once(&format!(">{name}</th>")).expect(name);
    let cells = rest
        .split("</tr>")
        .next()
        .unwrap()
        .split_terminator("</td>");
    let text = |cell: &str| {
        cell.split('<')
            .filter_map(|it| Some(it.split_once('>')?.1))
            .collect()
    };
    cells.map(text).collect()
}

/// Of `83 mN·m` or `76%`, in the unit without its prefix.
fn number(cell: &str) -> f64 {
    let (digits, unit) = cell.split_once([' ', '%']).unwrap();
    digits.parse::<f64>().unwrap() * if unit.starts_with('m') { 1e-3 } else { 1.0 }
}

/// The measured and the extrapolated stretch of a panel, in its axes' units.
fn stretches(html: &str, title: &str) -> [Vec<(f64, f64)>; 2] {
    let article = &html[html.find("<body>").unwrap()..html.find("</html>").unwrap()];
    let sheet = roxmltree::Document::parse(article).unwrap();
    let is_it = |node: &roxmltree::Node| node.attribute("data-y-title") == Some(title);
    let panel = sheet.descendants().find(is_it).expect(title);
    let data = |name: &str| -> f64 {
        panel
            .attribute(&*format!("data-{name}"))
            .unwrap()
            .parse()
            .unwrap()
    };
    let point = |text: &str| {
        let (x, y) = text.split('h').next().unwrap().split_once(' ').unwrap();
        let across = (x.parse::<f64>().unwrap() - data("left")) / data("width");
        let down = (y.parse::<f64>().unwrap() - data("top")) / data("height");
        (across * data("x-max"), (1.0 - down) * data("y-max"))
    };
    let mut paths = panel.descendants().filter_map(|node| node.attribute("d"));
    [(); 2].map(|()| {
        paths
            .next()
            .unwrap()
            .split(['M', 'L'])
            .skip(1)
            .map(point)
            .collect()
    })
}

#[track_caller]
fn assert_within(shown: f64, truth: f64, allowed: f64) {
    assert_near(&json!(shown), truth, allowed);
}

#[test]
fn the_curves_and_their_points_are_those_of_the_reference_motor() {
    let daemon = Daemon::simulated();
    let run = characterize(&daemon, json!({}));
    let html = sheet(&daemon, &run);

    // The trial's step draws about as much as the best efficiency does, so it may lie either side.
    let highest_a = run["analysis"]["constants_basis"]["highest_current_a"].as_f64();
    let best = row(&html, "Best efficiency");
    let range_of_best = match highest_a.unwrap() - number(&best[2]) {
        ..-0.001 => "extrapolated",
        0.001.. => "measured",
        _ => &best[5],
    };
    for (name, truth, range) in [
        ("No load", [0.0, 2649.0, 0.163, 0.0, 0.0], "measured"),
        (
            "Best efficiency",
            [0.0547, 2204.0, 0.808, 12.6, 65.1],
            range_of_best,
        ),
        (
            "Current allowed",
            [0.1558, 1381.0, 2.0, 22.5, 46.9],
            "extrapolated",
        ),
        (
            "Most power",
            [0.1627, 1324.0, 2.08, 22.6, 45.2],
            "extrapolated",
        ),
        ("Stall", [0.3254, 0.0, 4.0, 0.0, 0.0], "extrapolated"),
    ] {
        let cells = row(&html, name);
        for (cell, truth) in cells.iter().zip(truth) {
            assert_within(number(cell), truth, 0.03 * truth);
        }
        assert_eq!(cells[5], range, "{name}");
    }

    let speed_rad_s = |torque_mnm: f64| (325.4 - torque_mnm) / 1.1732;
    let current_a = |torque_mnm| 4.0 - 0.013_83 * speed_rad_s(torque_mnm);
    let power_w = |torque_mnm| 1e-3 * torque_mnm * speed_rad_s(torque_mnm);
    let truths: [(_, &dyn Fn(f64) -> f64, _); 4] = [
        ("speed (rpm)", &|it| 9.549 * speed_rad_s(it), 60.0),
        ("current (A)", &current_a, 0.06),
        ("output (W)", &power_w, 2.0),
        (
            "efficiency (%)",
            &|it| 100.0 * power_w(it) / (24.0 * current_a(it)),
            4.0,
        ),
    ];
    let highest_a = &run["analysis"]["constants_basis"]["highest_current_a"];
    for (title, truth, allowed) in truths {
        let [measured, extrapolated] = stretches(&html, title);
        for &(torque_mnm, shown) in measured.iter().chain(&extrapolated) {
            assert_within(shown, truth(torque_mnm), allowed);
        }
        assert_within(measured[0].0, 0.0, 1.0);
        assert_eq!(measured.last(), extrapolated.first());
        assert_near(highest_a, current_a(extrapolated[0].0), 0.03);
        assert_within(extrapolated.last().unwrap().0, 325.4, 8.0);
    }
    assert_has(&html, ">2 A allowed</text>");
}

#[test]
fn it_has_every_constant_and_its_conditions_and_stands_alone() {
    let daemon = Daemon::simulated();
    let run = characterize(
        &daemon,
        json!({ "rated_v": 12, "max_current_a": 3, "no_load_rpm": 2600 }),
    );
    let html = sheet(&daemon, &run);

    // The rated volts count, not the supply's 24. Stall then takes less than is allowed.
    assert_within(number(&row(&html, "No-load speed")[0]), 1297.0, 20.0);
    assert_within(number(&row(&html, "Stall")[2]), 2.0, 0.06);
    assert!(!html.contains("Current allowed"));
    let resistance = row(&html, "Resistance");
    let (low, high) = resistance[1].split_once(" to ").unwrap();
    assert!((low.parse().unwrap()..high.parse().unwrap()).contains(&6.0));
    for (name, value) in run["analysis"]["constants"].as_object().unwrap() {
        assert!(!html.contains(name), "{name} has no title");
        if value.is_null() {
            let why = run["analysis"]["constants_unknown"][name].as_str().unwrap();
            assert_has(
                &html,
                &format!("unknown: {}", why.split('`').next().unwrap()),
            );
        }
    }
    for fact in [
        "<h1>pump</h1>",
        "&lt;script&gt;alert(1)",
        "(simulated)",
        "24 V, with PWM at 50 kHz",
        "current ±2%, voltage ±1.5%",
        "32 pulses a turn",
        "where the type states 2600",
        "Measured up to",
        ">overshoot</th>",
        "Kt = Ke",
    ] {
        assert_has(&html, fact);
    }
    for loader in ["<script", " src=", "url(", "@import"] {
        assert!(!html.contains(loader), "{loader}");
    }
}

#[test]
fn a_run_without_a_type_is_rated_at_its_supply() {
    let daemon = Daemon::simulated();
    let html = sheet(&daemon, &daemon.run(json!({ "script": "characterize" })));
    assert_has(&html, "<h1>reference</h1>");
    assert_has(&html, "Against shaft torque, at 24 V");
    assert_has(&html, "the rated volts are the supply");
    assert_within(number(&row(&html, "No load")[1]), 2649.0, 30.0);
    assert!(!html.contains("allowed</text>"));
}

#[test]
fn a_run_without_constants_is_refused_with_the_cause_and_the_remedy() {
    let daemon = Daemon::simulated();
    daemon.run_toml(&one_step("coast = true\nhold = '200ms'"));
    let capture = format!("time_s,input,speed\n{}", step_capture_rows(400, &[]));
    daemon
        .send("POST", "/api/v1/captures", &[], capture.as_bytes())
        .json();
    let id = daemon.submit_toml(&endless_script());
    assert_has(&daemon.get("/runs/3/datasheet.html").problem(409), "run 3");
    daemon.post("/runs/3/cancel", json!({})).json();
    daemon.wait(id);

    for (id, cause) in [
        (1, "too few open-loop steps"),
        (2, "has no current"),
        (3, "`cancelled`"),
    ] {
        let reply = daemon.get(&format!("/runs/{id}/datasheet.html"));
        assert_has(&reply.problem(409), cause);
        assert_has(&reply.problem(409), "run `characterize`");
        assert_has(&reply.text, "no_constants");
    }
}

#[test]
fn a_stiff_units_cause_and_constants_are_in_every_document() {
    let folder = tempfile::tempdir().unwrap();
    let stiff = "[simulation]\ncoulomb_friction_nm = 0.01056\nviscous_friction_nm_s_per_rad = 4e-5";
    let config = simulated_rig("good", "reference", 50)
        + &edited_rig(folder.path(), "stiff", "[simulation]", stiff);
    let daemon = Daemon::start_in(folder, &config);
    daemon.run(json!({ "script": "characterize", "rig": "good" }));
    daemon
        .send_json("PUT", "/baselines/golden", &json!({ "run": 1 }))
        .json();
    daemon.run(json!({ "script": "characterize", "rig": "stiff", "baseline": "golden" }));

    let get = |path| daemon.get(&format!("/runs/2/{path}.html")).text;
    assert_has(&get("datasheet"), "This unit failed. </b>Friction is up");
    for path in ["result", "report", "compare/1/result"] {
        assert_has(&get(path), "data-code=\"friction_high\"><b>Friction is up");
        assert_has(&get(path), "Physical constants");
    }
    assert_within(
        number(&row(&get("compare/1/result"), "Friction")[2]),
        60.0,
        6.0,
    );
}
