//! An analysis as plain text: what most readers came for, then the details.

use motor_analysis::operating::{OperatingPoint, OperatingRange};
use motor_analysis::tuning::Tuning;
use motor_analysis::warning::Warning;
use motor_analysis::{Estimate, Model};
use rig_core::data::metrics::{self, Metric};
use rig_core::data::{Analysis, RelayCheck, StepResult, Trial, word};

use super::format::columns;
use super::{duration, figure, loop_of, optional, table};

const MAX_STEPS_SHOWN: usize = 40;

pub fn analysis(analysis: &Analysis) -> String {
    let constants = analysis.physics.as_ref().map(super::motor::constants);
    join(answer(analysis).chain(constants).chain(details(analysis)))
}

pub(super) fn answer(analysis: &Analysis) -> impl Iterator<Item = String> {
    let on_rig = ["rpm per unit duty", "duty per rpm"].map(String::from);
    let [gain_unit, kp_unit] = (analysis.source.as_ref()).map_or(on_rig, |it| it.gain_units());
    let sections = [
        (analysis.model).map(|found| model(&found, analysis, &gain_unit)),
        analysis
            .tuning
            .as_ref()
            .map(|found| tuning(found, analysis, &kp_unit)),
        analysis.relay.as_ref().map(relay),
        Some(warnings(&analysis.warnings)),
    ];
    sections.into_iter().flatten()
}

pub(super) fn details(analysis: &Analysis) -> impl Iterator<Item = String> {
    let sections = [
        (analysis.source.as_ref()).map(|source| format!("{}\n", source.to_string().trim_end())),
        analysis.verification.as_ref().map(verification),
        Some(pairs(range_rows(analysis))),
        points(analysis),
        (!analysis.steps.is_empty()).then(|| steps(&analysis.steps)),
    ];
    sections.into_iter().flatten()
}

/// With a blank line between them.
pub(super) fn join(sections: impl Iterator<Item = String>) -> String {
    Vec::from_iter(sections.filter(|section| !section.is_empty())).join("\n")
}

pub fn warnings(warnings: &[Warning]) -> String {
    let line = |warning: &Warning| format!("warning {}: {}\n", word(warning.code), warning.message);
    warnings.iter().map(line).collect()
}

/// The metrics that a table of steps shows, with their titles.
pub(crate) fn step_columns() -> impl Iterator<Item = (&'static Metric, [&'static str; 2])> + Clone {
    let of_step = metrics::TABLE.iter().filter(|it| it.is_of_step());
    of_step.filter_map(|metric| Some((metric, metric.titles?)))
}

pub(crate) fn step_cells(step: &StepResult) -> Vec<String> {
    let cell = |(metric, _): (&Metric, _)| optional(metric.of(step), |value| metric.show(value));
    [step.name.clone()]
        .into_iter()
        .chain(step_columns().map(cell))
        .collect()
}

fn steps(steps: &[StepResult]) -> String {
    let titles = step_columns().map(|(it, [_, title])| format!("{title} {}", it.shown_unit()));
    let header = ["STEP".into()].into_iter().chain(titles).collect();
    let rows = steps.iter().take(MAX_STEPS_SHOWN).map(step_cells);
    let shown = columns([header].into_iter().chain(rows).collect());
    match steps.len().saturating_sub(MAX_STEPS_SHOWN) {
        0 => shown,
        more => format!("{shown}and {more} more; --json has them all\n"),
    }
}

/// [`operating_rows`], in a capture's own units.
pub(crate) fn range_rows(analysis: &Analysis) -> Vec<(&'static str, Option<String>)> {
    let Some(report) = &analysis.operating else {
        return Vec::new();
    };
    let row = |(name, text)| match (name, &analysis.source, report.dead_band) {
        ("dead band", Some(source), Some(band)) => (
            name,
            Some(format!("{} of {}", figure(band.duty), source.input_label())),
        ),
        _ => (name, text),
    };
    operating_rows(report).map(row).into()
}

/// A capture's gain against operating point. A rig run has a plot for it.
pub(crate) fn point_rows(analysis: &Analysis) -> Vec<[String; 5]> {
    let report = analysis.source.as_ref().and(analysis.operating.as_ref());
    let points = report.iter().flat_map(|report| &report.points);
    let row = |point: &OperatingPoint| {
        let plant = point.model.plant();
        [
            format!("{} to {}", figure(point.from_duty), figure(point.to_duty)),
            figure(point.mean_speed_rpm),
            figure(plant.gain),
            duration(plant.delay_s),
            duration(plant.ramp_time_s),
        ]
    };
    points.map(row).collect()
}

fn points(analysis: &Analysis) -> Option<String> {
    let rows = point_rows(analysis);
    let header = ["INPUT", "MEAN OUTPUT", "GAIN", "DELAY", "RAMP TIME"];
    (!rows.is_empty()).then(|| table(header, rows))
}

fn pairs(rows: impl IntoIterator<Item = (&'static str, Option<String>)>) -> String {
    let rows = rows
        .into_iter()
        .filter_map(|(name, text)| Some([format!("{name:12}"), text?]));
    table(["", ""], rows)
}

pub fn operating_rows(report: &OperatingRange) -> [(&'static str, Option<String>); 6] {
    let load = report
        .load
        .as_ref()
        .map(|load| format!("{} rpm at full load", figure(load.rpm_per_load)));
    [
        ("ramp up", report.ramp_up_s.map(|time| duration(time.value))),
        (
            "ramp down",
            report.ramp_down_s.map(|time| duration(time.value)),
        ),
        (
            "coast",
            report.coast.as_ref().map(|coast| duration(coast.time_s)),
        ),
        (
            "dead band",
            report
                .dead_band
                .as_ref()
                .map(|band| format!("{:.3} duty", band.duty)),
        ),
        ("load", load),
        (
            "supply",
            report
                .supply
                .as_ref()
                .map(|supply| format!("{} rpm per volt", figure(supply.rpm_per_v))),
        ),
    ]
}

fn model(model: &Model, analysis: &Analysis, unit: &str) -> String {
    let interval = |estimate: Estimate, show: fn(f64) -> String, unit: &str| {
        let [value, low, high] = [estimate.value, estimate.low, estimate.high].map(show);
        Some(format!("{value}{unit} (95%: {low} to {high})"))
    };
    pairs([
        ("gain", interval(model.gain, figure, &format!(" {unit}"))),
        ("normalised", analysis.gain_normalised.map(figure)),
        ("delay", interval(model.delay_s, duration, "")),
        ("ramp time", interval(model.ramp_time_s, duration, "")),
        ("fit", Some(format!("{:.1}%", model.fit_pct))),
        ("left out", wild_samples(analysis)),
    ])
}

/// How many samples the fit set aside, if any.
pub(crate) fn wild_samples(analysis: &Analysis) -> Option<String> {
    match analysis.fitted.as_ref()?.outliers {
        0 => None,
        1 => Some("1 wild sample".into()),
        count => Some(format!("{count} wild samples")),
    }
}

fn tuning(tuning: &Tuning, analysis: &Analysis, unit: &str) -> String {
    let normalised = tuning
        .kp_normalised
        .map(|kp| format!(" (normalised {})", figure(kp)));
    let margins = format!(
        "gain {:.2}, phase {:.0}°, Ms {}, by the {} rule",
        tuning.gain_margin,
        tuning.phase_margin_deg,
        optional(tuning.max_sensitivity, |ms| format!("{ms:.2}")),
        word(tuning.rule),
    );
    pairs([
        (
            "Kp",
            Some(format!(
                "{} {unit}{}",
                figure(tuning.kp),
                normalised.unwrap_or_default()
            )),
        ),
        ("Ti", Some(duration(tuning.ti_s))),
        ("for", Some(loop_of(analysis))),
        ("margins", Some(margins)),
        (
            "trial",
            analysis.verification.as_ref().and_then(trial_outcome),
        ),
    ])
}

fn verification(found: &Trial) -> String {
    table(["CLOSED LOOP", "PREDICTED", "MEASURED"], trial_rows(found))
}

/// As in "proven: the overshoot is as predicted".
pub(crate) fn trial_outcome(found: &Trial) -> Option<String> {
    Some(format!("{}: {}", found.outcome?, found.reason.as_ref()?))
}

pub(crate) fn trial_rows(found: &Trial) -> Vec<[String; 3]> {
    let percent: fn(f64) -> String = |value| format!("{value:.1}%");
    let rpm: fn(f64) -> String = |value| format!("{value:.1} rpm");
    let rows = [
        (
            "overshoot",
            found.predicted_overshoot_pct,
            found.measured_overshoot_pct,
            percent,
        ),
        (
            "rise time",
            found.predicted_rise_time_s,
            found.measured_rise_time_s,
            duration,
        ),
        (
            "settling time",
            found.predicted_settling_time_s,
            found.measured_settling_time_s,
            duration,
        ),
        (
            "load dip",
            found.predicted_dip_rpm,
            found.measured_dip_rpm,
            rpm,
        ),
        (
            "recovery time",
            found.predicted_recovery_time_s,
            found.measured_recovery_time_s,
            duration,
        ),
    ];
    let rows = rows
        .into_iter()
        .filter(|(_, predicted, measured, _)| predicted.or(*measured).is_some());
    let rows = rows.map(|(name, predicted, measured, show)| {
        [
            name.into(),
            optional(predicted, show),
            optional(measured, show),
        ]
    });
    rows.collect()
}

fn relay(check: &RelayCheck) -> String {
    table(
        ["ULTIMATE", "RELAY", "STEP FIT", "DIFFERENCE"],
        relay_rows(check),
    )
}

pub fn relay_rows(check: &RelayCheck) -> [[String; 4]; 2] {
    let row = |name: &str, show: fn(f64) -> String, measured, fitted: Option<(f64, f64)>| {
        let difference = optional(fitted.map(|(_, pct)| pct), |pct| format!("{pct:+.1}%"));
        [
            name.into(),
            show(measured),
            optional(fitted.map(|(value, _)| value), show),
            difference,
        ]
    };
    let (measured, agreement) = (&check.measured, check.agreement.as_ref());
    let gain = agreement.map(|found| (found.model_ultimate_gain, found.gain_difference_pct));
    let period =
        agreement.map(|found| (found.model_ultimate_period_s, found.period_difference_pct));
    [
        row("gain", figure, measured.ultimate_gain, gain),
        row("period", duration, measured.ultimate_period_s, period),
    ]
}
