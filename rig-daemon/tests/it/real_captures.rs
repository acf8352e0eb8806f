//! Published measurements of real motors, against the reference fits in their index.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use crate::logs::suggestion;
use crate::support::{Outcome, rigctl};

/// The warnings which say that the model does not suit the data.
const MISFIT: [&str; 4] = [
    "poor_fit",
    "residual_structure",
    "nonlinearity",
    "saturation",
];

/// The real cause of each refusal.
const CAUSES: [(&str, &[&str]); 2] = [
    (
        "timeseries_v73.mat",
        &["7.3", "timeseries object", "'-v7')"],
    ),
    (
        "pivot_sysid.wpilog",
        &[
            "no voltage",
            "dynamic-forward",
            "pivot/hardware/getPosition",
        ],
    ),
];
/// These lack a time column or a header.
const BARE: [&str; 9] = [
    "tacho_prbs_notime.csv",
    "frc_flywheel.json",
    "qube_closed_v4.mat",
    "timeseries_v73.mat",
    "pivot_sysid.wpilog",
    "glued_time.txt",
    "closed_loop_unnamed.csv",
    "two_time_columns.lvm",
    "python_lists.txt",
];

#[derive(Deserialize)]
struct Entry {
    file: String,
    options: Vec<String>,
    expect: Expect,
    reference: Option<Reference>,
    #[serde(default)]
    no_gains: bool,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Expect {
    Match,
    Rough,
    Warn,
    Refuse,
}

#[derive(Debug, Deserialize)]
struct Reference {
    gain: f64,
    ramp_time_s: f64,
    delay_s: f64,
    sample_period_s: f64,
}

/// The names of the expectations that an analysis misses.
fn misses(entry: &Entry, analysis: &Value) -> Vec<&'static str> {
    let [gain, ramp_time_s, delay_s] = ["gain", "ramp_time_s", "delay_s"].map(|name| {
        analysis["model"][name]["value"]
            .as_f64()
            .unwrap_or(f64::NAN)
    });
    let warnings = analysis["warnings"].as_array().into_iter().flatten();
    let codes: Vec<_> = warnings
        .filter_map(|warning| warning["code"].as_str())
        .collect();
    let reference = entry.reference.as_ref().unwrap();
    println!(
        "{}: gain {gain:.6}, ramp time {ramp_time_s:.6} s, delay {delay_s:.6} s, {codes:?}\n  {:?} {reference:?}",
        entry.file, entry.expect
    );

    let within = |value: f64, expected: f64, share: f64| (value / expected - 1.0).abs() <= share;
    let lag_s = reference.delay_s + reference.ramp_time_s;
    let delay_slack_s = (0.05 * lag_s).max(reference.sample_period_s / 2.0);
    // Where the reference is too quick for its samples, that is what does not suit.
    let is_quick = reference.ramp_time_s < reference.sample_period_s;
    let explains = |code: &&str| MISFIT.contains(code) || (is_quick && *code == "slow_sampling");
    let checks = match entry.expect {
        Expect::Match => vec![
            ("gain", within(gain, reference.gain, 0.02)),
            (
                "ramp time",
                within(ramp_time_s, reference.ramp_time_s, 0.05),
            ),
            (
                "delay",
                (delay_s - reference.delay_s).abs() <= delay_slack_s,
            ),
            ("recommended gains", analysis["tuning"]["kp"].is_f64()),
        ],
        Expect::Rough => vec![
            ("gain", within(gain, reference.gain, 0.15)),
            (
                "delay + ramp time",
                within(delay_s + ramp_time_s, lag_s, 0.25),
            ),
        ],
        Expect::Warn => vec![
            ("a warning", codes.iter().any(explains)),
            ("the gain's sign", gain * reference.gain > 0.0),
            ("no gains", !entry.no_gains || analysis["tuning"].is_null()),
        ],
        Expect::Refuse => vec![("a refusal", false)],
    };
    checks
        .into_iter()
        .filter(|(_, met)| !met)
        .map(|(name, _)| name)
        .collect()
}

fn shared() -> PathBuf {
    PathBuf::from(std::env::var_os("RIG_SHARED_DIR").expect("RIG_SHARED_DIR is not set"))
}

fn entries() -> Vec<(PathBuf, Entry)> {
    let of_folder = |folder: PathBuf| {
        let index = std::fs::read(folder.join("index.json")).expect("cannot read index.json");
        let entries: Vec<Entry> = serde_json::from_slice(&index).unwrap();
        assert!(!entries.is_empty());
        (entries.into_iter()).map(move |entry| (folder.join(&entry.file), entry))
    };
    let folders = ["captures", "captures/more"].map(|name| shared().join(name));
    folders.into_iter().flat_map(of_folder).collect()
}

fn fit(path: &Path, options: &[impl AsRef<str>]) -> Outcome {
    let mut arguments = vec!["fit", "--json", path.to_str().unwrap()];
    arguments.extend(options.iter().map(AsRef::as_ref));
    rigctl(&arguments)
}

#[test]
#[ignore = "needs the captures in $RIG_SHARED_DIR, which are not ours to publish"]
fn each_gives_the_result_that_its_index_expects() {
    let mut failures = Vec::new();
    for (path, entry) in entries() {
        let outcome = fit(&path, &entry.options);
        let missed = match (entry.expect, outcome.status) {
            (Expect::Refuse, 2) => {
                let (_, words) = CAUSES.iter().find(|(file, _)| *file == entry.file).unwrap();
                Vec::from_iter(
                    words
                        .iter()
                        .copied()
                        .filter(|it| !outcome.stderr.contains(it)),
                )
            }
            (_, 0) => misses(&entry, &outcome.json()),
            _ => vec!["a model"],
        };
        if !missed.is_empty() {
            failures.push(format!(
                "{} misses {missed:?} {}",
                entry.file, outcome.stderr
            ));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
#[ignore = "needs the captures in $RIG_SHARED_DIR, which are not ours to publish"]
fn a_suggested_command_gives_a_gain_like_the_reference() {
    let mut offered = 0;
    for (path, entry) in entries() {
        let Some(options) = suggestion(&fit(&path, &[""; 0])) else {
            continue;
        };
        println!("{} {options}", entry.file);
        let words = Vec::from_iter(options.split(' ').map(|word| word.trim_matches('\'')));
        let gain = fit(&path, &words).json()["model"]["gain"]["value"].as_f64();
        let ratio = gain.unwrap() / entry.reference.unwrap().gain;
        assert!((0.85..1.15).contains(&ratio), "{}: {ratio}", entry.file);
        offered += 1;
    }
    assert!(offered > 0);
}

/// A log needs no option if it gives the same without them as with those that it is listed with.
#[test]
#[ignore = "needs the captures in $RIG_SHARED_DIR, which are not ours to publish"]
fn four_in_five_logs_with_a_time_and_a_header_need_no_option() {
    let real = entries().into_iter().map(|(path, it)| (path, it.options));
    let small = crate::logs::ALL.iter().map(|log| {
        let options = log.options.split_whitespace().map(String::from);
        (shared().join("inputs").join(log.file), options.collect())
    });
    let (mut all, mut needy) = (0, Vec::new());
    for (path, options) in real.chain(small) {
        let name = path.file_name().unwrap().to_str().unwrap().to_owned();
        if BARE.contains(&name.as_str()) {
            continue;
        }
        let (bare, listed) = (fit(&path, &[""; 0]), fit(&path, &options));
        let is_settled = bare.status == 0 || bare.stderr.contains("no dynamics");
        all += 1;
        if !is_settled || bare.json()["model"] != listed.json()["model"] {
            needy.push(name);
        }
    }
    println!(
        "{} of {all} need no option; these do: {needy:?}",
        all - needy.len()
    );
    assert!(5 * needy.len() <= all);
}
