//! A motor's type, its constants and its diagnosis as plain text.

use motor_analysis::Estimate;
use motor_analysis::constants::Physics;
use rig_core::data::{Diagnosis, metrics, word};
use rig_core::profile::MotorType;

use super::{duration, figure, optional, prefixed, table};

pub fn diagnosis(causes: &[Diagnosis]) -> String {
    let line = |cause: &Diagnosis| format!("{}: {}\n", cause.code, cause.message);
    causes.iter().map(line).collect()
}

pub(super) fn constants(physics: &Physics) -> String {
    let title = format!(
        "CONSTANT (at {} V)",
        figure(physics.constants_basis.rated_v)
    );
    table([&title, "VALUE", "95% INTERVAL"], constant_rows(physics))
}

/// The main ones: a title, and the value and its interval or else the reason why there is none.
pub(crate) fn constant_rows(physics: &Physics) -> impl Iterator<Item = [String; 3]> {
    metrics::constants().filter_map(|(name, metric)| {
        let ([title, _], show) = (metric.titles?, |value| quantity(value, metric.unit));
        Some(match metric.of_motor(&physics.constants) {
            Some(Estimate { value, low, high }) => [
                title.into(),
                show(value),
                format!("{} to {}", show(low), show(high)),
            ],
            None => {
                let why = physics.constants_unknown.get(name);
                [
                    title.into(),
                    "unknown".into(),
                    why.cloned().unwrap_or_default(),
                ]
            }
        })
    })
}

/// Three digits are all that a constant has. Only a simple unit takes a prefix.
pub(crate) fn quantity(value: f64, unit: &str) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    match unit {
        "rpm" => format!("{} {unit}", figure(value.round())),
        "s" | "K" | "K/W" if rounded >= 1.0 => format!("{} {unit}", figure(rounded)),
        "kg·m²" | "N·m·s/rad" | "N·m·s²/rad²" => format!("{rounded:.2e} {unit}"),
        _ => prefixed(rounded, unit),
    }
}

pub fn motor_types(motors: &[MotorType]) -> String {
    let row = |MotorType {
                   name, facts, found, ..
               }: &MotorType| {
        [
            name.clone(),
            format!("{} V", facts.rated_v),
            format!("{} A", facts.max_current_a),
            word(facts.encoder),
            facts.pulses_per_rev.to_string(),
            found
                .as_ref()
                .map_or("-".into(), |it| format!("run {}", it.run)),
        ]
    };
    let header = [
        "TYPE",
        "RATED",
        "CURRENT",
        "ENCODER",
        "PULSES",
        "CHARACTERIZED",
    ];
    table(header, motors.iter().map(row))
}

pub fn motor_type(motor: &MotorType) -> String {
    let MotorType { name, facts, .. } = motor;
    let rpm = |rpm: f64| quantity(rpm, "rpm");
    let mut rows = vec![
        ("motor type", name.clone()),
        ("rated", format!("{} V", facts.rated_v)),
        ("current allowed", format!("{} A", facts.max_current_a)),
        (
            "encoder",
            format!(
                "{}, {} pulses a turn",
                word(facts.encoder),
                facts.pulses_per_rev
            ),
        ),
    ];
    rows.extend(facts.max_speed_rpm.map(|it| ("speed allowed", rpm(it))));
    rows.extend(facts.no_load_rpm.map(|it| ("stated speed", rpm(it))));
    match &motor.found {
        None => rows.push(("next", format!("rigctl run characterize --motor {name}"))),
        Some(found) => {
            let inverted = found
                .encoder_inverted
                .iter()
                .filter(|(_, is_inverted)| **is_inverted);
            let rigs = Vec::from_iter(inverted.map(|(rig, _)| rig.as_str())).join(", ");
            rows.extend([
                ("found by", format!("run {}", found.run)),
                ("top speed", rpm(found.top_speed_rpm)),
                ("dead band", quantity(found.dead_band_v, "V")),
                ("ramp time", duration(found.ramp_time_s)),
                (
                    "Kp",
                    optional(found.kp_v_per_rpm, |kp| format!("{} V per rpm", figure(kp))),
                ),
                ("Ti", optional(found.ti_s, duration)),
            ]);
            rows.extend((!rigs.is_empty()).then_some(("encoder inverted on", rigs)));
        }
    }
    rows.extend(motor.unconfirmed.as_ref().map(|other| {
        let text = format!(
            "run {} found {} and a ramp time of {}; if that was the right motor, run `rigctl motor confirm {name}`",
            other.run,
            rpm(other.top_speed_rpm),
            duration(other.ramp_time_s),
        );
        ("unconfirmed", text)
    }));
    table(
        ["", ""],
        rows.into_iter().map(|(name, text)| [name.into(), text]),
    )
}
