//! A run from top to bottom: plan, drive, record, analyse, judge.
//!
//! The lab calls [`evaluation::plan`] as it accepts a run, a rig's operator calls [`drive`] when the
//! run's turn comes, and the run closer calls [`conclude`]. Queues lie between them, and nothing
//! else does.

use rig_core::data::{Analysis, Revision, RunId, RunState, SampleCounts, Verdict, now};
use rig_core::evaluation::{self, Sequencer};
use rig_core::script::StageEnd;

use super::bus;
use super::cause::{Cause, STAGE_FAILED, catching_panics};
use super::devices::DeviceLinks;
use super::ending::{EarlyEnd, Ending, Outcome};
use super::job::Job;
use super::play::Player;
use super::stored_setup::StoredSetup;
use crate::analyst::Analyst;
use crate::stopwatch::Stopwatch;

/// Drive and record, for as long as the motor's type allows what was planned.
///
/// The job's setup follows the run, so that it is true to the samples however the run ends.
pub(super) async fn drive(
    player: impl Player,
    (links, stored, analyst): (&DeviceLinks, StoredSetup, &Analyst),
    job: &mut Job,
) -> Result<(), Cause> {
    let motor = job.setup.motor.clone();
    let play = play_stages(player, (links, stored, analyst), job);
    let Some(motor) = &motor else {
        return play.await;
    };
    let tightened = analyst.store().watch_for_tighter(motor).await?;
    tokio::select! {
        biased;
        watched = tightened => {
            watched?;
            Err(Cause::MotorEdited(motor.name.clone()))
        }
        result = play => result,
    }
}

/// Plays a stage, analyses what there is, and has the next one sized.
async fn play_stages(
    mut player: impl Player,
    (links, mut stored, analyst): (&DeviceLinks, StoredSetup, &Analyst),
    job: &mut Job,
) -> Result<(), Cause> {
    let Job {
        id, script, setup, ..
    } = job;
    let mut sequencer = Sequencer::new(script, setup);
    let mut next = sequencer.next(setup, None)?;
    player.prepare(setup).await?;
    while let Some(due) = next {
        if due.reverses_encoder {
            player.reverse_encoder(setup).await?;
            stored.reverse_encoder().await?;
        }
        stored.follow(setup, sequencer.params());

        player
            .recorder()
            .kept
            .take_if(|_| due.stage.end == StageEnd::Finish);
        for part in due.stage.parts(&setup.plan) {
            player.play(setup, &part).await?;
            let settings = setup.plan.steps[part.steps.end - 1].set.clone();
            if !settings.is_empty() {
                player.wait_for(links.apply(&settings), setup).await?;
            }
        }
        if due.stage.end == StageEnd::Finish {
            break;
        }
        let (samples, so_far) = (player.recorder().samples_so_far().await, setup.clone());
        let find = async { Ok(analyst.find(*id, samples.await?, so_far).await?) };
        let analysis = player.wait_for(find, setup).await?;
        player.allow_for(&analysis);
        next = sequencer.next(setup, Some(&analysis))?;
    }
    player.finish(setup).await?;
    stored.follow(setup, sequencer.params());
    stored.written().await
}

/// Analyse and judge: once every sample is stored, and away from the rig's thread.
pub(super) async fn conclude(analyst: &Analyst, ending: Ending) -> Outcome {
    let Ending {
        id,
        setup,
        rig,
        mut early,
        recorder,
        stopwatch,
    } = ending;
    let (mut samples, mut log) = (SampleCounts::default(), Vec::new());
    if let Some(mut recorder) = recorder {
        if let Err(unstored) = recorder.flush().await {
            add_cause(id, &mut early, unstored);
        }
        (samples, log) = (recorder.stored_counts(), recorder.take_log());
    }
    let state_of =
        |early: &Option<EarlyEnd>| early.as_ref().map_or(RunState::Completed, |it| it.state);
    let (mut revision, mut calibrated) = (None, None);
    let state = state_of(&early);
    // What the earlier stages measured stands, though a later one could not run.
    if state.is_judged()
        || early
            .as_ref()
            .is_some_and(|it| it.failure.code == STAGE_FAILED)
    {
        let reached_end = early.is_none();
        let judge = async {
            let mut analysis = analyst.examine(id, setup.clone()).await?;
            analysis.samples = samples;
            let run = (id, &setup);
            let measured = rig.and_then(|rig| evaluation::calibration(&analysis, run, rig));
            let mut judged = match state.is_judged() {
                true => evaluation::judge(analysis, &setup, reached_end),
                false => Revision::unjudged(analysis),
            };
            let measured = measured.filter(|_| judged.verdict == Some(Verdict::Pass));
            if let Some(motor) = &measured {
                let warning = analyst.store().calibration_warning(motor).await?;
                judged.analysis.warnings.extend(warning);
            }
            Ok((judged, measured))
        };
        match catching_panics(judge).await {
            Ok((judged, measured)) => (revision, calibrated) = (Some(judged), measured),
            Err(unjudged) => add_cause(id, &mut early, unjudged),
        }
    } else if let Some(early) = &early
        && let Some(warning) = bus::missing_supply(&setup.plan, &early.failure)
    {
        let mut analysis = Analysis::default();
        analysis.warnings.push(warning);
        revision = Some(Revision::unjudged(analysis));
    }
    Outcome {
        state: state_of(&early),
        failure: early.map(|early| early.failure),
        finished_at: stopwatch.map_or_else(now, Stopwatch::now),
        samples,
        log,
        revision,
        calibrated,
    }
}

/// A run shows what ended it. Trouble that came after that goes to the log.
fn add_cause(id: RunId, early: &mut Option<EarlyEnd>, trouble: Cause) {
    match early {
        None => *early = Some(trouble.into()),
        Some(first) if first.failure == trouble.failure() => {}
        Some(_) => tracing::error!(run = id, "after the run ended: {trouble}"),
    }
}
