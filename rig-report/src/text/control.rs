//! The loop that gains are for, and a measured frequency response.

use motor_analysis::spectrum::MeasuredResponse;
use motor_analysis::tuning::Tuning;
use rig_core::data::{Analysis, ControllerResult};

use super::{figure, optional, table};

/// As in "a 100 Hz loop".
pub fn loop_rate(period_s: f64) -> String {
    format!("a {} Hz loop", figure(period_s.recip()))
}

/// What follows "for", of gains that were tuned for this period or for none.
pub fn tuned_for(period_s: Option<f64>) -> String {
    period_s.map_or(
        "a continuous loop, or one much faster than the delay".into(),
        loop_rate,
    )
}

/// The same of a run's gains.
pub(crate) fn loop_of(analysis: &Analysis) -> String {
    tuned_for(analysis.loop_period_s())
}

/// The recommended gains as a controller's firmware would have them.
pub(crate) fn own_gains(controller: &ControllerResult) -> Option<String> {
    let (name, [kp, ki]) = (
        &controller.name,
        [controller.kp?, controller.ki?].map(figure),
    );
    Some(format!(
        "in the units of controller {name}, Kp is {kp} and Ki is {ki} per second"
    ))
}

pub(super) fn sections(analysis: &Analysis) -> Vec<String> {
    let emulated = (analysis.stated_loop).map(|it| {
        format!(
            "closed-loop steps ran in {} that {it}\n",
            loop_rate(it.period_s)
        )
    });
    let stated = (analysis.controller.as_ref()).map_or(emulated, |it| Some(own_gains(it)? + "\n"));
    let measured = analysis.frequency_response.as_ref().map(|response| {
        let rows = margin_rows(response, analysis.tuning.as_ref());
        format!(
            "{}\n{}",
            response_summary(response),
            table(["MARGINS", "MODEL", "MEASURED"], rows)
        )
    });
    stated.into_iter().chain(measured).collect()
}

pub(crate) fn response_summary(response: &MeasuredResponse) -> String {
    let Some([low_hz, high_hz]) = response.trusted_hz else {
        return "the speed does not follow the duty at any frequency; raise `amplitude` or `time`"
            .into();
    };
    let notch = (response.antiresonance_hz).map(|it| format!(", antiresonance at {it:.1} Hz"));
    let found = match response.resonance_hz {
        Some(it) => format!("resonance at {it:.1} Hz{}", notch.unwrap_or_default()),
        None => "no resonance was found".into(),
    };
    format!(
        "{found}; coherent from {low_hz:.1} to {high_hz:.0} Hz, at {:.0} rpm",
        response.speed_rpm
    )
}

/// Of the recommended gains: by the model, and by the measurement.
pub(crate) fn margin_rows(
    response: &MeasuredResponse,
    tuning: Option<&Tuning>,
) -> Vec<[String; 3]> {
    let (found, Some(tuning)) = (&response.margins, tuning) else {
        return Vec::new();
    };
    let row = |name: &str, values: [Option<f64>; 2], show: fn(f64) -> String| {
        let [model, measured] = values.map(|it| optional(it, show));
        [name.into(), model, measured]
    };
    vec![
        row(
            "gain margin",
            [Some(tuning.gain_margin), found.gain_margin],
            |it| format!("{it:.2}"),
        ),
        row(
            "phase margin",
            [Some(tuning.phase_margin_deg), found.phase_margin_deg],
            |it| format!("{it:.0}°"),
        ),
        row(
            "crossover",
            [Some(tuning.crossover_hz), found.crossover_hz],
            |it| format!("{it:.1} Hz"),
        ),
        row(
            "Ms",
            [tuning.max_sensitivity, found.max_sensitivity],
            |it| format!("{it:.2}"),
        ),
    ]
}
