//! Against a winding inside a housing, as a ladder of two heat capacities, whose magnets fade.

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};

use super::*;

/// K/W and seconds, from the winding to the housing, and from that to the room.
type Ladder = [(f64, f64); 2];

/// A 4 Ω motor on 12 V, which alternates between 0.2 and 1 A until the fit is settled.
fn heat_run([winding, housing]: Ladder, seed: u64) -> (Thermal, f64) {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(seed);
    let (mut segments, mut now_s, mut winding_k, mut housing_k) = (Vec::new(), 0.0_f64, 0.0, 0.0);
    loop {
        let period_s = (now_s / 40.0).clamp(1.0, 20.0);
        for (fraction, amps) in [(0.3, 0.2), (0.7, 1.0)].repeat(5) {
            let (duration_s, mut rad_s) = (fraction * period_s, 0.0);
            for _ in 0..200 {
                let ohm = 4.0 * (1.0 + 0.0039 * winding_k);
                rad_s += (12.0 - amps * ohm) / (0.03 * (1.0 - 0.002 * housing_k)) / 200.0;
                let (passed_w, tick_s) = ((winding_k - housing_k) / winding.0, duration_s / 200.0);
                winding_k += tick_s * (amps * amps * ohm - passed_w) * winding.0 / winding.1;
                housing_k += tick_s * (passed_w * housing.0 - housing_k) / housing.1;
            }
            let noise: f64 = StandardNormal.sample(&mut rng);
            let means = [12.0, amps + 4e-4 * noise / duration_s.sqrt(), rad_s, 0.0];
            segments.push(Segment::new(now_s, duration_s, amps, Some(means)));
            now_s += duration_s;
        }
        match fit(&segments, None, 60.0) {
            Some(found) if found.is_settled || now_s > 3300.0 => return (found, now_s),
            _ => {}
        }
    }
}

#[track_caller]
fn assert_holds(found: Option<Estimate>, truth: f64) {
    let found = found.unwrap();
    assert!(
        (found.low..found.high).contains(&truth),
        "{found:?} lacks {truth}"
    );
    assert!(
        (found.value / truth - 1.0).abs() < 0.1,
        "{found:?} is not {truth}"
    );
}

#[test]
fn one_lag_is_known_after_a_few_of_its_time_constants() {
    for seed in 0..5 {
        let (found, took_s) = heat_run([(10.0, 30.0), (0.0, 1.0)], seed);
        assert_holds(found.resistance_k_per_w, 10.0);
        assert_holds(found.time_constant_s, 30.0);
        // 60 K is 6 W in 4.94 Ω.
        assert_holds(found.continuous_current_a, 1.102);
        // 0.712 A² in 4 Ω, raised by its own heat.
        assert_holds(found.final_rise_k, 32.0);
        assert!(
            took_s < 200.0 && found.winding_time_constant_s.is_none(),
            "{took_s}"
        );
    }
}

#[test]
fn a_housing_that_warms_slowly_is_waited_for_and_its_fading_magnets_are_no_resistance() {
    for seed in 0..5 {
        let (found, _) = heat_run([(3.0, 12.0), (9.0, 500.0)], seed);
        assert_holds(found.resistance_k_per_w, 12.0);
        // The ladder's poles.
        assert_holds(found.time_constant_s, 536.8);
        assert_holds(found.winding_time_constant_s, 11.18);
    }
}

#[test]
fn a_winding_that_stays_cold_gives_no_numbers() {
    let (found, took_s) = heat_run([(0.01, 30.0), (0.0, 1.0)], 0);
    assert_eq!(
        [found.resistance_k_per_w, found.continuous_current_a],
        [None; 2]
    );
    assert!(took_s < 200.0, "{took_s}");
}
