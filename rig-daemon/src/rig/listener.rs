//! What a run hears of its rig's devices: their channels, their failures, and its guards.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use rig_core::data::{ChannelSample, Guard, Sample};
use rig_core::device::{Device, Devices, channel};
use tokio::sync::mpsc;
use tokio::time::Instant;

use super::cause::Cause;
use super::devices::{DeviceLinks, has_reached};
use super::keeper::News;
use super::recorder::Recorder;
use crate::device::{DeviceError, Event, Reading};

/// A channel that is only set is recorded this often.
const SETTING_INTERVAL_S: f64 = 0.02;
/// A supply that reads under this fraction of its setting so many times in a row is limiting.
/// Fewer may be the inrush of a step.
const LIMITING_FRACTION: f64 = 0.93;
const LIMITING_READINGS: u8 = 3;

/// What a player must know of.
pub enum Heard {
    /// With the index of its device.
    Reading(usize, Reading),
    DamagedLine(usize),
}

pub struct Listener {
    devices: Arc<Devices>,
    news: mpsc::UnboundedReceiver<News>,
    unheard: VecDeque<News>,
    guards: Vec<Guard>,
    /// Readings that have yet to be given a time in the run.
    unplaced: Vec<(String, Instant, f64)>,
    /// The latest moment whose time in the run is known.
    synced: Option<(Instant, f64)>,
    settings: BTreeMap<String, f64>,
    settings_recorded_s: f64,
    /// Counted once the supply has reached its setting.
    low_readings: Option<u8>,
}

impl Listener {
    /// Also returns a way to add to what it hears.
    pub fn new(links: &DeviceLinks, guards: Vec<Guard>) -> (Self, mpsc::UnboundedSender<News>) {
        let (teller, news) = links.listen();
        let listener = Self {
            devices: Arc::clone(&links.devices),
            news,
            unheard: VecDeque::new(),
            guards,
            unplaced: Vec::new(),
            synced: None,
            settings: BTreeMap::new(),
            settings_recorded_s: f64::MIN,
            low_readings: None,
        };
        (listener, teller)
    }

    /// Waits until there is something to take.
    pub async fn wait(&mut self) {
        if !self.unheard.is_empty() {
            return;
        }
        match self.news.recv().await {
            Some(news) => self.unheard.push_back(news),
            None => std::future::pending().await,
        }
    }

    /// All that has come, or why the run cannot go on.
    pub fn take(&mut self, recorder: &mut Recorder) -> Result<Vec<Heard>, Cause> {
        let (devices, mut heard) = (Arc::clone(&self.devices), Vec::new());
        while let Some((index, events)) = self
            .unheard
            .pop_front()
            .or_else(|| self.news.try_recv().ok())
        {
            let device = &devices[index];
            let blame = |error| Cause::Device(device.name.clone(), error);
            for event in events.map_err(blame)? {
                match event {
                    Event::Reading(reading) => {
                        self.note(device, &reading)?;
                        heard.push(Heard::Reading(index, reading));
                    }
                    Event::Text { line, is_damaged } => {
                        recorder.log(&device.name, &line);
                        heard.extend(is_damaged.then_some(Heard::DamagedLine(index)));
                    }
                    Event::Overdue(read, error) if self.is_needed(device, read) => {
                        return Err(blame(error));
                    }
                    Event::Overdue(..) => {}
                    Event::Restarted => return Err(blame(DeviceError::Restarted)),
                    Event::Set(channel, value) => {
                        self.low_readings.take_if(|_| channel == channel::SUPPLY_V);
                        self.settings.insert(channel, value);
                    }
                }
            }
        }
        if self.synced.is_none() {
            for (name, _, value) in self.unplaced.drain(..) {
                check(&self.guards, |channel| (channel == name).then_some(value))?;
            }
        }
        Ok(heard)
    }

    /// Drops what was read before the supply came on, and checks the guards on what stands now.
    pub fn begin(&mut self, latest: &BTreeMap<String, f64>) -> Result<(), Cause> {
        while let Ok((index, mut events)) = self.news.try_recv() {
            if let Ok(events) = &mut events {
                events.retain(|it| !matches!(it, Event::Reading(_) | Event::Overdue(..)));
            }
            self.unheard.push_back((index, events));
        }
        check(&self.guards, |channel| latest.get(channel).copied())
    }

    /// The next samples count their time from zero again.
    pub fn restart_clock(&mut self) {
        (self.synced, self.settings_recorded_s) = (None, f64::MIN);
    }

    /// What the rig's supply has been set to in this run, and its name.
    pub fn supply(&self) -> Option<(String, f64)> {
        let supply = self
            .devices
            .iter()
            .find(|it| it.file.sets(channel::SUPPLY_V))?;
        Some((supply.name.clone(), *self.settings.get(channel::SUPPLY_V)?))
    }

    fn is_needed(&self, device: &Device, read: usize) -> bool {
        let read = &device.file.read[read];
        let is_guarded = |channel: &str| {
            let name = self
                .devices
                .recorded_name(channel)
                .unwrap_or(channel.into());
            self.guards.iter().any(|it| it.channel == name)
        };
        // The profile's limits guard these.
        let is_limited =
            |it| [channel::CURRENT, channel::BUS].contains(&it) && self.devices.driver().is_some();
        read.is_vital()
            || read
                .line
                .channels()
                .any(|it| is_guarded(it) || is_limited(it))
    }

    fn note(&mut self, device: &Device, reading: &Reading) -> Result<(), Cause> {
        for (channel, &value) in device.file.read[reading.read]
            .line
            .channels()
            .zip(&reading.values)
        {
            if channel == channel::SUPPLY_V {
                self.check_supply(value)?;
            }
            let name = self.devices.recorded_name(channel);
            self.unplaced
                .extend(name.map(|name| (name, reading.at, value)));
        }
        Ok(())
    }

    fn check_supply(&mut self, read_v: f64) -> Result<(), Cause> {
        let Some((name, set_v)) = self.supply() else {
            return Ok(());
        };
        self.low_readings = match self.low_readings {
            Some(count) if read_v < LIMITING_FRACTION * set_v => Some(count + 1),
            count => count
                .and(Some(0))
                .or(has_reached(set_v, read_v).then_some(0)),
        };
        let read_v = Some(read_v);
        match self.low_readings >= Some(LIMITING_READINGS) {
            true => Err(Cause::Device(
                name,
                DeviceError::CurrentLimit { set_v, read_v },
            )),
            false => Ok(()),
        }
    }

    /// Records the channels up to `now`, a moment and its time in the run, and checks every guard.
    pub fn record(
        &mut self,
        now: (Instant, f64),
        samples: &[Sample],
        recorder: &mut Recorder,
    ) -> Result<(), Cause> {
        let (then, then_s) = self.synced.replace(now).unwrap_or((now.0, 0.0));
        // The run's clock may be a sped-up board's, or a slow emulator's.
        let rate = (now.1 - then_s) / (now.0 - then).as_secs_f64().max(1e-6);
        let mut broken = Ok(());
        for (name, at, value) in self.unplaced.drain(..) {
            let time_s = (then_s + rate * (at - then).as_secs_f64()).min(now.1);
            broken = broken.and(check(&self.guards, |channel| {
                (channel == name).then_some(value)
            }));
            recorder.add_reading(name, ChannelSample::new(time_s, value));
        }
        if now.1 >= self.settings_recorded_s + SETTING_INTERVAL_S {
            self.settings_recorded_s = now.1;
            let unread = self
                .settings
                .iter()
                .filter(|it| self.devices.read_of(it.0).is_none());
            for (name, value) in
                unread.filter_map(|(it, value)| Some((self.devices.recorded_name(it)?, *value)))
            {
                recorder.add_reading(name, ChannelSample::new(now.1, value));
            }
        }
        broken.and(
            (samples.iter())
                .try_for_each(|it| check(&self.guards, |name| it.reading.value_of(name))),
        )
    }
}

fn check(guards: &[Guard], value_of: impl Fn(&str) -> Option<f64>) -> Result<(), Cause> {
    for guard in guards {
        let allowed = guard.min.unwrap_or(f64::MIN)..=guard.max.unwrap_or(f64::MAX);
        if let Some(value) = value_of(&guard.channel).filter(|it| !allowed.contains(it)) {
            let (channel, bound) = (
                guard.channel.clone(),
                value.clamp(*allowed.start(), *allowed.end()),
            );
            return Err(Cause::Guard {
                channel,
                value,
                bound,
            });
        }
    }
    Ok(())
}
