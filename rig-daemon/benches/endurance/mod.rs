//! Ten thousand cycles on a sped-up rig, and then the same with a bearing that wears.

use std::time::Duration;

use serde_json::json;
use tempfile::TempDir;

use crate::measure::Usage;
use crate::support::*;

const CYCLES: u64 = 10_000;
/// From cycle 6,000, each thousand cycles add a third to the n20's friction.
const WEAR: &str = "wear_after_starts = 6000\nwear_nm_per_start = 4.3e-6";

pub fn a_bearing_wears() {
    for (case, effects) in [
        ("a sound motor", ""),
        ("a bearing that wears from cycle 6,000", WEAR),
    ] {
        let folder = TempDir::new().unwrap();
        let (profile, path) = (
            include_str!("../../../configs/profiles/n20.toml"),
            folder.path().to_owned(),
        );
        write(&path, "n20.toml", format!("{profile}{effects}"));
        let daemon = Daemon::start_in(folder, &simulated_rig("sim", "n20.toml", 1000));
        let params = json!({ "cycles": CYCLES, "pause": "200ms" });
        let id = daemon.submit(json!({ "script": "endurance", "params": params }));
        let (usage, mut megabytes) = (Usage::of(&daemon), Vec::new());
        let run = loop {
            let run = daemon.get(&format!("/runs/{id}")).json();
            if !run["finished_at"].is_null() {
                break run;
            }
            if run["endurance"]["cycles"].as_u64() > Some(1000 * (1 + megabytes.len() as u64)) {
                megabytes.push(usage.megabytes("VmRSS"));
            }
            std::thread::sleep(Duration::from_millis(200));
        };
        let files = path.read_dir().unwrap().flatten();
        let files = files.filter(|it| it.file_name().to_string_lossy().starts_with("rig.db"));
        let bytes: u64 = files.map(|it| it.metadata().unwrap().len()).sum();
        println!(
            "| Endurance of {case} | {} after {} cycles ({}); MB after each 1,000: {megabytes:.0?}; database {:.1} MB |",
            run["verdict"],
            run["endurance"]["cycles"],
            run["failure"]["message"],
            bytes as f64 / 1e6,
        );
    }
}
