//! A cycle that is played over and over.

use rustix::process::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

const CYCLE: &str = "name = 'cycle'
step = [{ name = 'on', duty = 0.3, hold = '200ms' }, { name = 'off', brake = true, hold = '100ms' }]
[endurance]
";

/// The n20, with more keys for its `[simulation]`.
fn bench(effects: &str) -> Daemon {
    let folder = TempDir::new().unwrap();
    let profile = include_str!("../../../configs/profiles/n20.toml");
    write(folder.path(), "n20.toml", format!("{profile}{effects}"));
    Daemon::start_in(folder, &simulated_rig("sim", "n20.toml", 200))
}

fn column(daemon: &Daemon, id: i64, name: &str) -> Vec<f64> {
    let csv = daemon.get(&format!("/runs/{id}/cycles.csv")).text;
    let mut rows = csv.lines().map(|it| Vec::from_iter(it.split(',')));
    let index = rows
        .next()
        .unwrap()
        .iter()
        .position(|it| *it == name)
        .unwrap();
    rows.map(|row| row[index].parse().unwrap()).collect()
}

fn kept_cycles(run: &Value, step: &str) -> Vec<u64> {
    let steps = run["analysis"]["steps"].as_array().unwrap().iter();
    steps
        .filter_map(|it| it["name"].as_str()?.strip_prefix(step)?.parse().ok())
        .collect()
}

fn wait_for_cycles(daemon: &Daemon, id: i64, count: u64) {
    eventually("cycles", || {
        let run = daemon.get(&format!("/runs/{id}")).json();
        run["endurance"]["cycles"]
            .as_u64()
            .filter(|it| *it >= count)
    });
}

#[test]
fn every_cycle_has_metrics_and_only_some_have_samples() {
    let daemon = bench("");
    let run = daemon.run_toml(&format!("{CYCLE}cycles = 25\nkeep_every = 10"));
    assert_eq!(run["verdict"], "pass", "{}", run["failure"]);
    assert_eq!(kept_cycles(&run, "on-"), [1, 10, 20, 23, 24, 25]);
    assert_eq!(run["samples"], json!({ "count": 6 * 300, "lost": 0 }));
    assert_eq!(
        column(&daemon, 1, "cycle"),
        Vec::from_iter((1..=25).map(f64::from))
    );
    let speeds_rpm = column(&daemon, 1, "on.mean_speed_rpm");
    assert_near(&step(&run, "on-20")["mean_speed_rpm"], speeds_rpm[19], 1e-3);
    assert_eq!(
        daemon.get("/runs/1/samples.csv").text.lines().count(),
        1 + 6 * 300
    );

    let timed = daemon.run_toml(&format!("{CYCLE}time = '1s'"));
    let (cycles, elapsed_s) = (
        &timed["endurance"]["cycles"],
        &timed["endurance"]["elapsed_s"],
    );
    assert!(
        cycles.as_u64() <= Some(4) && elapsed_s.as_f64() >= Some(1.0),
        "{timed}"
    );
}

#[test]
fn a_bearing_that_wears_is_caught_with_the_cycles_before_it() {
    let daemon = bench("wear_after_starts = 30\nwear_nm_per_start = 0.0005");
    let run = daemon.run(json!({ "script": "endurance", "params": { "pause": "50ms" } }));
    assert_eq!(
        [&run["verdict"], &run["failure"]["code"]],
        ["fail", "cycle_failed"]
    );
    // The drag is 15.3 mN·m, so ten starts add 30% to the current.
    let last = run["endurance"]["cycles"].as_u64().unwrap();
    assert!((39..=42).contains(&last), "{last}");
    assert_eq!(kept_cycles(&run, "run-"), [1, last - 2, last - 1, last]);
    let check = &run["checks"][1];
    assert_eq!(check["metric"], format!("run-{last}.mean_current_a"));
    assert_eq!(check["passed"], false);
    let plot = daemon.get("/runs/1/curve.svg").text;
    assert!(plot.contains("run.mean_current_a") && plot.contains(">limit<"));
    assert_has(
        &daemon.post("/runs", json!({ "resume": 1 })).problem(422),
        "`completed`",
    );
}

#[test]
fn a_shaft_that_never_turns_is_no_reference() {
    let params = json!({ "duty": 0.3, "cycles": 12 });
    let run = bench("encoder_dead = true").run(json!({ "script": "endurance", "params": params }));
    assert_eq!(
        [&run["verdict"], &run["failure"]["code"]],
        ["fail", "cycle_failed"]
    );
    assert_eq!(warning_codes(&run), ["encoder_dead"]);
}

#[test]
fn after_a_kill_the_cycles_are_whole_and_only_a_person_resumes_them() {
    let mut daemon = bench("");
    let script = format!("{CYCLE}cycles = 1000000\nkeep_every = 5");
    let id = daemon.submit(json!({ "script_toml": script, "dut": "SN-1" }));
    wait_for_cycles(&daemon, id, 12);
    daemon.restart(Signal::KILL);
    let run = daemon.wait(id);
    assert_eq!(run["state"], "interrupted");
    let count = run["endurance"]["cycles"].as_u64().unwrap();
    assert_eq!(
        column(&daemon, id, "cycle"),
        Vec::from_iter((1..=count).map(|it| it as f64))
    );
    assert_has(
        &daemon.rigctl(&["show", "1"]).stdout,
        "rigctl run --resume 1",
    );
    assert_eq!(listed_ids(&daemon, ""), [id]);

    daemon.wait_for_rig("idle");
    let next = daemon.submit(json!({ "resume": id }));
    wait_for_cycles(&daemon, next, count + 2);
    assert_has(
        &daemon.post("/runs", json!({ "resume": id })).problem(422),
        "run 2 has resumed",
    );
    daemon.post(&format!("/runs/{next}/cancel"), json!(null));
    let resumed = daemon.wait(next);
    assert_eq!([&resumed["state"], &resumed["dut"]], ["cancelled", "SN-1"]);
    let cycles = column(&daemon, next, "cycle");
    assert_eq!(cycles[0], (count + 1) as f64);
    assert_near(
        &resumed["endurance"]["cycles"],
        cycles[cycles.len() - 1],
        0.0,
    );
    assert_eq!(
        resumed["endurance"]["drift"][0]["bins"][0]["first_cycle"],
        1
    );
}

#[test]
fn what_cannot_be_a_cycle_is_refused() {
    let daemon = bench("");
    for (script, remedy) in [
        (CYCLE.into(), "needs `cycles`, `time` or both"),
        (format!("{CYCLE}time = '169h'"), "up to a week"),
        (format!("{CYCLE}cycles = 3000000"), "up to a week"),
        (
            format!("survey = true\n{CYCLE}cycles = 2"),
            "write plain steps",
        ),
        (
            format!("{}cycles = 2", CYCLE.replace("200ms", "4min")),
            "at most 180 s",
        ),
        (
            format!("{CYCLE}cycles = 2\n[[check]]\nmetric = 'model.gain'\nmin = 1"),
            "no `model.gain`",
        ),
    ] {
        assert_has(
            &daemon
                .post("/runs", json!({ "script_toml": script }))
                .problem(422),
            remedy,
        );
    }
    daemon.run_toml(&one_step("duty = 0.3\nhold = '100ms'"));
    assert_has(
        &daemon.get("/runs/1/cycles.csv").problem(422),
        "has no cycles",
    );
    assert_has(
        &daemon.post("/runs", json!({ "resume": 1 })).problem(422),
        "has no cycles",
    );
}
