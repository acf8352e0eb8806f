//! What the bridge, the brushes, the winding and the sensor do to the current.

use motor_model::Physics;

use crate::support::*;

const COPPER_PER_K: f64 = 0.0039;

#[test]
fn dead_time_takes_a_share_of_the_bus_that_grows_with_the_pwm_frequency() {
    let dead_time_s = 200e-9;
    for (pwm_hz, duty) in [(50_000, 0.3), (20_000, 0.3), (50_000, -0.3_f64)] {
        let mut bench = bench(LOCKED, |e| e.dead_time_s = dead_time_s as f32);
        bench.set_pwm_hz(pwm_hz);
        let lost = (2.0 * dead_time_s * f64::from(pwm_hz)).copysign(duty);
        let expected_a = (duty - lost) * SUPPLY_V / WINDING_OHM;
        assert_close(after(&mut bench, 50, duty).current_a, expected_a, 1e-4);
    }
}

#[test]
fn the_drops_oppose_the_current_and_not_the_duty() {
    for (dead_time_s, brush_drop_v, drop_v) in [(0.0, 0.6, 0.6), (200e-9, 0.0, 0.48)] {
        let mut bench = bench(FREE, |e| {
            (e.dead_time_s, e.brush_drop_v) = (dead_time_s, brush_drop_v);
        });
        let emf_v = KE_V_S_PER_RAD * after(&mut bench, 1000, 0.6).speed_rad_s;
        bench.params_mut().inertia_kg_m2 = 100.0;
        for (duty, sign) in [(0.8, 1.0), (0.4, -1.0)] {
            let expected_a = (duty * SUPPLY_V - emf_v - sign * drop_v) / WINDING_OHM;
            assert_close(after(&mut bench, 30, duty).current_a, expected_a, 1e-3);
        }
    }
}

#[test]
fn a_drop_fades_while_the_ripple_spans_zero() {
    let (duty, drop_v, pwm_hz) = (0.025, 0.6, 1000);
    let mut bench = bench(LOCKED, |e| e.brush_drop_v = drop_v as f32);
    bench.set_pwm_hz(pwm_hz);
    // In full, the drop would leave no current. Within the ripple it acts as a resistance.
    let ripple_a = SUPPLY_V * duty * (1.0 - duty) / (4.0 * WINDING_H * f64::from(pwm_hz));
    let expected_a = duty * SUPPLY_V / (WINDING_OHM + drop_v / ripple_a);
    assert_close(after(&mut bench, 50, duty).current_a, expected_a, 1e-3);
}

#[test]
fn the_current_rises_with_the_time_constant_of_the_winding() {
    let mut bench = bench(LOCKED, |_| {});
    bench.params_mut().inductance_h = (0.01 * WINDING_OHM) as f32;
    let expected_a = SUPPLY_V / WINDING_OHM * (1.0 - (-1.0_f64).exp());
    assert_close(after(&mut bench, 10, 1.0).current_a, expected_a, 2e-3);
}

#[test]
fn a_warm_winding_draws_less() {
    let mut bench = bench(LOCKED, |e| e.winding_rise_k = 60.0);
    let expected_a = SUPPLY_V / (WINDING_OHM * (1.0 + 60.0 * COPPER_PER_K));
    assert_close(after(&mut bench, 50, 1.0).current_a, expected_a, 1e-4);
}

#[test]
fn a_winding_warms_until_it_sheds_its_loss_and_cools_with_its_time_constant() {
    let (k_per_w, volts) = (3.0, 0.5 * SUPPLY_V);
    let mut bench = bench(LOCKED, |e| {
        (e.winding_k_per_w, e.winding_thermal_time_s) = (k_per_w as f32, 1.0);
    });
    let growth = |volts: f64, row: Row| volts / row.current_a / WINDING_OHM - 1.0;
    // The resistance grows by g, where g·(1 + g) is what the cold loss would have added.
    let cold = COPPER_PER_K * k_per_w * volts * volts / WINDING_OHM;
    let hot = (0.25 + cold).sqrt() - 0.5;
    assert_close(growth(volts, after(&mut bench, 8000, 0.5)), hot, 1e-3);
    let cooled = growth(0.001 * SUPPLY_V, after(&mut bench, 1000, 0.001));
    assert_close(cooled, hot / 1_f64.exp(), 5e-3);
}

#[test]
fn the_sensor_offset_moves_the_reading_and_not_the_motor() {
    let rows = |offset_a| {
        let mut bench = bench(FREE, |e| e.current_offset_a = offset_a);
        [run(&mut bench, 5, None), run(&mut bench, 100, Some(0.5))].concat()
    };
    for (offset, plain) in rows(-0.08).iter().zip(rows(0.0)) {
        assert_close(offset.current_a - plain.current_a, -0.08, 1e-4);
        assert_eq!(offset.speed_rad_s, plain.speed_rad_s);
    }
}

#[test]
fn a_brush_drop_with_a_knee_rises_with_the_current() {
    for current_a in [0.1, 0.4, 2.0_f64] {
        let mut bench = bench(LOCKED, |e| (e.brush_drop_v, e.brush_knee_a) = (1.0, 0.3));
        let duty = (current_a * WINDING_OHM + (current_a / 0.3).tanh()) / SUPPLY_V;
        assert_close(after(&mut bench, 50, duty).current_a, current_a, 1e-3);
    }
}

#[test]
fn the_current_sensor_lags_by_its_filter() {
    let (winding_s, filter_s) = (WINDING_H / WINDING_OHM, 0.01);
    let mut bench = bench(LOCKED, |e| e.current_filter_s = filter_s as f32);
    let mode = |lag_s: f64| lag_s * (-0.01 / lag_s).exp();
    let fraction = 1.0 - (mode(filter_s) - mode(winding_s)) / (filter_s - winding_s);
    let read_a = after(&mut bench, 10, 0.5).current_a;
    assert_close(read_a, fraction * 0.5 * SUPPLY_V / WINDING_OHM, 3e-3);
}
