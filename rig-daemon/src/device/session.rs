//! One connection to a device. It has no task of its own, and every wait is safe to cancel.

use std::collections::{BTreeSet, VecDeque};
use std::io::ErrorKind;
use std::sync::Arc;
use std::time::Duration;

use rig_core::device::{DeviceFile, channel};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::{Instant, sleep_until, timeout};

use super::port::Port;
use super::reader::Reader;
use super::{Address, DeviceError, Event};

/// Waking for each of a thousand lines a second would cost the most.
const SHORTEST_NAP: Duration = Duration::from_millis(4);
const READ_BYTES: usize = 16 << 10;
const REPEATS_IN_A_WATCHDOG: f64 = 3.0;

struct Outgoing {
    line: String,
    /// What the line gives the device.
    setting: Option<(String, f64)>,
}

pub struct Session {
    file: Arc<DeviceFile>,
    port: Port,
    reader: Reader,
    received: Vec<u8>,
    outbox: VecDeque<Outgoing>,
    /// What the port has yet to take of a line.
    unwritten: Vec<u8>,
    write_at: Instant,
    read_at: Instant,
    /// The channels whose preparing lines have been sent since the last stop.
    prepared: BTreeSet<String>,
    /// The latest setting, and when the watchdog needs it again.
    repeat: Option<(String, f64, Instant)>,
    /// Nothing is asked or repeated before this.
    quiet_until: Instant,
}

impl Session {
    pub async fn open(address: &Address, file: Arc<DeviceFile>) -> Result<Self, DeviceError> {
        let (port, now) = (Port::open(address, file.baud).await?, Instant::now());
        Ok(Self {
            reader: Reader::new(Arc::clone(&file), now),
            file,
            port,
            received: vec![0; READ_BYTES],
            outbox: VecDeque::new(),
            unwritten: Vec::new(),
            write_at: now,
            read_at: now,
            prepared: BTreeSet::new(),
            repeat: None,
            quiet_until: now,
        })
    }

    pub fn start(&mut self) {
        self.queue(self.file.start.clone());
    }

    /// Ahead of all else. No setting that still waits is sent.
    pub fn stop(&mut self) {
        let is_of_start =
            |it: &Outgoing| it.setting.is_none() && self.file.start.contains(&it.line);
        let starting = Vec::from_iter(self.outbox.drain(..).filter(is_of_start));
        (self.repeat, self.prepared) = Default::default();
        self.queue(self.file.stop.clone());
        self.outbox.extend(starting);
    }

    fn queue(&mut self, lines: Vec<String>) {
        let plain = |line| Outgoing {
            line,
            setting: None,
        };
        self.outbox.extend(lines.into_iter().map(plain));
    }

    pub fn set(&mut self, name: &str, value: f64) {
        let Some(setter) = self.file.set.get(name).filter(|_| value.is_finite()) else {
            return;
        };
        let drives = [channel::DUTY, channel::SPEED];
        if drives.contains(&name) {
            self.prepared
                .retain(|it| it == name || !drives.contains(&it.as_str()));
        }
        // A ramp must not queue up behind a slow device.
        let is_stale = |it: &Outgoing| it.setting.as_ref().is_some_and(|it| it.0 == name);
        let was_waiting = self.outbox.iter().any(is_stale);
        let is_first = self.prepared.insert(name.into());
        let preparing = |it: &Outgoing| setter.send.contains(&it.line);
        let is_first = is_first || (was_waiting && self.outbox.iter().any(preparing));
        self.outbox.retain(|it| !is_stale(it));
        let setting = Some((name.to_owned(), setter.rounded(value)));
        let lines = setter.lines(value, is_first);
        self.outbox.extend(lines.map(|line| Outgoing {
            line,
            setting: setting.clone(),
        }));
        self.repeat = self.file.watchdog_s().map(|watchdog_s| {
            let interval = Duration::from_secs_f64(watchdog_s / REPEATS_IN_A_WATCHDOG);
            (name.into(), value, Instant::now() + interval)
        });
    }

    /// Does as a host that has died, and then goes on asking but repeats nothing.
    pub fn fall_silent_for(&mut self, time: Duration) {
        (self.repeat, self.quiet_until) = (None, Instant::now() + time);
    }

    /// Whether every line has been written.
    pub fn is_flushed(&self) -> bool {
        self.outbox.is_empty() && self.unwritten.is_empty()
    }

    /// Writes, asks and reads until something has happened, or the last line has been written.
    pub async fn next(&mut self) -> Result<Vec<Event>, DeviceError> {
        loop {
            let now = Instant::now();
            if let Some((name, value, _)) = self.repeat.take_if(|it| it.2 <= now) {
                self.set(&name, value);
            }
            let ask = self
                .reader
                .next_ask()
                .map(|(at, read)| (at.max(self.quiet_until), read));
            let write_at = match self.is_flushed() {
                true => ask.map(|(at, _)| at.max(self.write_at)),
                false => Some(self.write_at),
            };
            if write_at.is_some_and(|it| it <= now) {
                match self.write_next(ask.map(|it| it.1), now).await? {
                    Some(events) => return Ok(events),
                    None => continue,
                }
            }
            let deadlines = [
                write_at,
                self.reader.deadline(),
                self.repeat.as_ref().map(|it| it.2),
            ];
            let deadline = deadlines.into_iter().flatten().min();
            let read = async {
                if self.read_at > now {
                    sleep_until(self.read_at).await;
                }
                self.port.stream().read(&mut self.received).await
            };
            let events = tokio::select! {
                biased;
                length = read => match length.map_err(DeviceError::Unplugged)? {
                    0 => return Err(DeviceError::Unplugged(ErrorKind::UnexpectedEof.into())),
                    length => {
                        self.read_at = Instant::now() + SHORTEST_NAP;
                        self.reader.receive(&self.received[..length], Instant::now())?
                    }
                },
                () = sleep_until(deadline.unwrap_or(now)), if deadline.is_some() => {
                    self.reader.expire(Instant::now())?
                }
            };
            if !events.is_empty() {
                return Ok(events);
            }
        }
    }

    /// A line that waits, or else the question for `ask`. Nothing comes of a question yet.
    async fn write_next(
        &mut self,
        ask: Option<usize>,
        now: Instant,
    ) -> Result<Option<Vec<Event>>, DeviceError> {
        let mut events = Some(Vec::new());
        if self.unwritten.is_empty() {
            let line = match (self.outbox.pop_front(), ask) {
                (Some(Outgoing { line, setting }), _) => {
                    events = Some(Vec::from_iter(
                        setting.map(|(name, value)| Event::Set(name, value)),
                    ));
                    line
                }
                (None, Some(read)) => {
                    self.reader.note_ask(read, now);
                    (events, self.read_at) = (None, now);
                    self.file.read[read].ask.clone().unwrap_or_default()
                }
                (None, None) => return Ok(None),
            };
            self.unwritten = (line + &self.file.line_ending).into();
        }
        let patience = Duration::from_secs_f64(self.file.timeout.0);
        while !self.unwritten.is_empty() {
            let written = timeout(patience, self.port.stream().write(&self.unwritten)).await;
            let length = written.map_err(|_| DeviceError::Blocked)?;
            self.unwritten
                .drain(..length.map_err(DeviceError::Unplugged)?);
        }
        self.write_at = Instant::now() + Duration::from_secs_f64(self.file.gap.0);
        Ok(events)
    }

    /// Writes every line that waits, and reads nothing.
    pub async fn flush(&mut self) -> Result<(), DeviceError> {
        while !self.is_flushed() {
            sleep_until(self.write_at).await;
            self.write_next(None, Instant::now()).await?;
        }
        Ok(())
    }

    pub async fn close(mut self) -> Result<(), DeviceError> {
        let flushed = self.flush().await;
        let may_hang = flushed.is_err() || self.reader.has_fallen_silent();
        self.port.close(may_hang).await;
        flushed
    }
}
