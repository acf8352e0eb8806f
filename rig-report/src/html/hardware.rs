//! What a run implies for the hardware around the motor.

use maud::{Markup, html};
use rig_core::data::StepResult;

use super::markup::{card, sentence, table};
use crate::Subject;
use crate::calculators::default_parts;
use crate::text::{figure, optional, part_rows, prefixed};

pub fn ripple(subject: Subject, steps: &[StepResult]) -> Markup {
    let Some(profile) = subject.rig().map(|setup| &setup.profile) else {
        return html! {};
    };
    let thousandths = |value| format!("{value:.3}");
    let rows = steps.iter().filter_map(|step| {
        let ripple = step.computed_ripple.as_ref()?;
        Some([
            step.name.clone(),
            optional(step.metrics.mean_duty, thousandths),
            optional(step.metrics.mean_current_a, thousandths),
            thousandths(ripple.load_ripple_peak),
            thousandths(ripple.load_ripple_rms),
            thousandths(ripple.cap_rms),
        ])
    });
    let header = [
        "Steady step",
        "Duty",
        "Mean current (A)",
        "Load ripple, peak (A)",
        "Load ripple, RMS (A)",
        "Capacitor, RMS (A)",
    ];
    let inductance_h = (subject.run.inductance_h()).unwrap_or(profile.motor.inductance_h);
    let footnote = html! {
        "Computed, not measured, for " (prefixed(inductance_h, "H"))
        " at " (prefixed(profile.bench().pwm_hz.into(), "Hz")) "."
        @if let Some(rating_a) = profile.bench().capacitor_ripple_rating_a {
            " The capacitor is rated for " (figure(rating_a)) " A."
        }
    };
    card("Bridge ripple", table(header, rows), footnote)
}

pub fn analog_parts(subject: Subject) -> Markup {
    const TITLE: &str = "Parts for the analog PI board";
    let is_tuned = subject
        .analysis()
        .is_some_and(|found| found.tuning.is_some());
    let Some(setup) = subject.rig().filter(|it| is_tuned && !it.has_controller()) else {
        return html! {};
    };
    let design = match default_parts(subject.run, &setup.profile) {
        Ok(design) => design,
        Err(error) => {
            return card(
                TITLE,
                html! { p { (sentence(&error.to_string())) } },
                html! {},
            );
        }
    };
    let footnote = html! {
        @for warning in &design.warnings { (sentence(&warning.message)) " " }
        "For other parts: "
        code {
            "rigctl analog --run " (subject.run.id) " --max-rpm " (design.max_rpm)
            " --pulses " (setup.profile.tachometer().pulses_per_rev)
        }
    };
    let parts = table(["Part", "Value", "Remark"], part_rows(&design));
    card(TITLE, html! { div.parts { (parts) } }, footnote)
}
