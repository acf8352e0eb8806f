//! The board beside a device that drives: its bridge stays off, it applies the load, and it tells
//! what its own encoder counts as any meter would.

use std::convert::Infallible;
use std::time::Duration;

use rig_core::data::{Ramp, seconds};
use rig_core::device::{Devices, channel};
use tokio::sync::{mpsc, watch};
use tokio::time::Instant;

use crate::device::{Event, Reading};
use crate::link::{Command, State, Telemetry, loading};
use crate::rig::cause::Cause;
use crate::rig::connection::Connection;
use crate::rig::keeper::News;

const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(40);

/// Ends only in a failure. A queued segment cannot be changed, so each new load is a new program.
pub async fn watch(
    connection: &mut Connection,
    mut loads: watch::Receiver<(Ramp, u32)>,
    (devices, teller): (&Devices, mpsc::UnboundedSender<News>),
) -> Result<Infallible, Cause> {
    let (index, mut origin_tick) = (devices.len() - 1, None);
    let keeps_time = devices[index].file.reads(channel::TIME);
    let mut reading = |batch: &Telemetry| {
        let count = batch.readings.len();
        let speed_rpm = batch.readings.iter().map(|it| it.speed_rpm()).sum::<f64>() / count as f64;
        let ticks = batch
            .first_tick
            .wrapping_sub(*origin_tick.get_or_insert(batch.first_tick));
        let clock_s = keeps_time.then(|| seconds(ticks + count as u32));
        let (values, line) = (
            clock_s.into_iter().chain([speed_rpm]).collect(),
            String::new(),
        );
        Event::Reading(Reading {
            read: 0,
            line,
            values,
            at: Instant::now(),
            clock_s,
            asked_at: None,
        })
    };
    loop {
        let (load, ticks) = *loads.borrow_and_update();
        let program = loading(load, ticks);
        connection.stop().await?;
        connection
            .command(Command::Enqueue(program.into_iter().collect()))
            .await?;
        connection.command(Command::Start).await?;
        loop {
            tokio::select! {
                biased;
                Ok(()) = loads.changed() => break,
                listened = connection.listen(HEARTBEAT_INTERVAL, 1) => listened?,
            }
            let status = connection.command(Command::Heartbeat).await?;
            match (status.fault, status.state) {
                (Some(fault), _) => return Err(Cause::Board(fault)),
                (None, State::Running) => {}
                (None, _) => return Err(Cause::BoardReset(None)),
            }
            let batches = connection.take_batches();
            let events = batches
                .iter()
                .filter(|it| !it.readings.is_empty())
                .map(&mut reading);
            teller.send((index, Ok(events.collect()))).ok();
        }
    }
}
