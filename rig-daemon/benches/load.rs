//! The daemon under load: `cargo bench -p rig-daemon --bench load`. Linux only; about twenty minutes.
//!
//! It drives the real binary over loopback and prints a Markdown table. Arguments pick cases.

#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/it/support/mod.rs"]
mod support;

mod controllers;
mod endurance;
mod measure;

use std::collections::BTreeMap;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use measure::{Usage, percentiles_ms};
use rustix::process::Signal;
use serde_json::json;
use support::*;

const RIGS: u32 = 32;
/// On two cores, 256 simulators leave too little for a slow daemon to show all that it would take.
const BOARDS: [usize; 2] = [96, 256];
const STOPS: usize = 500;
const REPLUGS: u32 = 20;

/// One minute: half open loop, to be fitted, and half closed loop under load.
const MINUTE: &str = "name = 'minute'
[[step]]
repeat = 15
step = [{ name = 'low', duty = 0.4, hold = '1s' }, { name = 'high', duty = 0.6, hold = '1s' }]
[[step]]
repeat = 15
step = [{ name = 'free', speed_rpm = 1500, hold = '1s' },
        { name = 'loaded', speed_rpm = 1500, load = 0.5, hold = '1s' }]";

fn main() {
    let cases: [(&str, fn()); 9] = [
        ("rigs", many_rigs),
        ("boards", external_boards),
        ("devices", controllers::many_devices),
        ("stop", stop_latency),
        ("runs", an_hour_of_runs),
        ("hour", a_run_of_an_hour),
        ("endurance", endurance::a_bearing_wears),
        ("replug", replugging),
        ("plot", plotting),
    ];
    let asked = Vec::from_iter(std::env::args().skip(1).filter(|it| !it.starts_with('-')));
    println!("| Case | Measured |\n|---|---|");
    for (name, measure) in cases {
        if asked.is_empty() || asked.iter().any(|it| it == name) {
            measure();
        }
    }
}

fn real_time_rigs() -> String {
    let rig = |seed| {
        format!(
            "{}seed = {seed}\n",
            simulated_rig(&format!("r{seed}"), "reference", 1)
        )
    };
    (0..RIGS).map(rig).collect()
}

fn start_on_every_rig(daemon: &Daemon, script: &str) -> Vec<i64> {
    (0..RIGS)
        .map(|rig| daemon.submit(json!({ "rig": format!("r{rig}"), "script_toml": script })))
        .collect()
}

fn many_rigs() {
    let daemon = Daemon::start(&real_time_rigs());
    let (usage, began) = (Usage::of(&daemon), Instant::now());
    let (url, done) = (&daemon.url, AtomicBool::new(false));
    let (runs, queries) = scope(|scope| {
        let querying = scope.spawn(|| {
            let paths = [
                "runs",
                "runs?rig=r7&state=running",
                "trends?metric=model.gain",
            ]
            .iter()
            .cycle();
            let query = |path| {
                http::send("GET", &format!("{url}/api/v1/{path}"), &[], &[]).json();
                sleep(Duration::from_millis(50));
            };
            paths
                .take_while(|_| !done.load(Ordering::Relaxed))
                .map(query)
                .count()
        });
        let runs: Vec<_> = start_on_every_rig(&daemon, MINUTE)
            .into_iter()
            .map(|id| daemon.wait(id))
            .collect();
        done.store(true, Ordering::Relaxed);
        (runs, querying.join().unwrap())
    });
    let total = |key: &str| {
        runs.iter()
            .map(|run| run["samples"][key].as_u64().unwrap())
            .sum::<u64>()
    };
    println!(
        "| {RIGS} rigs at 1 kHz for 60 s, with {queries} history queries | {} passed; {} samples, {} lost; \
         {:.1} CPU-s in {:.1} s; peak {:.0} MB |",
        runs.iter().filter(|run| run["verdict"] == "pass").count(),
        total("count"),
        total("lost"),
        usage.cpu_s(),
        began.elapsed().as_secs_f64(),
        usage.megabytes("VmHWM"),
    );
}

/// `$RIG_OTHER_DAEMON`, such as the last release's, is measured in the same way.
fn external_boards() {
    for count in BOARDS {
        drive_boards(count, "this daemon", &Daemon::program());
        if let Ok(other) = std::env::var("RIG_OTHER_DAEMON") {
            drive_boards(count, "the other", &other);
        }
    }
}

fn drive_boards(count: usize, name: &str, program: &str) {
    let folder = tempfile::tempdir().unwrap();
    let start = |n| Board::start(&folder.path().join(format!("port{n}")), &[]);
    let boards = Vec::from_iter((0..count).map(start));
    let rig = |(n, board): (usize, &Board)| board.config().replace("'sim'", &format!("'r{n}'"));
    let config = String::from_iter(boards.iter().enumerate().map(rig));
    write(folder.path(), "config.toml", config);
    let mut command = Command::new(program);
    command.args(["--config", "config.toml", "--listen", "127.0.0.1:0"]);
    let process = Process::spawn(command.current_dir(&folder).stderr(Stdio::null()));
    let daemon = Daemon {
        url: process.line().unwrap().replace("listening on ", ""),
        process,
        folder,
        environment: Vec::new(),
    };
    for n in 0..count {
        let drive = ["duty = 0.5", "speed_rpm = 1500"][n % 2];
        let script = one_step(&format!("{drive}\nhold = '1000s'"));
        daemon.submit(json!({ "rig": format!("r{n}"), "script_toml": script }));
    }
    sleep(Duration::from_secs(5));
    let (usage, window) = (Usage::of(&daemon), Duration::from_secs(10));
    sleep(window);
    let cores = usage.cpu_s() / window.as_secs_f64();
    let runs = daemon.get("/runs?limit=256").json();
    let mut outcomes = BTreeMap::<_, u32>::new();
    for run in runs["runs"].as_array().unwrap() {
        let outcome = run["failure"]["code"].as_str().or(run["state"].as_str());
        *outcomes.entry(outcome.unwrap()).or_default() += 1;
    }
    println!(
        "| {count} external simulators at 1 kHz, {name} | {cores:.2} of a core; peak {:.0} MB; runs {outcomes:?} |",
        usage.megabytes("VmHWM"),
    );
}

fn stop_latency() {
    let folder = tempfile::tempdir().unwrap();
    let board = Board::start(&folder.path().join("port"), &[]);
    let daemon = Daemon::start(&(board.config() + &real_time_rigs()));
    start_on_every_rig(&daemon, &endless_script());
    // Inside the dead band, so that the next run need not wait for the shaft to stop.
    let script = one_step("duty = 0.01\nhold = '100s'");
    let stop_once = |round: usize| {
        daemon.submit(json!({ "rig": "sim", "script_toml": script }));
        assert_eq!(board.switch(), "on drive");
        // Spreads the stops over the heartbeat's cycle.
        sleep(Duration::from_millis(round as u64 % 41));
        let url = format!("{}/api/v1/rigs/sim/stop", daemon.url);
        let latency = scope(|scope| {
            let asked = Instant::now();
            scope.spawn(|| http::send("POST", &url, &[], &[]).json());
            assert_eq!(board.switch(), "off stop");
            asked.elapsed()
        });
        daemon.post("/rigs/sim/reset", json!({})).json();
        latency
    };
    let [median, p99, worst] = percentiles_ms((0..STOPS).map(stop_once));
    println!(
        "| Stop request to bridge off, {STOPS} times beside {RIGS} running rigs | median {median:.1} ms; \
         99th percentile {p99:.1} ms; worst {worst:.1} ms |"
    );
}

fn an_hour_of_runs() {
    let daemon = Daemon::start(&simulated_rig("sim", "reference", 1000));
    let usage = Usage::of(&daemon);
    let after_ten_minutes = |()| {
        (0..10).for_each(|_| assert_eq!(daemon.run_toml(MINUTE)["verdict"], "pass"));
        format!("{:.0}", usage.megabytes("VmRSS"))
    };
    let sizes = [(); 6].map(after_ten_minutes).join(", ");
    println!("| Memory after every 10 of 60 one-minute runs | {sizes} MB |");
}

fn a_run_of_an_hour() {
    let daemon = Daemon::start(&simulated_rig("sim", "reference", 1000));
    let usage = Usage::of(&daemon);
    let id = daemon.submit_toml(&MINUTE.replace("'1s'", "'60s'"));
    let at_minute = |minute: u64| {
        daemon.wait_for_samples(id, minute * 60_000);
        format!("{:.0}", usage.megabytes("VmRSS"))
    };
    let sizes = [9, 19, 29, 39, 49, 59].map(at_minute).join(", ");
    assert_eq!(daemon.wait(id)["verdict"], "pass");
    let [peak, after] = ["VmHWM", "VmRSS"].map(|key| usage.megabytes(key));
    println!(
        "| Memory every 10 minutes of a one-hour run | {sizes} MB; {peak:.0} MB while it is analysed, then {after:.0} MB |"
    );
}

fn replugging() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("port");
    let mut board = Board::start(&link, &[]);
    let daemon = Daemon::start(&board.config());
    let replug = |round: u32| {
        board.process.end(Signal::TERM);
        daemon.wait_for_rig("offline");
        sleep(Duration::from_millis(13) * round);
        board = Board::start(&link, &[]);
        let plugged = Instant::now();
        daemon.wait_for_rig("idle");
        plugged.elapsed()
    };
    let worst_ms = (0..REPLUGS).map(replug).max().unwrap().as_millis();
    println!("| Port back to rig idle, worst of {REPLUGS} | {worst_ms} ms |");

    drop(board);
    daemon.wait_for_rig("offline");
    let (usage, wait) = (Usage::of(&daemon), Duration::from_secs(20));
    sleep(wait);
    println!(
        "| Waiting for an absent port | {:.2}% of a core |",
        100.0 * usage.cpu_s() / wait.as_secs_f64()
    );
}

fn plotting() {
    let mut daemon = Daemon::start(&simulated_rig("sim", "reference", 1000));
    daemon.run_toml(&one_step(
        "duty = 0.5\nprbs = { amplitude = 0.1, bit = '1s' }\nhold = '1000s'",
    ));
    let views = [
        ("first plot", "plot.svg"),
        ("the same again", "plot.svg"),
        ("a window of 100 s", "plot.svg?from=600&to=700"),
        ("the report", "report.html"),
        ("first plot after a restart", "plot.svg"),
    ];
    for (what, route) in views {
        if what.ends_with("restart") {
            daemon.restart(Signal::TERM);
        }
        let asked = Instant::now();
        let reply = daemon.get(&format!("/runs/1/{route}"));
        assert_eq!(reply.status, 200);
        let (took_ms, size_kb) = (asked.elapsed().as_millis(), reply.text.len() / 1000);
        println!("| A million samples: {what} | {took_ms} ms, {size_kb} kB |");
    }
}
