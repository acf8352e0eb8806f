//! One printed page on a motor: its constants, its curves, its gains, and how far to trust them.

mod conditions;
mod control;
mod curves;
mod performance;

use maud::{Markup, html};
use motor_analysis::constants::{Constants, Physics};
use rig_core::data::{RunId, RunState, word};

use super::{constants, document};
use crate::Subject;
use crate::curve::Curve;
use performance::Performance;

/// Why a run has no datasheet.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("run {run} has no physical constants, and so no datasheet: {why}")]
pub struct NoConstants {
    run: RunId,
    why: String,
}

/// One file that needs no other. The subject needs no samples.
pub fn datasheet(subject: Subject) -> Result<String, NoConstants> {
    let run = subject.run;
    let physics = physics(subject).map_err(|why| NoConstants { run: run.id, why })?;
    let motor = run.motor_type.as_ref();
    let name = motor.map(|it| &it.name).or(run.profile.as_ref());
    let name = name.map_or("Motor", String::as_str);
    let performance = Performance::of(physics, motor.map(|it| it.facts.max_current_a));
    let measured = subject.analysis().and_then(|it| it.torque_curve.as_ref());
    let measured = measured.map_or(&[][..], |it| &it.points);
    let sheet = html! { div.sheets {
        article.datasheet {
            (conditions::heading(name, subject, physics))
            (conditions::doubts(subject))
            div.halves {
                (section("Constants", constants::all(physics)))
                div {
                    (section("Step model", control::model(subject)))
                    (section("Recommended PI gains", control::gains(subject)))
                }
            }
            (curves::against_torque(performance.as_ref(), &physics.constants_basis, measured))
            div.halves {
                (section("Conditions", conditions::facts(subject, physics)))
                (section("What the values mean", conditions::notes(subject)))
            }
        }
        @for curve in Curve::all_of(run) {
            article.datasheet.sequel {
                (section(&format!("{} of {name}", curve.title()), super::curves::content(curve)))
            }
        }
    } };
    Ok(document(
        &format!("Datasheet of {name}, run {}", run.id),
        sheet,
    ))
}

/// Fails with the cause and the remedy.
fn physics<'a>(subject: Subject<'a>) -> Result<&'a Physics, String> {
    let lack = subject.rig().and_then(|it| it.wiring.why_no_constants());
    let physics = subject.analysis().and_then(|it| it.physics.as_ref());
    match (physics, subject.rig(), subject.run.state) {
        (Some(physics), ..) if physics.constants != Constants::default() => Ok(physics),
        (Some(physics), ..) => {
            let why = physics.constants_unknown.values().next();
            Err(why.cloned().unwrap_or_default())
        }
        (None, None, _) => Err("this capture has no current to fit them to; upload a log \
            with `voltage`, `current` and `speed-unit`, or run `characterize` on a rig"
            .into()),
        (None, Some(_), _) if lack.is_some() => Err(lack.unwrap_or_default().into()),
        (None, Some(_), RunState::Completed) => Err("it has too few open-loop steps with the \
            shaft turning, or an earlier release analysed it; run `characterize`"
            .into()),
        (None, Some(_), state) => Err(format!(
            "it did not complete (its state is `{}`); see to its failure, and run `characterize`",
            word(state)
        )),
    }
}

fn section(title: &str, content: Markup) -> Markup {
    html! { section { h2 { (title) } (content) } }
}
