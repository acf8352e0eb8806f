//! What a run measures of its motor's type.

use crate::data::{Analysis, RigSetup, RunId};
use crate::profile::{Calibration, MotorType};

/// The motor's type as this run on `rig` found it, if it is a run that calibrates.
pub fn calibration(
    analysis: &Analysis,
    (id, setup): (RunId, &RigSetup),
    rig: String,
) -> Option<MotorType> {
    let calibrates = setup.baseline.is_none() && setup.plan.calibrates;
    let mut motor = setup.motor.clone().filter(|_| calibrates)?;
    let mut found = measure_motor(analysis, Some(motor.facts.rated_v))?;
    found.run = id;
    found.encoder_inverted = [(rig, setup.profile.encoder.inverted)].into();
    motor.found = Some(found);
    Some(motor)
}

/// `None` until the run has a model. Where and by which run it was found is left to the caller.
/// A motor with no `rated_v` is taken to be rated for its supply.
pub fn measure_motor(analysis: &Analysis, rated_v: Option<f64>) -> Option<Calibration> {
    let (model, sizes) = (analysis.model?, analysis.sizes?);
    let fitted = sizes.fitted.filter(|_| model.gain.value > 0.0)?;
    let (supply_v, gains) = (fitted.supply_v, analysis.recommended_gains());
    let (rpm_per_v, dead_band_v) = (
        model.gain.value / supply_v,
        fitted.dead_band_duty * supply_v,
    );
    let constants = analysis
        .physics
        .as_ref()
        .map(|it| it.constants)
        .unwrap_or_default();
    let inrush_a_per_v = fitted.idle_a.and(Some(sizes.amps_per_duty / supply_v));
    let along_line_rpm = rpm_per_v * (rated_v.unwrap_or(supply_v) - dead_band_v);
    Some(Calibration {
        top_speed_rpm: constants
            .no_load_speed_rpm
            .map_or(along_line_rpm, |it| it.value),
        rpm_per_v,
        dead_band_v,
        ramp_time_s: model.ramp_time_s.value,
        settle_time_s: fitted.settle_s,
        inrush_a_per_v,
        idle_a: fitted.idle_a,
        full_load_v: analysis.duty_per_load() * supply_v,
        inductance_h: constants.inductance_h.map(|it| it.value),
        kp_v_per_rpm: gains.map(|it| it.kp * supply_v),
        ti_s: gains.map(|it| it.ti_s),
        ..Calibration::default()
    })
}

/// Whether the encoder counts against the drive, by more than a shaft that settles into a cog.
pub fn counts_backwards(analysis: &Analysis, pulses_per_rev: u32) -> bool {
    const MIN_PULSES: f64 = 2.0;
    let turns = analysis.steps.iter().filter_map(|step| {
        let duty = step.metrics.mean_duty.filter(|it| *it != 0.0)?;
        Some(duty.signum() * step.metrics.mean_speed_rpm? / 60.0 * step.duration_s)
    });
    turns.sum::<f64>() * f64::from(pulses_per_rev) < -MIN_PULSES
}
