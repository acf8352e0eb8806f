//! `rig-daemon --demo`: from four facts to a datasheet, and from a worn unit to its cause.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rig_core::data::{ParamValue, Run, Verdict, word};
use rig_core::device::channel;
use rig_core::input::{Source, SourceError};
use rig_core::profile::{Encoder, Ratings, as_written};
use rig_report::text;

use super::CliError;
use super::outcome::{note, print_line};
use super::run::{progress_bar, show_progress};
use crate::config::{RigSettings, Settings};
use crate::lab::{Caller, Lab, LabError, RunOrder};
use crate::rig::RigState;
use crate::simulator::Touch;

/// Of both the motor type and the baseline.
const NAME: &str = "demo";
const SCRIPT: &str = "characterize";
const RESPONSE_SCRIPT: &str = "speed-response";
const WORN_FRICTION: f32 = 1.6;

const WITH_CONTROLLER: &str = "profile = 'reference'
    device = [{ file = 'uno', simulate = true }]";
const WITH_METERS: &str = "profile = 'coreless'
    simulate = true
    supply_v = 24
    device = [
        { file = 'scpi-supply', simulate = true },
        { file = 'scpi-torque', simulate = true },
        { file = 'scpi-thermometer', simulate = true },
    ]";
/// The heat run is first, since it needs a cold motor.
const METERED_SCRIPTS: [&str; 4] = ["heat-run", "voltage-sweep", "torque-curve", "endurance"];
const DEMO_CYCLES: f64 = 12.0;

/// For what follows `--demo`: a rig with devices, or a profile.
pub fn settings(name: &str) -> Result<Settings, SourceError> {
    let rig = match name {
        "controller" => WITH_CONTROLLER,
        "meters" => WITH_METERS,
        profile => return Settings::simulating(profile),
    };
    let text = format!("[[rig]]\nname = 'sim'\n{rig}");
    Settings::parse(&Source::new("the demo's config", text), "".as_ref())
}

pub fn rig(config: &Settings) -> Result<RigSettings, CliError> {
    let simulated = (config.rigs.iter())
        .find(|rig| rig.simulates_anything() && rig.addresses.iter().all(Option::is_none));
    simulated.cloned().ok_or_else(|| {
        CliError::input(
            "--demo never starts a real motor; add a rig with `simulate = true`, or drop --config",
        )
    })
}

pub async fn show(lab: &Arc<Lab>, rig: &RigSettings, address: SocketAddr) -> Result<(), LabError> {
    if rig.profile.devices.driver().is_some() {
        return show_controller(lab, &rig.name, address).await;
    }
    if rig.profile.devices.setter_of(channel::SUPPLY_V).is_some() {
        return show_meters(lab, &rig.name, address).await;
    }
    let (facts, mut worn) = (label(rig), rig.profile.profile.simulation.0);
    note(format_args!(
        "characterizing the simulated motor on rig `{}`, as these commands would:\n  \
         rigctl motor add {NAME} --rated-v {} --max-current {} --encoder {} --pulses {}\n  \
         rigctl run {SCRIPT} --motor {NAME} --dut SN-1",
        rig.name,
        facts.rated_v,
        facts.max_current_a,
        word(facts.encoder),
        facts.pulses_per_rev
    ));
    lab.set_motor(NAME, facts, |_| Ok::<_, LabError>(()))
        .await?;
    let order = |dut: &str, baseline: Option<&str>| RunOrder {
        rig: Some(rig.name.clone()),
        script: Some(SCRIPT.into()),
        motor: Some(NAME.into()),
        dut: Some(dut.into()),
        baseline: baseline.map(String::from),
        ..RunOrder::default()
    };
    let first = follow(
        lab,
        lab.start_run(order("SN-1", None), Caller::default())
            .await?,
    )
    .await?;
    let (id, mut second) = (first.id, None);
    // Someone else's run must not get the worn unit.
    if first.verdict == Some(Verdict::Pass) && lab.rig(&rig.name)?.status().state == RigState::Idle
    {
        lab.set_baseline(NAME.into(), id).await?;
        worn.coulomb_friction_nm *= WORN_FRICTION;
        worn.viscous_friction_nm_s_per_rad *= WORN_FRICTION;
        lab.simulator(&rig.name)
            .inspect(|it| it.swap_for_one_run(worn));
        second = Some(
            lab.start_run(order("SN-2", Some(NAME)), Caller::default())
                .await?,
        );
    }
    print_line(format_args!(
        "\n{}\nIts datasheet is at http://{address}/api/v1/runs/{id}/datasheet.html\n\
         The bench page is at http://{address}/ (Ctrl-C stops the daemon).",
        text::summary(&first)
    ));
    let Some(second) = second else {
        return Ok(());
    };
    note(format_args!(
        "\ninspecting a second unit, whose bearings are worn:\n  rigctl baseline set {NAME} {id}\n  \
         rigctl run {SCRIPT} --motor {NAME} --dut SN-2 --baseline {NAME}"
    ));
    let second = follow(lab, second).await?;
    let causes = text::diagnosis(&second.diagnosis);
    print_line(format_args!(
        "\n{}\n{}",
        text::headline(&second),
        causes.trim_end()
    ));
    Ok(())
}

/// Characterizes a sketch's motor, and then catches a change of its gains.
async fn show_controller(lab: &Arc<Lab>, rig: &str, address: SocketAddr) -> Result<(), LabError> {
    let run = async |script: &str, baseline: Option<&str>| {
        let order = RunOrder {
            rig: Some(rig.into()),
            script: Some(script.into()),
            baseline: baseline.map(String::from),
            ..RunOrder::default()
        };
        follow(lab, lab.start_run(order, Caller::default()).await?).await
    };
    note(format_args!(
        "rig `{rig}` has no board: a simulated sketch drives its motor, and prints lines of text\n  rigctl run {SCRIPT}"
    ));
    print_line(format_args!(
        "\n{}\nThe bench page is at http://{address}/ (Ctrl-C stops the daemon).",
        text::summary(&run(SCRIPT, None).await?)
    ));
    let golden = run(RESPONSE_SCRIPT, None).await?.id;
    note(format_args!(
        "\nthe sketch's own loop, and then the same with a third of its Kp:\n  rigctl run {RESPONSE_SCRIPT}\n  \
         rigctl baseline set {NAME} {golden}\n  rigctl run {RESPONSE_SCRIPT} --baseline {NAME}"
    ));
    lab.set_baseline(NAME.into(), golden).await?;
    lab.simulator(rig).inspect(|it| _ = it.touch(Touch::Detune));
    print_line(format_args!(
        "\n{}",
        text::summary(&run(RESPONSE_SCRIPT, Some(NAME)).await?)
    ));
    Ok(())
}

async fn show_meters(lab: &Arc<Lab>, rig: &str, address: SocketAddr) -> Result<(), LabError> {
    note(format_args!(
        "rig `{rig}` has a simulated supply and meters; watch them at http://{address}/ (Ctrl-C stops the daemon)"
    ));
    for script in METERED_SCRIPTS {
        let cycles =
            (script == "endurance").then(|| ("cycles".into(), ParamValue::Number(DEMO_CYCLES)));
        let option = cycles
            .as_ref()
            .map(|(name, it)| format!(" --param {name}={it}"));
        note(format_args!(
            "\n  rigctl run {script}{}",
            option.unwrap_or_default()
        ));
        let order = RunOrder {
            rig: Some(rig.into()),
            script: Some(script.into()),
            params: cycles.into_iter().collect(),
            ..RunOrder::default()
        };
        let run = follow(lab, lab.start_run(order, Caller::default()).await?).await?;
        print_line(format_args!("\n{}", text::summary(&run).trim_end()));
    }
    Ok(())
}

/// What a technician would read off the simulated motor's box.
fn label(rig: &RigSettings) -> Ratings {
    let (profile, tachometer) = (&rig.profile.profile, rig.profile.profile.tachometer());
    let encoder = match tachometer.counts_per_pulse {
        1 => Encoder::Single,
        _ => Encoder::Quadrature,
    };
    let rated_v = as_written(profile.simulation.0.supply_v);
    Ratings::new(
        rated_v,
        profile.bench().max_current_a,
        encoder,
        tachometer.pulses_per_rev,
    )
}

async fn follow(lab: &Lab, mut run: Run) -> Result<Run, LabError> {
    let bar = progress_bar();
    while run.state.is_open() {
        show_progress(&bar, &run);
        run = lab.wait_for_run(run.id, Duration::from_millis(200)).await?;
    }
    bar.finish_and_clear();
    Ok(run)
}
