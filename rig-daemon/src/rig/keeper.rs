//! The task that owns a device's port: it connects, makes the device safe, and passes on what it says.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use rig_core::device::Device;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until, timeout_at};

use super::cause::Cause;
use super::status::{Condition, DeviceState, Latest, Published, publish_quietly};
use crate::device::{Address, DeviceError, Event, Session};

const RECONNECT_INTERVAL: Duration = Duration::from_millis(500);
/// Opening its port resets an Uno, which then misses what is sent for up to two seconds.
const BOOT_TIME: Duration = Duration::from_millis(2500);
const BOOT_PATIENCE: Duration = Duration::from_secs(5);
const GREETING_INTERVAL: Duration = Duration::from_secs(1);

pub type Reply = oneshot::Sender<Result<(), DeviceError>>;
/// A device's index, and what it has said or why it will say no more.
pub type News = (usize, Result<Vec<Event>, DeviceError>);

/// A reply comes once the lines have been written.
pub enum Order {
    Set(String, f64, Reply),
    Stop(Reply),
    Listen(mpsc::UnboundedSender<News>),
    /// Stops it and frees its port, until the other end of the receiver is dropped.
    Release(Reply, oneshot::Receiver<()>),
    Leave(Reply),
}

pub struct Keeper {
    pub index: usize,
    pub device: Device,
    pub address: Address,
    pub orders: mpsc::UnboundedReceiver<Order>,
    pub published: Published,
    pub listener: Option<mpsc::UnboundedSender<News>>,
}

/// What is known of a device since it was connected.
struct Health {
    opened_at: Instant,
    /// When to stop and start it again, for as long as it is not in order.
    greet_at: Option<Instant>,
    /// The vital reads that have yet to come, or to come again.
    missing: BTreeSet<usize>,
}

impl Keeper {
    pub async fn run(mut self) {
        loop {
            let file = Arc::new(self.device.file.clone());
            let (closed, parting) = match Session::open(&self.address, file).await {
                Ok(mut session) => {
                    let served = self.serve(&mut session).await;
                    session.stop();
                    let parting = served.map_err(|error| self.fail(error));
                    (session.close().await, parting)
                }
                Err(error) => {
                    self.fail(error);
                    (Err(DeviceError::Offline), Err(()))
                }
            };
            let parting = match parting {
                Ok(order) => order,
                Err(()) => self.wait_to_reconnect().await,
            };
            match parting {
                Some(Order::Release(reply, resumed)) => {
                    self.publish(Condition::Connecting);
                    reply.send(closed).ok();
                    self.refuse_orders_until(resumed).await;
                }
                Some(Order::Leave(reply)) => {
                    reply.send(closed).ok();
                    return;
                }
                _ if self.orders.is_closed() => return,
                _ => {}
            }
        }
    }

    /// Returns the order that needs the port closed, or nothing if no more can come.
    async fn serve(&mut self, session: &mut Session) -> Result<Option<Order>, DeviceError> {
        let reads = self.device.file.read.iter().enumerate();
        let mut health = Health {
            opened_at: Instant::now(),
            greet_at: Some(Instant::now()),
            missing: reads.filter(|it| it.1.is_vital()).map(|it| it.0).collect(),
        };
        let file = &self.device.file;
        let is_mute_driver = file.drives() && health.missing.is_empty();
        let greeting_s = (file.stop.len() + file.start.len()) as f64 * file.gap.0;
        let greeting_interval = GREETING_INTERVAL + Duration::from_secs_f64(greeting_s);
        let mut replies = Vec::new();
        loop {
            if health.greet_at.is_some_and(|it| it <= Instant::now()) {
                session.stop();
                session.start();
                let may_be_booting = is_mute_driver && health.opened_at.elapsed() < BOOT_TIME;
                health.greet_at = (may_be_booting || !health.missing.is_empty())
                    .then(|| Instant::now() + greeting_interval);
                if health.greet_at.is_none() {
                    self.publish(Condition::Ready);
                }
            }
            tokio::select! {
                biased;
                order = self.orders.recv() => match order {
                    Some(Order::Set(channel, value, reply)) => {
                        session.set(&channel, value);
                        replies.push(reply);
                    }
                    Some(Order::Stop(reply)) => {
                        session.stop();
                        replies.push(reply);
                    }
                    Some(Order::Listen(listener)) => self.listener = Some(listener),
                    parting => return Ok(parting),
                },
                events = session.next() => self.hear(events?, &mut health),
                () = sleep_until(health.greet_at.unwrap_or_else(Instant::now)), if health.greet_at.is_some() => {}
            }
            if session.is_flushed() {
                replies
                    .drain(..)
                    .for_each(|reply: Reply| _ = reply.send(Ok(())));
            }
        }
    }

    fn hear(&mut self, events: Vec<Event>, health: &mut Health) {
        let (reads, was_missing) = (&self.device.file.read, !health.missing.is_empty());
        for event in &events {
            match event {
                Event::Reading(reading) => _ = health.missing.remove(&reading.read),
                Event::Restarted => health.greet_at = Some(Instant::now()),
                Event::Overdue(read, error) if reads[*read].is_vital() => {
                    let is_booting =
                        !health.missing.insert(*read) && health.opened_at.elapsed() < BOOT_PATIENCE;
                    health.greet_at.get_or_insert_with(Instant::now);
                    if !is_booting {
                        self.publish(Condition::Offline(Cause::failure_of(
                            &self.device.name,
                            error,
                        )));
                    }
                }
                _ => {}
            }
        }
        if was_missing && health.missing.is_empty() {
            health.greet_at = Some(Instant::now());
        }
        publish_quietly(&self.published, |snapshot| {
            let latest = &mut snapshot.devices[self.index].latest;
            events.iter().for_each(|event| self.note(event, latest));
        });
        self.tell(Ok(events));
    }

    fn note(&self, event: &Event, latest: &mut BTreeMap<String, Latest>) {
        let channels = |read: usize| self.device.file.read[read].line.channels();
        match event {
            Event::Reading(reading) => {
                let since = reading.asked_at.unwrap_or(reading.at);
                for (channel, &value) in channels(reading.read).zip(&reading.values) {
                    match latest.get_mut(channel) {
                        Some(known) => *known = Latest { value, since },
                        None => _ = latest.insert(channel.into(), Latest { value, since }),
                    }
                }
            }
            Event::Overdue(read, _) => channels(*read).for_each(|it| _ = latest.remove(it)),
            _ => {}
        }
    }

    fn tell(&mut self, news: Result<Vec<Event>, DeviceError>) {
        if let Some(listener) = &self.listener
            && listener.send((self.index, news)).is_err()
        {
            self.listener = None;
        }
    }

    fn fail(&mut self, error: DeviceError) {
        self.publish(Condition::Offline(Cause::failure_of(
            &self.device.name,
            &error,
        )));
        publish_quietly(&self.published, |it| it.devices[self.index].latest.clear());
        self.tell(Err(error));
    }

    fn publish(&self, condition: Condition) {
        self.published.send_if_modified(|snapshot| {
            let DeviceState {
                condition: known, ..
            } = &mut snapshot.devices[self.index];
            match (&condition, &known) {
                (Condition::Offline(new), Condition::Offline(old)) if new.code == old.code => {}
                (Condition::Offline(why), _) => tracing::warn!(code = why.code, "{}", why.message),
                _ => {}
            }
            std::mem::replace(known, condition) != *known
        });
    }

    async fn wait_to_reconnect(&mut self) -> Option<Order> {
        let end = Instant::now() + RECONNECT_INTERVAL;
        loop {
            let order = timeout_at(end, self.orders.recv()).await.ok()??;
            if let Some(parting) = self.refuse(order) {
                return Some(parting);
            }
        }
    }

    async fn refuse_orders_until(&mut self, mut resumed: oneshot::Receiver<()>) {
        loop {
            tokio::select! {
                biased;
                _ = &mut resumed => return,
                Some(order) = self.orders.recv() => drop(self.refuse(order)),
            }
        }
    }

    /// Gives back an order that needs no port.
    fn refuse(&mut self, order: Order) -> Option<Order> {
        match order {
            Order::Set(.., reply) | Order::Stop(reply) => _ = reply.send(Err(DeviceError::Offline)),
            Order::Listen(listener) => self.listener = Some(listener),
            parting => return Some(parting),
        }
        None
    }
}
