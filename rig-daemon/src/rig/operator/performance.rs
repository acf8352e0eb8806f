//! One run, from the checks before it to the stop after it.

use std::collections::BTreeMap;
use std::pin::pin;
use std::time::Duration;

use futures_util::future::OptionFuture;
use rig_core::data::{Ramp, RigSetup, RunState};
use rig_core::device::{Device, channel};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{Instant, sleep, timeout};

use super::Operator;
use crate::device::DeviceError;
use crate::link::{Fault, LinkError};
use crate::rig::board_player::BoardPlayer;
use crate::rig::cause::{Cause, catching_panics};
use crate::rig::connection::Connection;
use crate::rig::controller::{ControllerPlayer, witness};
use crate::rig::cycles::Cycles;
use crate::rig::ending::{EarlyEnd, Ending};
use crate::rig::job::Job;
use crate::rig::keeper::News;
use crate::rig::listener::Listener;
use crate::rig::messages::Turn;
use crate::rig::monitor::Monitor;
use crate::rig::rated_volts::RatedVolts;
use crate::rig::recorder::Recorder;
use crate::rig::run_path;
use crate::rig::stored_setup::StoredSetup;
use crate::stopwatch::Stopwatch;

/// Stands for the flash command's output until it ends, which a cancel or a crash may prevent.
const UNFINISHED_FLASH: &str =
    "(the command has not ended, so the board may hold part of an image)";
/// The supply goes off once the board has stopped, which would else trip on it, or after this long.
const BOARD_STOP_PATIENCE: Duration = Duration::from_millis(50);
/// For the bus to follow a supply that has been switched on, and for a guarded channel to be read.
const POWER_UP_PATIENCE: Duration = Duration::from_secs(3);
const POWER_UP_POLL: Duration = Duration::from_millis(20);

impl Operator {
    pub(super) async fn perform(
        &mut self,
        turn: Turn,
        aborted: oneshot::Receiver<Cause>,
    ) -> Ending {
        let Turn { mut job, has_moved } = turn;
        let stopwatch = Stopwatch::start();
        let mut recorder = Recorder::start(self.closer.store().clone(), job.id);
        let (mut listener, mut cycles) = (None, None);
        let work = async {
            if has_moved {
                let store = self.closer.store();
                store
                    .move_to(job.id, &self.settings.name, &job.setup)
                    .await?;
            }
            self.begin(&mut job, stopwatch).await?;
            let (new, teller) = Listener::new(&self.links, job.setup.plan.guards.clone());
            let listener = listener.insert(new);
            self.prepare(&job.setup, listener).await?;
            cycles =
                Cycles::begin((job.id, &job.setup), &mut recorder, self.closer.analyst()).await?;
            loop {
                self.drive(&mut job, (&mut recorder, listener), teller.clone())
                    .await?;
                let Some(cycles) = &mut cycles else {
                    return Ok(());
                };
                if let Some(board) = self.board.as_mut().filter(|_| job.setup.has_controller()) {
                    board.stop().await?;
                }
                if !cycles.turn(&mut job.setup, &mut recorder).await? {
                    return Ok(());
                }
                listener.restart_clock();
            }
        };
        let mut result = tokio::select! {
            biased;
            cause = aborted => Err(cause.unwrap_or(Cause::Shutdown)),
            result = catching_panics(work) => result,
        };
        result = self.stop(result, &mut recorder).await;
        if let (Err(Cause::Board(Fault::BusUnderVoltage)), Some(listener)) =
            (&result, &mut listener)
            && let Some((name, set_v)) = listener.supply().filter(|_| recorder.counts().count > 0)
        {
            let limiting = Cause::Device(
                name,
                DeviceError::CurrentLimit {
                    set_v,
                    read_v: None,
                },
            );
            result = Err(listener.take(&mut recorder).err().unwrap_or(limiting));
        }
        if let Some(cycles) = cycles {
            result = result.and(cycles.finish(&mut job.setup, &mut recorder).await);
        }
        recorder.kept = None;
        let lost = recorder.counts().lost;
        self.published.send_modify(|snapshot| {
            snapshot.progress = None;
            snapshot.counters.lost_samples += u64::from(lost);
        });
        if let (Err(Cause::BoardReset(_)), Some(board)) = (&result, &mut self.board) {
            result = Err(explain_reset(board).await);
        }
        let early = result.err().map(|cause| {
            let (state, failure) = (cause.state(), self.explain(&cause));
            if matches!(cause, Cause::Limit(..)) {
                self.latch(job.id, &failure);
            }
            EarlyEnd { state, failure }
        });
        if let Some(board) = &mut self.board {
            if let Some(early) = &early {
                board.suspect(job.id, early.failure.clone());
            }
            if board.is_open() {
                board.check().await.ok();
            }
        }
        Ending {
            id: job.id,
            setup: job.setup,
            rig: Some(self.settings.name.clone()),
            early,
            recorder: Some(recorder),
            stopwatch: Some(stopwatch),
        }
    }

    /// Stops all that the run has started. Returns its `result`, or graver news.
    async fn stop(
        &mut self,
        mut result: Result<(), Cause>,
        recorder: &mut Recorder,
    ) -> Result<(), Cause> {
        drop(self.links.stop(|it| it.file.drives()));
        let is_meant: fn(&Device) -> bool = match result {
            Ok(()) => |it| !it.file.keep_on && !it.file.drives(),
            Err(_) => |it| !it.file.drives(),
        };
        let (stopped, devices_stopped) = {
            let mut stopping = pin!(OptionFuture::from(
                self.board.as_mut().map(Connection::stop)
            ));
            let stopped = timeout(BOARD_STOP_PATIENCE, &mut stopping).await;
            let devices_stopped = self.links.stop(is_meant);
            match stopped {
                Ok(stopped) => (stopped, devices_stopped.await),
                Err(_) => tokio::join!(stopping, devices_stopped),
            }
        };
        result = result.and(devices_stopped);
        let Some((board, stopped)) = self.board.as_mut().zip(stopped) else {
            return result;
        };
        // The run has its cause already, and a program that was stopped is bound to end early.
        recorder
            .record(board.take_batches(), stopped.as_ref().ok())
            .ok();
        // A trip that came just ahead of a cancel is the more important news, but not one that came
        // of a supply that failed or was switched off.
        let is_of_supply = matches!(result, Err(Cause::Stopped | Cause::Device(..)))
            && board.trip() == Some(Fault::BusUnderVoltage)
            && self.links.devices.setter_of(channel::SUPPLY_V).is_some();
        match (stopped, board.trip()) {
            (Err(breach @ Cause::Breach(_)), _) => Err(breach),
            (_, Some(fault)) if result.is_err() && recorder.counts().count > 0 && !is_of_supply => {
                Err(Cause::Board(fault))
            }
            _ => result,
        }
    }

    async fn begin(&mut self, job: &mut Job, stopwatch: Stopwatch) -> Result<(), Cause> {
        if let Some(board) = &mut self.board {
            board.adopt(&job.setup.profile, job.setup.wiring);
        }
        self.check_before_run(job.image.is_some()).await?;
        self.record_start(job, stopwatch).await?;
        match job.image.take() {
            Some(image) => self.flash(job.id, &image).await,
            None => Ok(()),
        }
    }

    /// Powers the rig up, and checks what can be checked before anything moves.
    async fn prepare(&mut self, setup: &RigSetup, listener: &mut Listener) -> Result<(), Cause> {
        let bus_v = self.power_up(setup).await?;
        listener.begin(&self.published.borrow().channels(&self.settings))?;
        if let Some((rated_volts, bus_v)) = RatedVolts::of(setup).zip(bus_v) {
            rated_volts.check(bus_v, setup.profile.max_duty())?;
        }
        Ok(())
    }

    /// May be dropped at any await, so it leaves stopping and tidying to its caller.
    async fn drive(
        &mut self,
        job: &mut Job,
        ears: (&mut Recorder, &mut Listener),
        teller: mpsc::UnboundedSender<News>,
    ) -> Result<(), Cause> {
        let monitor = Monitor::new(ears, &self.published, &job.setup);
        let (links, analyst) = (&self.links, self.closer.analyst());
        let stored = StoredSetup::of_play(self.closer.store(), job.id, &job.setup);
        let Some(board) = &mut self.board else {
            let player = ControllerPlayer::new((links, None), monitor, &job.setup);
            return run_path::drive(player, (links, stored, analyst), job).await;
        };
        if !job.setup.has_controller() {
            return run_path::drive(
                BoardPlayer::new(board, monitor),
                (links, stored, analyst),
                job,
            )
            .await;
        }
        let (load, loads) = watch::channel((Ramp::new(0.0, None), 1));
        let board_load = links
            .devices
            .setter_of(channel::LOAD)
            .is_none()
            .then_some(load);
        let player = ControllerPlayer::new((links, board_load), monitor, &job.setup);
        tokio::select! {
            biased;
            Err(cause) = witness::watch(board, loads, (&links.devices, teller)) => Err(cause),
            result = run_path::drive(player, (links, stored, analyst), job) => result,
        }
    }

    /// Switches a supply on, and waits for each guarded channel. Returns the bus, where the board drives.
    async fn power_up(&mut self, setup: &RigSetup) -> Result<Option<f64>, Cause> {
        let first_v = setup.plan.steps[0].set.get(channel::SUPPLY_V).copied();
        let supply_v = first_v.or((setup.supply_v > 0.0).then_some(setup.supply_v));
        let supply_v = supply_v.filter(|_| setup.devices.setter_of(channel::SUPPLY_V).is_some());
        let setting = supply_v.map(|it| (channel::SUPPLY_V.into(), it));
        self.links.apply(&BTreeMap::from_iter(setting)).await?;
        let began = Instant::now();
        while let Some(guard) =
            (setup.plan.guards.iter()).find(|it| self.links.is_silent(&it.channel))
        {
            if began.elapsed() > POWER_UP_PATIENCE {
                return Err(Cause::GuardSilent(guard.channel.clone()));
            }
            sleep(POWER_UP_POLL).await;
        }
        let Some(board) = self.board.as_mut().filter(|_| !setup.has_controller()) else {
            let bus_v = || self.published.borrow().reading(channel::BUS);
            while bus_v().is_some_and(|it| it < setup.profile.bench().min_bus_v)
                && supply_v.is_some()
                && began.elapsed() < POWER_UP_PATIENCE
            {
                sleep(POWER_UP_POLL).await;
            }
            return Ok(None);
        };
        loop {
            match board.check_bus().await {
                Err(Cause::Board(_))
                    if supply_v.is_some() && began.elapsed() < POWER_UP_PATIENCE =>
                {
                    sleep(POWER_UP_POLL).await;
                }
                checked => return checked.map(Some),
            }
        }
    }

    /// The dispatcher acted on the last check, and the rig may have changed since.
    async fn check_before_run(&mut self, brings_firmware: bool) -> Result<(), Cause> {
        // Firmware may cure what does not answer, but not a board that is someone else's.
        let flashes_driver = brings_firmware && self.links.devices.driver().is_some();
        let mut checked = match flashes_driver {
            true => Ok(()),
            false => self.links.check().await,
        };
        if let Some(board) = &mut self.board {
            checked = checked.and(match (board.check().await, board.trip()) {
                (Err(_), Some(fault)) => Err(Cause::Board(fault)),
                (Err(Cause::Link(error)), None)
                    if brings_firmware
                        && !flashes_driver
                        && !matches!(error, LinkError::InUse(_) | LinkError::TakenOver) =>
                {
                    Ok(())
                }
                (checked, _) => checked,
            });
        }
        checked.map_err(|cause| Cause::RigUnavailable(self.explain(&cause)))
    }

    async fn record_start(&mut self, job: &Job, stopwatch: Stopwatch) -> Result<(), Cause> {
        let (flashed, firmware) = match &job.image {
            Some(image) => {
                let mut record = image.to_record();
                record.output = Some(UNFINISHED_FLASH.into());
                (Some(job.id), Some(record))
            }
            None => self.inherited_image().await?.unzip(),
        };
        let (store, board) = (
            self.closer.store(),
            self.board.as_ref().and_then(Connection::board),
        );
        let started = store.start(job.id, &self.settings.name, flashed, |run| {
            (run.state, run.started_at) = (RunState::Running, Some(stopwatch.started_at));
            (run.board, run.firmware) = (board, firmware);
        });
        started.await?;
        tracing::info!(run = job.id, "started");
        Ok(())
    }
}

/// Asks a board that has forgotten the run who it is, and why it started.
async fn explain_reset(board: &mut Connection) -> Cause {
    match board.check().await {
        Err(swap @ (Cause::DifferentBoard { .. } | Cause::WrongBoard { .. })) => swap,
        _ => Cause::BoardReset(board.board().map(|board| board.reset_cause)),
    }
}
