//! One rig: its queue, its board, and the running of a plan on it.
//!
//! The [`dispatcher`] task owns the queue and never waits for anything, so a stop gets through at
//! once. The [`operator`] task owns the board's port and does one thing at a time, and each
//! device has a [`keeper`]. Ended runs go to the
//! [`RunCloser`], so neither analysis nor the disk holds up the next one.
//!
//! [`run_path`] has a run's steps from plan to verdict.
//!
//! These tasks run on one of the rigs' own [`threads`].

mod board_player;
mod bus;
pub(crate) mod cause;
mod compat;
mod connection;
mod controller;
mod cycles;
mod devices;
mod dispatcher;
mod ending;
mod flash;
pub(crate) mod job;
mod keeper;
mod lease;
mod leases;
mod listener;
mod messages;
mod monitor;
mod operator;
mod oscillation;
mod play;
mod pool;
mod provenance;
mod rated_volts;
mod recorder;
mod run_closer;
pub(crate) mod run_path;
mod sample_counter;
mod status;
mod stored_setup;
mod stored_stop;
#[cfg(test)]
mod tests;
mod threads;
mod ticket;

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use rig_core::data::{Failure, Run, RunId, RunState};
use rig_core::device::channel;
use rig_core::power_up::Inputs;
use rig_core::profile::{Profile, Wiring};
use tokio::sync::{mpsc, oneshot, watch};

use tracing::Instrument;

use crate::config::{RigConfig, RigSettings};
use crate::device::Address;
pub use compat::{Cause, Job, Ledger, catching_panics, program};
use devices::DeviceLinks;
use dispatcher::Dispatcher;
pub use flash::{Image, hex};
pub(crate) use lease::{Lease, LeaseOrder};
use messages::{Confirmation, Message};
use operator::Operator;
pub(crate) use pool::Pool;
pub use run_closer::RunCloser;
pub(crate) use status::Shortfall;
use status::{Condition, DeviceState, Snapshot};
pub use status::{Counters, Live, RigState, RigStatus};
use stored_stop::StoredStop;

/// A handle on a rig's tasks.
#[derive(Debug, Clone)]
pub struct Rig {
    config: Arc<RigSettings>,
    /// Made only for a caller of an earlier release.
    released_config: OnceLock<RigConfig>,
    inbox: mpsc::UnboundedSender<Message>,
    snapshot: watch::Receiver<Snapshot>,
    latch: StoredStop,
}

impl Rig {
    /// `stopped` is the emergency stop as the store has it.
    pub(crate) fn start_on(
        config: RigSettings,
        (port, addresses): (Option<PathBuf>, Vec<Address>),
        stopped: bool,
        closer: RunCloser,
    ) -> io::Result<Self> {
        let config = Arc::new(config);
        let (published, snapshot) = watch::channel(Snapshot {
            stopped,
            wiring: config.profile.wiring,
            board_condition: port
                .as_ref()
                .map_or(Condition::Ready, |_| Condition::Connecting),
            devices: vec![DeviceState::default(); addresses.len()],
            ..Snapshot::default()
        });
        let _span = tracing::info_span!("rig", name = config.name).entered();
        let latch = StoredStop::follow(
            snapshot.clone(),
            closer.store().clone(),
            config.name.clone(),
        );
        let (inbox, messages) = mpsc::unbounded_channel();
        let (orders, operator_orders) = mpsc::unbounded_channel();
        let runtime = threads::assign()?;
        let links = DeviceLinks::start(
            config.profile.devices.clone(),
            addresses,
            published.clone(),
            &runtime,
        );
        let operator = Operator::new(
            config.clone(),
            (port, links.clone()),
            published.clone(),
            closer.clone(),
        );
        let operator = operator
            .run(operator_orders, inbox.clone())
            .in_current_span();
        let dispatcher = Dispatcher::new(orders, links, published, closer);
        let dispatcher = dispatcher.run(messages).in_current_span();

        runtime.spawn(operator);
        runtime.spawn(dispatcher);
        Ok(Self {
            config,
            released_config: OnceLock::new(),
            inbox,
            snapshot,
            latch,
        })
    }

    /// Waits for the first attempt to connect to succeed or fail.
    pub async fn settled(&self) {
        let mut snapshot = self.snapshot.clone();
        let settled = snapshot.wait_for(Snapshot::is_settled);
        settled.await.ok();
    }

    pub(crate) fn settings(&self) -> &RigSettings {
        &self.config
    }

    pub(crate) fn is_connected(&self) -> bool {
        let snapshot = self.snapshot.borrow();
        let has_board = snapshot.live.is_some() || self.config.board.is_none();
        has_board
            && snapshot
                .devices
                .iter()
                .all(|it| it.condition == Condition::Ready)
    }

    /// The latest reading of each named channel.
    pub(crate) fn channels(&self) -> BTreeMap<String, f64> {
        self.snapshot.borrow().channels(&self.config)
    }

    pub fn status(&self) -> RigStatus {
        self.snapshot.borrow().status(&self.config)
    }

    /// The status, once its state is not `known`. Nothing once the rig's tasks have ended.
    pub(crate) async fn state_other_than(&self, known: Option<RigState>) -> Option<RigStatus> {
        let mut snapshot = self.snapshot.clone();
        let differs = snapshot.wait_for(|it| Some(it.status(&self.config).state) != known);
        Some(differs.await.ok()?.status(&self.config))
    }

    pub(crate) fn shortfall(&self) -> Shortfall {
        self.snapshot.borrow().shortfall(&self.config)
    }

    /// Nothing moves. It waits for the end of a run that is under way.
    pub(crate) async fn read_inputs(&self, setting: (Profile, Wiring)) -> Result<Inputs, Failure> {
        let read = self.ask(|reply| Message::Read(Box::new(setting), reply));
        (read.await).unwrap_or_else(|| Err(cause::Cause::Shutdown.failure()))
    }

    /// Adds what only the rig knows about an open run, if the run is in its hands.
    pub(crate) fn refresh(&self, run: &mut Run) {
        let snapshot = self.snapshot.borrow();
        if snapshot.active == Some(run.id) {
            (run.state, run.queue_position) = (RunState::Running, None);
            if let Some((progress, samples)) = &snapshot.progress {
                run.advance(progress.clone(), *samples);
            }
        } else if run.state == RunState::Queued
            && let Some(ahead) = snapshot.queue.iter().position(|id| *id == run.id)
        {
            run.queue_position = Some(ahead + 1);
        } else {
            return;
        }
        run.rig = Some(self.config.name.clone());
    }

    /// The bus as it last read with no run on it.
    pub(crate) fn supply_v(&self) -> Option<f64> {
        let snapshot = self.snapshot.borrow();
        let of_driver = |_| snapshot.reading(channel::BUS);
        (self
            .config
            .profile
            .devices
            .driver()
            .map_or(snapshot.supply_v, of_driver))
        .filter(|volts| *volts >= bus::NO_SUPPLY_V)
    }

    pub fn cancel(&self, id: RunId) {
        self.inbox.send(Message::Cancel(id)).ok();
    }

    /// Latches the rig, ends its runs, and waits for the board to confirm that the bridge is off.
    pub async fn stop(&self) -> Result<(), Failure> {
        let confirmed = self.confirm(Message::Stop).await;
        tracing::warn!(
            rig = self.config.name,
            confirmed = confirmed.is_ok(),
            "emergency stop"
        );
        confirmed
    }

    pub async fn reset(&self) -> Result<(), Failure> {
        self.confirm(Message::Reset).await
    }

    /// Stops the motor and hands every open run to the closer.
    pub async fn shut_down(&self) -> Result<(), Failure> {
        self.confirm(Message::ShutDown).await
    }

    /// Waits for the board's word, and for the store to hold the emergency stop as it then stands.
    async fn confirm(&self, message: fn(Confirmation) -> Message) -> Result<(), Failure> {
        let confirmed = self.ask(message).await;
        self.ask(Message::Sync).await;
        self.latch.caught_up().await;
        confirmed.unwrap_or_else(|| Err(cause::Cause::Shutdown.failure()))
    }

    async fn ask<T>(&self, message: impl FnOnce(oneshot::Sender<T>) -> Message) -> Option<T> {
        let (reply, answer) = oneshot::channel();
        self.inbox.send(message(reply)).ok()?;
        answer.await.ok()
    }
}
