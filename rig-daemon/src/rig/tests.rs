//! What no request can be made to cause: panics, and messages that cross.

use std::time::Duration;

use rig_core::data::{ParamValues, Setup};
use rig_core::evaluation::plan;
use rig_core::input::Source;
use rig_core::script::Script;
use tempfile::TempDir;
use tokio::time::Instant;

use super::cause::Cause;
use super::ending::Ending;
use super::job::Job;
use super::*;
use crate::config::Config;
use crate::simulator::{SimulatedBoard, Simulator};
use crate::store::Store;

const SCRIPT: &str = "name = 'test'\n[[step]]\nname = 'go'\nduty = 0.2\nhold = '10ms'";
const NO_SUCH_STEP: Option<usize> = Some(99);

struct Fixture {
    config: RigConfig,
    closer: RunCloser,
    _folder: TempDir,
}

impl Fixture {
    async fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let store = Store::open(&folder.path().join("rig.db")).await.unwrap();
        Self {
            config: Config::load(None).unwrap().rigs.remove(0),
            closer: RunCloser::new(store),
            _folder: folder,
        }
    }

    fn rig(&self) -> (Rig, Simulator) {
        let (motor, seed, speed) = (self.config.profile.simulation.0, 1, 1.0);
        let board = Simulator::start(SimulatedBoard { motor, seed, speed }, drop).unwrap();
        let (config, closer) = (self.config.clone(), self.closer.clone());
        (
            Rig::start(config, board.port().into(), false, closer).unwrap(),
            board,
        )
    }

    async fn accept(&self, tune_after: Option<usize>) -> Job {
        let script = Script::parse(Source::new("test.toml", SCRIPT)).unwrap();
        let bench = ("sim", self.config.profile.clone().into(), None);
        let mut setup = plan(&script, &ParamValues::new(), bench, None, None).unwrap();
        setup.plan.tune_after = tune_after;
        let stored = Setup::Rig(Box::new(setup.clone()));
        let run = self
            .closer
            .store()
            .insert_run(Run::new("test"), &stored, None);
        Job {
            id: run.await.unwrap().id,
            script,
            setup,
            image: None,
            accepted: Instant::now(),
            deadline: Duration::from_secs(3600),
        }
    }

    /// The run's state and failure code, once it has ended.
    async fn outcome(&self, id: RunId) -> (RunState, Option<String>) {
        let mut closings = self.closer.closings();
        loop {
            let run = self.closer.store().get_run(id).await.unwrap();
            if !run.state.is_open() {
                return (run.state, run.failure.map(|failure| failure.code));
            }
            let closed = tokio::time::timeout(Duration::from_secs(120), closings.changed());
            closed.await.expect("the run never ended").unwrap();
        }
    }
}

async fn enqueue(rig: &Rig, job: Job) {
    let id = job.id;
    Pool::new(vec![(rig, job)], None).enqueue(id, None).await;
}

#[tokio::test]
async fn a_panic_in_analysis_closes_the_run_as_an_error() {
    let fixture = Fixture::new().await;
    let Job { id, setup, .. } = fixture.accept(NO_SUCH_STEP).await;
    let (early, recorder, stopwatch) = (None, None, None);
    fixture.closer.close(Ending {
        id,
        setup,

        rig: None,
        early,
        recorder,
        stopwatch,
    });
    let expected = (RunState::Error, Some("analysis_failed".into()));
    assert_eq!(fixture.outcome(id).await, expected);
}

#[tokio::test]
async fn a_panic_while_driving_costs_that_run_alone() {
    let fixture = Fixture::new().await;
    let (rig, _board) = fixture.rig();
    enqueue(&rig, fixture.accept(NO_SUCH_STEP).await).await;
    enqueue(&rig, fixture.accept(None).await).await;

    let expected = (RunState::Error, Some("daemon_crashed".into()));
    assert_eq!(fixture.outcome(1).await, expected);
    assert_eq!(fixture.outcome(2).await, (RunState::Completed, None));
    rig.shut_down().await.unwrap();
}

#[tokio::test]
async fn a_run_accepted_before_a_stop_does_not_start_after_the_reset() {
    let fixture = Fixture::new().await;
    let (rig, _board) = fixture.rig();
    let late = fixture.accept(None).await;
    rig.stop().await.unwrap();
    rig.reset().await.unwrap();
    enqueue(&rig, late).await;
    enqueue(&rig, fixture.accept(None).await).await;

    assert_eq!(
        fixture.outcome(1).await.1,
        Some(Cause::Stopped.failure().code)
    );
    assert_eq!(fixture.outcome(2).await, (RunState::Completed, None));
    rig.shut_down().await.unwrap();
}

#[tokio::test]
async fn a_reset_that_was_asked_for_before_a_stop_does_not_undo_it() {
    let fixture = Fixture::new().await;
    let (rig, _board) = fixture.rig();
    let (_, stopped) = tokio::join!(biased; rig.reset(), rig.stop());
    stopped.unwrap();
    assert_eq!(rig.status().fault, Some(Cause::Stopped.failure()));
    let stored = fixture.closer.store().is_stopped(&fixture.config.name);
    assert!(stored.await.unwrap());
    rig.shut_down().await.unwrap();
}

/// It would otherwise wait for the run's end, and then clear whatever had ended it.
#[tokio::test]
async fn a_reset_during_a_run_is_answered_at_once_and_does_nothing() {
    let fixture = Fixture::new().await;
    let (rig, _board) = fixture.rig();
    let mut long = fixture.accept(None).await;
    long.setup.plan.steps[0].ticks = 60_000;
    rig.settled().await;
    enqueue(&rig, long).await;
    rig.reset().await.unwrap();
    assert_eq!(rig.status().active_run, Some(1));
    rig.shut_down().await.unwrap();
}
