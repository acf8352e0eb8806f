//! The task that works a rig's board and its devices. Every run that it begins, it ends with a stop.

mod flashing;
mod performance;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use rig_core::data::{Failure, RunId};
use rig_core::power_up::Inputs;
use rig_core::profile::{Profile, Wiring};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::RunCloser;
use super::cause::Cause;
use super::connection::Connection;
use super::devices::DeviceLinks;
use super::flash::Flasher;
use super::messages::{Confirmation, Message, Order};
use super::status::Published;
use crate::config::RigSettings;
use crate::link::HEARTBEAT_TIMEOUT_MS;

/// How often an idle board is asked for its readings, and an absent one is looked for. Any more
/// often, and the asking would be a heartbeat to a board that should have stopped.
const CHECK_INTERVAL: Duration = Duration::from_millis(HEARTBEAT_TIMEOUT_MS as u64 + 100);

pub struct Operator {
    settings: Arc<RigSettings>,
    board: Option<Connection>,
    links: DeviceLinks,
    published: Published,
    closer: RunCloser,
}

impl Operator {
    pub fn new(
        settings: Arc<RigSettings>,
        (port, links): (Option<PathBuf>, DeviceLinks),
        published: Published,
        closer: RunCloser,
    ) -> Self {
        let flasher = Flasher::new(&settings, closer.store());
        let board =
            port.map(|it| Connection::new(settings.clone(), it, flasher, published.clone()));
        Self {
            settings,
            board,
            links,
            published,
            closer,
        }
    }

    pub async fn run(
        mut self,
        mut orders: mpsc::UnboundedReceiver<Order>,
        dispatcher: mpsc::UnboundedSender<Message>,
    ) {
        // The board may still hold a fault from before the daemon started.
        if let Some(board) = &mut self.board
            && let Ok(Some(last)) = self.closer.store().last_started(&self.settings.name).await
            && let Some(failure) = last.failure
        {
            board.suspect(last.id, failure);
        }
        loop {
            if let Some(board) = self.board.as_mut().filter(|_| orders.is_empty()) {
                board.check().await.ok();
            }
            let Ok(order) = timeout(CHECK_INTERVAL, orders.recv()).await else {
                continue;
            };
            match order {
                Some(Order::Perform(turn, aborted)) => {
                    let ending = self.perform(*turn, aborted).await;
                    dispatcher.send(Message::Ended(Box::new(ending))).ok();
                }
                Some(Order::Halt(reply)) => {
                    let devices = self.links.stop(|_| true);
                    self.halt(devices, reply).await;
                }
                Some(Order::Reset(asked, reply)) => match self.reset().await {
                    Ok(()) => _ = dispatcher.send(Message::WasReset(asked, reply)),
                    failed => self.confirm(reply, failed),
                },
                Some(Order::Read(setting, reply)) => {
                    _ = reply.send(self.read_inputs(*setting).await)
                }
                Some(Order::Leave(reply)) => {
                    let links = self.links.clone();
                    return self.halt(links.leave(), reply).await;
                }
                None => return,
            }
        }
    }

    fn explain(&self, cause: &Cause) -> Failure {
        (self.board.as_ref()).map_or_else(|| cause.failure(), |it| it.explain(cause))
    }

    fn confirm(&self, reply: Confirmation, result: Result<(), Cause>) {
        reply
            .send(result.map_err(|cause| self.explain(&cause)))
            .ok();
    }

    /// Neither the board nor the `devices` wait for the other.
    async fn halt(
        &mut self,
        devices: impl Future<Output = Result<(), Cause>>,
        reply: Confirmation,
    ) {
        let board = async {
            match &mut self.board {
                Some(board) => board.halt().await.map(drop),
                None => Ok(()),
            }
        };
        let (board, devices) = tokio::join!(board, devices);
        self.confirm(reply, board.and(devices));
    }

    /// As the board does after a trip, the rig takes no run until it is reset.
    fn latch(&self, run: RunId, Failure { code, message }: &Failure) {
        let (code, message) = (code.clone(), format!("in run {run}, {message}"));
        (self.published).send_modify(|snapshot| snapshot.trip = Some(Failure { code, message }));
    }

    async fn reset(&mut self) -> Result<(), Cause> {
        self.links.check().await?;
        if let Some(board) = &mut self.board {
            board.reset().await?;
        }
        (self.published)
            .send_modify(|snapshot| (snapshot.flash_failed_at, snapshot.trip) = (None, None));
        Ok(())
    }

    async fn read_inputs(
        &mut self,
        (profile, wiring): (Profile, Wiring),
    ) -> Result<Inputs, Failure> {
        let board = self
            .board
            .as_mut()
            .ok_or(Cause::Link(crate::link::LinkError::Silent).failure())?;
        board.adopt(&profile, wiring);
        board.read_inputs().await
    }
}
