//! What a speed loop around the motor needs: its step model, the gains, and how they did.

use maud::{Markup, html};
use motor_analysis::Estimate;

use crate::Subject;
use crate::html::markup::table;
use crate::text::{duration, figure, loop_of, trial_rows};

/// Of the gain, and of Kp.
fn units(subject: Subject) -> [String; 2] {
    let source = subject.analysis().and_then(|it| it.source.as_ref());
    source.map_or(["rpm/duty", "duty/rpm"].map(String::from), |it| {
        it.gain_units()
    })
}

pub fn model(subject: Subject) -> Markup {
    let Some(model) = subject.analysis().and_then(|analysis| analysis.model) else {
        return html! { p { "None could be fitted." } };
    };
    let [gain_unit, _] = units(subject);
    let row = |name: &str, Estimate { value, low, high }, scale: f64, unit: &str| {
        let [value, low, high] = [value, low, high].map(|it| figure(scale * it));
        [
            name.into(),
            format!("{value} {unit}"),
            format!("{low} to {high}"),
        ]
    };
    let rows = [
        row("Gain", model.gain, 1.0, &gain_unit),
        row("Delay", model.delay_s, 1e3, "ms"),
        row("Ramp time", model.ramp_time_s, 1e3, "ms"),
    ];
    table(
        [
            &format!("Fit {:.1}%", model.fit_pct),
            "Value",
            "95% interval",
        ],
        rows,
    )
}

pub fn gains(subject: Subject) -> Markup {
    let analysis = subject.analysis();
    let Some(tuning) = analysis.and_then(|analysis| analysis.tuning.as_ref()) else {
        return html! { p { "None are safe. The warnings say why." } };
    };
    let trial = analysis.and_then(|analysis| analysis.verification.as_ref());
    html! {
        p.gains {
            span { "Kp " b { (figure(tuning.kp)) } " " (units(subject)[1]) }
            span { "Ti " b { (duration(tuning.ti_s)) } }
        }
        p.hint {
            (format!("Gain margin {:.2}, phase margin {:.0}°. ", tuning.gain_margin, tuning.phase_margin_deg))
            "For this supply and " (analysis.map(loop_of).unwrap_or_default()) ". "
            @match trial {
                None => "This run did not try them.",
                Some(trial) if trial.saturated => "The duty reached its limit in the trial.",
                Some(trial) => @if let Some(outcome) = trial.outcome { "Trial: " (outcome) "." }
            }
        }
        (table(["Trial", "Predicted", "Measured"], trial.into_iter().flat_map(trial_rows)))
    }
}
