//! Friction, cogging, and what the motor drives.

use std::f64::consts::TAU;

use motor_model::{Bench, MotorParams};

use crate::support::*;

const STALL_NM: f64 = KE_V_S_PER_RAD * SUPPLY_V / WINDING_OHM;
/// The torque that the back-EMF takes away.
const EMF_NM_S_PER_RAD: f64 = KE_V_S_PER_RAD * KE_V_S_PER_RAD / WINDING_OHM;

#[test]
fn stiction_widens_the_dead_band_from_rest_alone() {
    let dead_band = 0.05;
    let params = MotorParams {
        coulomb_friction_nm: (dead_band * STALL_NM) as f32,
        ..FREE
    };
    for sign in [1.0, -1.0] {
        let mut bench = bench(params, |e| e.extra_stiction = 0.6);
        let mut speed_at = |share| after(&mut bench, 1000, sign * share * dead_band).speed_rad_s;
        assert_eq!(speed_at(1.59), 0.0);
        for share in [1.61, 1.2] {
            let spare_nm = sign * (share - 1.0) * dead_band * STALL_NM;
            assert_close(speed_at(share), spare_nm / EMF_NM_S_PER_RAD, 1e-3);
        }
    }
}

#[test]
fn cogging_ripples_the_speed_at_its_own_order() {
    let (cogging_nm, cogs) = (0.005, 6);
    let mut bench = bench(FREE, |e| {
        (e.cogging_nm, e.cogs_per_rev) = (cogging_nm as f32, cogs);
    });
    after(&mut bench, 1500, 0.2);
    let rows = run(&mut bench, 500, Some(0.2));
    let cogs_rad_s = f64::from(cogs) * 0.2 * SUPPLY_V / KE_V_S_PER_RAD;
    let ripple_rad_s = half_range(rows.iter().map(|row| row.speed_rad_s));
    assert_close(ripple_rad_s, cogging_nm / (ROTOR_KG_M2 * cogs_rad_s), 0.02);
}

#[test]
fn a_fan_takes_a_torque_that_rises_with_the_speed_squared() {
    let fan = 5e-6;
    for duty in [0.2, 1.0, -0.6_f64] {
        let mut bench = bench(FREE, |e| e.fan_nm_s2_per_rad2 = fan as f32);
        let root = (EMF_NM_S_PER_RAD.powi(2) + 4.0 * fan * duty.abs() * STALL_NM).sqrt();
        let speed_rad_s = ((root - EMF_NM_S_PER_RAD) / (2.0 * fan)).copysign(duty);
        assert_close(after(&mut bench, 1000, duty).speed_rad_s, speed_rad_s, 1e-3);
    }
}

#[test]
fn a_flywheel_lengthens_the_ramp_time_and_its_friction_slows_the_coast() {
    let (wheel_kg_m2, friction_nm) = (1.5e-3, 0.032);
    let mut bench = bench(FREE, |e| {
        (e.load_inertia_kg_m2, e.load_friction_nm) = (wheel_kg_m2 as f32, friction_nm as f32);
    });
    let inertia_kg_m2 = ROTOR_KG_M2 + wheel_kg_m2;
    let ramp_steps = (1e3 * inertia_kg_m2 / EMF_NM_S_PER_RAD).round() as usize;
    let reached_rad_s = (STALL_NM - friction_nm) / EMF_NM_S_PER_RAD * (1.0 - (-1.0_f64).exp());
    let end = after(&mut bench, ramp_steps, 1.0);
    assert_close(end.speed_rad_s, reached_rad_s, 2e-3);
    let coast = run(&mut bench, 1011, None);
    let slowing_rad_s2 = coast[10].speed_rad_s - coast[1010].speed_rad_s;
    assert_close(slowing_rad_s2, friction_nm / inertia_kg_m2, 1e-3);
}

fn belt(damping: f64, backlash_rad: f64) -> Bench {
    bench(FREE, |e| {
        (e.load_inertia_kg_m2, e.backlash_rad) = (4.0 * ROTOR_KG_M2 as f32, backlash_rad as f32);
        (e.resonance_hz, e.resonance_damping) = (20.0, damping as f32);
    })
}

#[test]
fn a_belt_rings_at_its_resonance_and_dies_away_by_its_damping() {
    let damping = 0.03;
    let mut bench = belt(damping, 0.0);
    after(&mut bench, 20, 0.5);
    let coast = run(&mut bench, 600, None);
    let speeds: Vec<_> = coast[10..].iter().map(|row| row.speed_rad_s).collect();
    let peaks: Vec<_> = (speeds.array_windows().enumerate())
        .filter_map(|(step, [a, b, c])| (a < b && b >= c).then_some(step))
        .collect();
    let (first, last) = (peaks[0], peaks[10]);
    assert_close(1e4 / (last - first) as f64, 20.0, 5e-3);
    let swing = |from: usize| half_range(speeds[from..from + 40].iter().copied());
    assert_close(
        (swing(first) / swing(last)).ln(),
        10.0 * TAU * damping,
        0.02,
    );
}

#[test]
fn the_rotor_turns_alone_through_half_of_the_backlash() {
    let backlash_rad = 0.4;
    let alone = run(&mut bench(FREE, |_| {}), 200, Some(0.05));
    let coupled = run(&mut belt(0.1, backlash_rad), 200, Some(0.05));
    let free = (alone.iter().zip(coupled)).take_while(|(a, b)| a.speed_rad_s == b.speed_rad_s);
    let turned_rad = free.map(|(row, _)| 1e-3 * row.speed_rad_s).sum();
    assert_close(turned_rad, 0.5 * backlash_rad, 0.03);
}

#[test]
fn friction_falls_along_the_stribeck_curve() {
    let (friction_nm, stribeck_rad_s) = (0.02, 30.0);
    let params = MotorParams {
        coulomb_friction_nm: friction_nm as f32,
        ..FREE
    };
    let mut bench = bench(params, |e| {
        (e.extra_stiction, e.stribeck_rad_s) = (0.5, stribeck_rad_s as f32);
    });
    let needed_nm = friction_nm * (1.0 + 0.5 / 1_f64.exp()) + EMF_NM_S_PER_RAD * stribeck_rad_s;
    let end = after(&mut bench, 3000, needed_nm / STALL_NM);
    assert_close(end.speed_rad_s, stribeck_rad_s, 1e-3);
}

#[test]
fn a_brake_comes_on_with_its_lag() {
    let mut bench = bench(FREE, |e| e.load_lag_s = 0.05);
    let before = after(&mut bench, 1500, 0.5).speed_rad_s;
    run(&mut bench, 1, None);
    (0..50).for_each(|_| _ = motor_model::Physics::step(&mut bench, None, 1.0));
    // The integral of 1 − exp(−t/T) up to T is T/e.
    let lost_rad_s = f64::from(FREE.max_load_nm) / ROTOR_KG_M2 * 0.05 / 1_f64.exp();
    assert_close(before - bench.speed_rpm() * TAU / 60.0, lost_rad_s, 3e-3);
}
