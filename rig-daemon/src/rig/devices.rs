//! A handle on a rig's devices. An order is on its way once it is given, whether or not its result
//! is awaited.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{join_all, try_join_all};
use rig_core::device::{Device, Devices};
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep};
use tracing::Instrument;

use super::cause::Cause;
use super::keeper::{Keeper, News, Order, Reply};
use super::status::{Condition, Latest, Published};
use crate::device::{Address, DeviceError};

const POLL_INTERVAL: Duration = Duration::from_millis(5);
/// A setting has taken effect once it reads within this fraction of its value, and this much more.
const SETTING_FRACTION: f64 = 0.02;
const SETTING_MARGIN: f64 = 0.05;
/// A bench supply cannot pull its output down, so a lower setting may take so many of its `timeout`.
const TIMEOUTS_TO_SETTLE: f64 = 10.0;

#[derive(Debug, Clone)]
pub struct DeviceLinks {
    pub devices: Arc<Devices>,
    /// For each but a board that watches.
    keepers: Vec<mpsc::UnboundedSender<Order>>,
    published: Published,
}

/// Whether `read` shows that a channel has reached the value that it was `set` to.
pub fn has_reached(set: f64, read: f64) -> bool {
    (read - set).abs() <= SETTING_FRACTION * set.abs() + SETTING_MARGIN
}

impl DeviceLinks {
    pub fn start(
        devices: Devices,
        addresses: Vec<Address>,
        published: Published,
        runtime: &Handle,
    ) -> Self {
        let start = |(index, address): (usize, Address)| {
            let (keeper, orders) = mpsc::unbounded_channel();
            let (device, published, listener) = (devices[index].clone(), published.clone(), None);
            let task = Keeper {
                index,
                device,
                address,
                orders,
                published,
                listener,
            };
            runtime.spawn(task.run().in_current_span());
            keeper
        };
        let keepers = addresses.into_iter().enumerate().map(start).collect();
        let devices = devices.into();
        Self {
            devices,
            keepers,
            published,
        }
    }

    /// Gives an order to each that `is_meant`.
    fn order<Meant: Fn(&Device) -> bool, Make: FnMut(Reply) -> Order>(
        &self,
        is_meant: Meant,
        mut order: Make,
    ) -> impl Future<Output = Result<(), Cause>> + Send + use<Meant, Make> {
        let meant = self
            .devices
            .iter()
            .zip(&self.keepers)
            .filter(|it| is_meant(it.0));
        let replies = meant.map(|(device, keeper)| {
            let ((reply, replied), name) = (oneshot::channel(), device.name.clone());
            keeper.send(order(reply)).ok();
            async move {
                let result = replied.await.unwrap_or(Err(DeviceError::Offline));
                result.map_err(|error| Cause::Device(name, error))
            }
        });
        let replies = join_all(replies);
        async { replies.await.into_iter().collect() }
    }

    pub fn set(
        &self,
        channel: &str,
        value: f64,
    ) -> impl Future<Output = Result<(), Cause>> + use<> {
        let (name, channel) = (channel.to_owned(), channel.to_owned());
        self.order(
            move |it| it.file.sets(&name),
            move |reply| Order::Set(channel.clone(), value, reply),
        )
    }

    pub fn stop(
        &self,
        is_meant: fn(&Device) -> bool,
    ) -> impl Future<Output = Result<(), Cause>> + use<> {
        self.order(
            move |it| is_meant(it) && !it.file.stop.is_empty(),
            Order::Stop,
        )
    }

    /// Stops them, and closes their ports for good.
    pub async fn leave(&self) -> Result<(), Cause> {
        let meters = self.order(|it| it.file.stop.is_empty(), Order::Leave);
        tokio::join!(
            self.order(|it| !it.file.stop.is_empty(), Order::Leave),
            meters
        )
        .0
    }

    /// Frees the driver's port until the result is dropped.
    pub async fn release_driver(&self) -> Vec<oneshot::Sender<()>> {
        let mut holds = Vec::new();
        let released = self.order(
            |it| it.file.drives(),
            |reply| {
                let (hold, resumed) = oneshot::channel();
                holds.push(hold);
                Order::Release(reply, resumed)
            },
        );
        released.await.ok();
        holds
    }

    /// All that they say from now on, and a way for a board that watches to add to it.
    pub fn listen(&self) -> (mpsc::UnboundedSender<News>, mpsc::UnboundedReceiver<News>) {
        let (teller, news) = mpsc::unbounded_channel();
        (self.keepers.iter()).for_each(|keeper| _ = keeper.send(Order::Listen(teller.clone())));
        (teller, news)
    }

    /// Waits for any that is connecting.
    pub async fn check(&self) -> Result<(), Cause> {
        let mut snapshot = self.published.subscribe();
        let settled = snapshot.wait_for(|it| {
            it.devices
                .iter()
                .all(|it| it.condition != Condition::Connecting)
        });
        let snapshot = settled.await.map_err(|_| Cause::Shutdown)?;
        snapshot
            .devices
            .iter()
            .try_for_each(|device| match &device.condition {
                Condition::Offline(why) => Err(Cause::DeviceOffline(why.clone())),
                _ => Ok(()),
            })
    }

    /// Returns once each value has taken effect.
    pub async fn apply(&self, settings: &BTreeMap<String, f64>) -> Result<(), Cause> {
        let applied = settings
            .iter()
            .map(|(channel, value)| self.apply_one(channel, *value));
        try_join_all(applied).await.map(drop)
    }

    /// By its own reading of the channel where there is one, or else by any answer that it gives later.
    async fn apply_one(&self, channel: &str, value: f64) -> Result<(), Cause> {
        self.set(channel, value).await?;
        let (sent_at, set) = (
            Instant::now(),
            self.devices
                .setter_of(channel)
                .map_or(value, |it| it.rounded(value)),
        );
        let Some(index) = self.devices.iter().position(|it| it.file.sets(channel)) else {
            return Ok(());
        };
        let Device { name, file, .. } = &self.devices[index];
        let is_asked = file.read.iter().any(|it| it.ask.is_some());
        loop {
            self.check().await?;
            let latest = self.published.borrow().devices[index].latest.clone();
            let is_fresh = |it: &&Latest| it.since >= sent_at;
            let read = latest.get(channel).filter(is_fresh).map(|it| it.value);
            let has_taken_effect = match file.reads(channel) {
                true => read.is_some_and(|it| has_reached(set, it)),
                false => !is_asked || latest.values().any(|it| is_fresh(&it)),
            };
            if has_taken_effect {
                return Ok(());
            }
            let every_s = file.read.iter().map(|it| it.every_s()).fold(0.0, f64::max);
            if sent_at.elapsed().as_secs_f64() > every_s + TIMEOUTS_TO_SETTLE * file.timeout.0 {
                let channel = channel.to_owned();
                let error = match read {
                    Some(read) => DeviceError::NotReached { channel, set, read },
                    None => DeviceError::Silent(channel),
                };
                return Err(Cause::Device(name.clone(), error));
            }
            sleep(POLL_INTERVAL).await;
        }
    }

    /// Whether a device's channel, by its recorded name, has a reading that is not overdue.
    pub fn is_silent(&self, recorded: &str) -> bool {
        let snapshot = self.published.borrow();
        self.devices
            .iter()
            .zip(&snapshot.devices)
            .any(|(device, state)| {
                let mut channels = device.file.read.iter().flat_map(|it| it.line.channels());
                let is_meant =
                    |it: &str| self.devices.recorded_name(it).as_deref() == Some(recorded);
                channels.any(|it| is_meant(it) && !state.latest.contains_key(it))
            })
    }
}
