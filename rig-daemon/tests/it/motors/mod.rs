//! Motor types: from four facts to constants, and from a failed unit to its cause.

mod calibration;
mod constants;
mod diagnosis;
mod limits;
pub mod truth;
mod types;

use rustix::process::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

pub fn facts(rated_v: f64, max_current_a: f64, encoder: &str, pulses_per_rev: u32) -> Value {
    json!({ "rated_v": rated_v, "max_current_a": max_current_a, "encoder": encoder, "pulses_per_rev": pulses_per_rev })
}

fn reference_facts() -> Value {
    facts(24.0, 2.0, "single", 32)
}

/// A profile whose `[simulation]` is the built-in `motor` with `changes`. All that it says of the
/// motor itself is the reference's, and so wrong for any other.
fn bench_with(motor: &str, changes: &str) -> String {
    let simulation = format!("motor = '{motor}'\n{changes}\n");
    REFERENCE_PROFILE.replace("motor = \"reference\"\n", &simulation)
}

/// One rig, `sim`, whose profile is `profile.toml`, and one type, `unit`.
pub fn daemon_with(profile: &str, facts: &Value) -> Daemon {
    let folder = TempDir::new().unwrap();
    write(folder.path(), "profile.toml", profile);
    let daemon = Daemon::start_in(folder, &simulated_rig("sim", "profile.toml", 1000));
    let added = daemon.send_json("PUT", "/motors/unit", facts);
    assert_eq!(added.status, 200, "{}", added.text);
    daemon
}

/// Restarts the daemon with these rigs: a name, a profile and a seed for each.
fn swap_units(daemon: &mut Daemon, rigs: impl Iterator<Item = (String, String, usize)>) {
    let folder = daemon.folder.path();
    let rig = |(name, profile, seed): (String, String, usize)| {
        let file = write(folder, &format!("{name}.toml"), profile);
        format!("{}seed = {seed}\n", simulated_rig(&name, &file, 1000))
    };
    write(folder, "config.toml", String::from_iter(rigs.map(rig)));
    daemon.restart(Signal::TERM);
}

#[track_caller]
fn passed(daemon: &Daemon, script: &str) -> Value {
    let key = if script.contains('=') {
        "script_toml"
    } else {
        "script"
    };
    let run = daemon.run(json!({ key: script, "motor": "unit" }));
    assert_eq!(
        run["verdict"], "pass",
        "{script}: {} {}",
        run["failure"], run["checks"]
    );
    run
}
