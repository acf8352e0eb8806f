//! Which unit was measured, on what, and what to doubt.

use maud::{Markup, html};
use motor_analysis::WarningCode;
use motor_analysis::constants::Physics;
use rig_core::data::{Verdict, word};

use crate::Subject;
use crate::html::judgement::{date, reasons, rig};
use crate::html::markup::{self, sentence};
use crate::text::{figure, prefixed, quantity};

/// More would not leave the curves room on one page.
const MAX_DOUBTS: usize = 3;

pub fn heading(name: &str, subject: Subject, physics: &Physics) -> Markup {
    let run = subject.run;
    let volts = quantity(physics.constants_basis.rated_v, "V");
    html! {
        header {
            div {
                h1 { (name) }
                p.hint { "Datasheet at " (volts) ", measured on one unit" }
            }
            (markup::facts([
                ("Serial", run.dut.clone()),
                ("Rig", rig(run)),
                ("Date", Some(date(run))),
            ]))
        }
    }
}

pub fn doubts(subject: Subject) -> Markup {
    let run = subject.run;
    let causes = run.diagnosis.iter().map(|it| it.message.clone());
    let failure = causes.chain(reasons(run)).next();
    let failure = failure.filter(|_| run.verdict == Some(Verdict::Fail));
    let mut warnings = Vec::from_iter(subject.analysis().iter().flat_map(|it| &it.warnings));
    // A doubted `pulses_per_rev` has this code, and scales most values on the page.
    warnings.sort_by_key(|it| it.code != WarningCode::PredictionMismatch);
    let room = MAX_DOUBTS - usize::from(failure.is_some());
    html! {
        div.doubts {
            @if let Some(failure) = failure {
                p.notice data-tone="bad" { span { b { "This unit failed. " } (sentence(&failure)) } }
            }
            @for warning in warnings.iter().take(room) {
                p.notice data-tone="warn" { span { (sentence(&warning.message)) } }
            }
            @if let Some(rest @ [_, ..]) = warnings.get(room..) {
                @let codes = Vec::from_iter(rest.iter().map(|it| word(it.code)));
                p.hint { "The run's report has more warnings: " (codes.join(", ")) "." }
            }
        }
    }
}

pub fn facts(subject: Subject, physics: &Physics) -> Markup {
    let (run, basis) = (subject.run, &physics.constants_basis);
    let motor = match &run.motor_type {
        Some(motor) => format!(
            "rated {} V, {} A allowed, {} encoder",
            figure(motor.facts.rated_v),
            figure(motor.facts.max_current_a),
            word(motor.facts.encoder)
        ),
        None if subject.rig().is_none() => "none, so the rated volts are the log's highest".into(),
        None => "none, so the rated volts are the supply's".into(),
    };
    let supply = quantity(basis.supply_v, "V");
    let pwm = subject.rig().map(|setup| match setup.devices.driver() {
        Some(driver) => format!("through controller {}", driver.file.name),
        None => format!(
            "with PWM at {}",
            prefixed(setup.profile.bench().pwm_hz.into(), "Hz")
        ),
    });
    let sensors = format!(
        "current ±{}%, voltage ±{}%; the constants' intervals include both",
        figure(basis.sensors.current_tolerance_pct),
        figure(basis.sensors.bus_tolerance_pct)
    );
    let outcome = run.verdict.map_or(word(run.state), word);
    markup::facts([
        ("Type", Some(motor)),
        ("Supply", pwm.map(|pwm| format!("{supply}, {pwm}"))),
        ("Sensors", Some(sensors)),
        (
            "Run",
            Some(format!("{}, {}: {outcome}", run.id, run.script)),
        ),
        ("Daemon", Some(run.daemon_version.clone())),
    ])
}

pub fn notes(subject: Subject) -> Markup {
    let pulses = subject
        .rig()
        .filter(|it| !it.has_controller())
        .map(|it| it.profile.tachometer().pulses_per_rev);
    html! {
        ul.notes {
            @if let Some(pulses) = pulses {
                li { "All refer to the shaft that gives " b { (pulses) " pulses a turn" } " (" code { "pulses_per_rev" } ")." }
            }
            li { "Resistance includes the brushes and the bridge. Inertia and friction include whatever is coupled to the shaft." }
            li { "The model's torque is not measured: it assumes Kt = Ke, which overstates a gearmotor's output torque by a factor of 1.3 to 1.6." }
        }
    }
}
