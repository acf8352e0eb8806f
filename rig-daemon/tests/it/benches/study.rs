//! `characterize` on many randomised motors: are its intervals, margins and trials true?

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

use super::examination::{Finding, Rewiring, examine};
use crate::motors::truth::Reported;

const MAIN: [&str; 5] = [
    "gain",
    "ramp_time_s",
    "resistance_ohm",
    "ke_v_s_per_rad",
    "inertia_kg_m2",
];

/// Work on the fits is done on other seeds, which `RIG_SEEDS=5000..5200` gives.
fn seeds_or(usual: Range<u64>) -> Range<u64> {
    std::env::var("RIG_SEEDS").map_or(usual, |text| {
        let (first, end) = text.split_once("..").unwrap();
        first.parse().unwrap()..end.parse().unwrap()
    })
}

/// Of the motors that passed.
fn study(seeds: Range<u64>, rewiring: Rewiring) -> Vec<Finding> {
    let (seeds, findings) = (Mutex::new(seeds), Mutex::new(Vec::new()));
    let next_seed = || seeds.lock().unwrap().next();
    let work = || {
        while let Some(seed) = next_seed() {
            match examine(seed, rewiring) {
                Ok(finding) => findings.lock().unwrap().push(finding),
                Err(why) => println!("{seed} failed: {why}"),
            }
        }
    };
    std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(work))));
    findings.into_inner().unwrap()
}

/// Prints each value's row of the manual's table. Returns how often it was given and how often its
/// interval held, and its largest error outside that.
fn coverage(findings: &[Finding]) -> BTreeMap<&'static str, (usize, usize, f64)> {
    let mut by_name: BTreeMap<&str, Vec<Reported>> = BTreeMap::new();
    for (name, reported) in findings.iter().flat_map(|it| &it.values) {
        by_name.entry(name).or_default().push(*reported);
    }
    let row = |(name, all): (&'static str, Vec<Reported>)| {
        let median_pct = |of: fn(&Reported) -> f64| {
            let mut values = Vec::from_iter(all.iter().map(of));
            values.sort_by(f64::total_cmp);
            100.0 * values[values.len() / 2]
        };
        let missed = all.iter().filter(|it| !it.holds);
        let held = all.len() - missed.clone().count();
        let worst = missed.map(|it| it.error.abs()).fold(0.0, f64::max);
        println!(
            "{name}: given for {}, held in {held}; median interval ±{:.1}%, error {:.1}%; worst miss {:.1}%",
            all.len(),
            median_pct(|it| it.half_width),
            median_pct(|it| it.error.abs()),
            100.0 * worst
        );
        (name, (all.len(), held, worst))
    };
    by_name.into_iter().map(row).collect()
}

fn worst(findings: &[Finding], of: impl Fn(&Finding) -> f64) -> f64 {
    findings.iter().map(of).fold(f64::MIN, f64::max)
}

fn worst_ringing(findings: &[Finding]) -> f64 {
    worst(findings, |it| {
        if it.gain_margin > 2.5 {
            it.ringing
        } else {
            0.0
        }
    })
}

#[test]
#[ignore = "five hours of motor time"]
fn two_hundred_motors_get_true_intervals_margins_and_trials() {
    let seeds = seeds_or(1000..1200);
    let (total, findings) = (seeds.clone().count(), study(seeds, ["", ""]));
    let coverage = coverage(&findings);
    let count = |is: fn(&Finding) -> bool| findings.iter().filter(|it| is(it)).count();
    let (proven, doubted) = (
        count(|it| it.outcome == "proven"),
        count(|it| it.doubts_pulses),
    );
    let (ringing, kp_fraction) = (
        worst_ringing(&findings),
        -worst(&findings, |it| -it.kp_fraction),
    );
    let (current, volts) = (
        worst(&findings, |it| it.current),
        worst(&findings, |it| it.volts),
    );
    let slow = count(|it| it.quick_duration_s > 30.0);
    let duration_s = worst(&findings, |it| it.quick_duration_s);
    println!(
        "{} passed, {proven} proven, pulses doubted in {doubted}; worst: ringing {ringing:.2}, Kp \
         {kp_fraction:.2} of robust, {current:.2} of the current, {volts:.3} of the volts, {duration_s:.1} s ({slow} over 30 s)",
        findings.len()
    );

    assert!(100 * findings.len() >= 98 * total && 100 * proven >= 95 * total);
    for (name, (given, held, worst_miss)) in coverage {
        assert!(100 * held >= 90 * given, "{name}");
        if MAIN.contains(&name) {
            assert!(
                100 * held >= 90 * total && 100 * held <= 99 * given,
                "{name}"
            );
            assert!(worst_miss <= 0.1, "{name}");
        }
    }
    assert!(ringing < 1.0 && doubted == 0 && kp_fraction >= 0.5);
    assert!(current <= 1.15 && volts <= 1.025);
    // A disc of two or three slots at 100 rpm needs longer.
    assert!(100 * slow <= total && duration_s <= 40.0);
}

#[test]
#[ignore = "an hour of motor time"]
fn randomised_motors_get_true_models_on_each_driver_and_with_no_current_sensor() {
    let rewirings = [
        ["drive = 'pwm_dir',", ""],
        ["drive = 'in1_in2',", ""],
        ["drive = 'in1_in2',", "has_current_sensor = false,"],
    ];
    // With no current sensor, dead time passes for a longer ramp time, as the manual's limits say.
    for (rewiring, most) in rewirings.into_iter().zip([0.1, 0.1, 0.3]) {
        println!("{rewiring:?}");
        let seeds = seeds_or(10..20);
        let (total, findings) = (seeds.clone().count(), study(seeds, rewiring));
        let coverage = coverage(&findings);
        assert!(findings.len() == total && worst_ringing(&findings) < 1.0);
        for (_, held, worst_miss) in [coverage["gain"], coverage["ramp_time_s"]] {
            assert!(10 * held >= 8 * total && worst_miss <= most);
        }
    }
}
