//! The firmware that a run has: flashed for it, or known to be left from an earlier one.

use std::time::Duration;

use rig_core::data::{FlashRecord, RunId};
use tokio::time::{Instant, sleep};

use super::{CHECK_INTERVAL, Operator};
use crate::rig::Image;
use crate::rig::cause::Cause;
use crate::rig::connection::Connection;
use crate::rig::flash::{FlashError, Flasher};
use crate::rig::provenance::Uptime;

/// How long a board or a device may take to answer after it has been flashed.
const BOOT_PATIENCE: Duration = Duration::from_secs(10);

impl Operator {
    /// The board, unless a device drives: an image is then that device's.
    fn flashed_board(&mut self) -> Option<&mut Connection> {
        self.board
            .as_mut()
            .filter(|_| self.links.devices.driver().is_none())
    }

    /// With the run that flashed it. A device cannot show that it still has one.
    pub(super) async fn inherited_image(&mut self) -> Result<Option<(RunId, FlashRecord)>, Cause> {
        let flashed = self
            .closer
            .store()
            .last_flashed(&self.settings.name)
            .await?;
        let Some(connection) = self.flashed_board() else {
            return Ok(None);
        };
        let Some((flashed, board)) = flashed.zip(connection.board()) else {
            return Ok(None);
        };
        let uptime = Uptime::of(connection).await?;
        Ok(uptime
            .inherits(&flashed, &board)
            .map(|image| (flashed.id, image)))
    }

    pub(super) async fn flash(&mut self, id: RunId, image: &Image) -> Result<(), Cause> {
        let (output, booted) = match self.flashed_board() {
            Some(connection) => flash_board(connection, image).await,
            None => self.flash_driver(image).await,
        };
        let failed_at = booted.is_err().then(Instant::now);
        self.published
            .send_modify(|snapshot| snapshot.flash_failed_at = failed_at);
        let restarted = self
            .flashed_board()
            .and_then(|it| it.board())
            .filter(|_| booted.is_ok());
        let (mut record, board) = (
            image.to_record(),
            self.board.as_ref().and_then(Connection::board),
        );
        record.output = Some(output);
        record.reported_version = restarted.map(|board| board.firmware_version);
        let recorded = self.closer.store().update_run(id, |run| {
            (run.firmware, run.board) = (Some(record), board);
        });
        recorded.await?;
        booted
    }

    async fn flash_driver(&self, image: &Image) -> (String, Result<(), Cause>) {
        let flasher = Flasher::new(&self.settings, self.closer.store());
        if let Err(error) = flasher.check_gone().await {
            return (String::new(), Err(error.into()));
        }
        let port_is_free = self.links.release_driver().await;
        let (output, flashed) = flasher.flash(image).await;
        drop(port_is_free);
        if let Err(error) = flashed {
            return (output, Err(error.into()));
        }
        let began = Instant::now();
        loop {
            match self.links.check().await {
                Err(_) if began.elapsed() < BOOT_PATIENCE => sleep(CHECK_INTERVAL).await,
                booted => return (output, booted),
            }
        }
    }
}

async fn flash_board(connection: &mut Connection, image: &Image) -> (String, Result<(), Cause>) {
    let before = Uptime::of(connection).await;
    let before = before.unwrap_or_else(|_| Uptime::unknown());
    match connection.flash(image).await {
        (output, Ok(())) => (output, wait_for_restart(connection, &before).await),
        (output, Err(error)) => (output, Err(error.into())),
    }
}

async fn wait_for_restart(connection: &mut Connection, before: &Uptime) -> Result<(), Cause> {
    let began = Instant::now();
    loop {
        match connection.check().await {
            Err(_) if !connection.is_open() && began.elapsed() <= BOOT_PATIENCE => {
                sleep(CHECK_INTERVAL).await
            }
            booted => break booted?,
        }
    }
    match Uptime::of(connection).await?.shows_restart_since(before) {
        true => Ok(()),
        false => Err(FlashError::NotRestarted.into()),
    }
}
