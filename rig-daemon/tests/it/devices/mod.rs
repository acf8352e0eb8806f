//! Rigs with devices, on simulated ones. `tests/devices` has those that share no code with the rig.

mod controller;
mod supply;
mod sweeps;
mod watched;

use tempfile::TempDir;

use crate::support::*;

const UNO: &str = include_str!("../../../../configs/devices/uno.toml");

const SUPPLY: &str = include_str!("../../../../configs/devices/scpi-supply.toml");
const TORQUE: &str = include_str!("../../../../configs/devices/scpi-torque.toml");
const THERMOMETER: &str = include_str!("../../../../configs/devices/scpi-thermometer.toml");

/// One rig, `sim`, with a simulated device for each of `files`.
fn rig_with(keys: &str, profile: &str, files: &[&str]) -> Daemon {
    let folder = TempDir::new().unwrap();
    write(folder.path(), "profile.toml", profile);
    let mut config = format!("[[rig]]\nname = 'sim'\nprofile = 'profile.toml'\n{keys}\n");
    for (index, file) in files.iter().enumerate() {
        // A loaded machine may keep the simulator from running for a while.
        let file = format!("timeout = '5s'\n{file}");
        let path = write(folder.path(), &format!("device-{index}.toml"), file);
        config += &format!("[[rig.device]]\nfile = '{path}'\nsimulate = true\n");
    }
    Daemon::start_in(folder, &config)
}

#[track_caller]
fn refusal(daemon: &Daemon, script: &str) -> String {
    let reply = daemon.post("/runs", serde_json::json!({ "script_toml": script }));
    reply.problem(422)
}
