//! Requests and telemetry over a serial port, on this machine or another.
//!
//! A [`Link`] has no task of its own: it reads only while its owner waits on it. So if the owner
//! hangs, the heartbeat stops and the board stops the motor. Every method is safe to cancel;
//! the next frame's leading delimiter closes one that was half sent.

mod compat;
pub(crate) mod conformance;
mod convert;
mod error;
mod queue_forecast;
mod segments;
mod serial;
mod speed_loop;
mod tcp;
mod transport;
mod usb;
mod wiring;

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::Path;
use std::time::Duration;

use firmware_proto::{
    Batch, DecodeError, Decoder, Frame, Identity, PROTOCOL_VERSION, Reply, Request, Response, v2,
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::timeout;

pub use compat::program;
pub(crate) use convert::{Telemetry, board_info, reading};
pub use error::LinkError;
/// What every version of the protocol has in common, for the link's owner to command a board with.
pub(crate) use firmware_proto::{
    BAUD_RATE, Command, Fault, HEARTBEAT_TIMEOUT_MS, MIN_BAUD_RATE, Refusal, SAMPLES_PER_BATCH,
    SEGMENTS_PER_REQUEST, Segment, State, Status,
};
pub(crate) use queue_forecast::{HOLD_AHEAD_TICKS, HOLD_TICKS, would_starve};
pub(crate) use segments::{loading, segments_of};
pub(crate) use tcp::address as tcp_address;
pub(crate) use transport::Transport;
pub(crate) use usb::{port_of as usb_port_of, serial_number as usb_serial_number};

/// Several tries fit in the board's heartbeat timeout.
const RETRY_INTERVAL: Duration = Duration::from_millis(40);
/// About a second in all, which also covers a board that opening the port has reset.
const TRIES: u32 = 25;
/// A board or a proxy that drops frames of version 2 delays each connection by this many tries.
const OFFER_TRIES: u32 = 4;
/// Ten seconds of telemetry. Only a board that sends unasked gets this far ahead of its owner.
const MAX_BATCHES: usize = 1000;
const READ_BYTES: usize = 4096;

pub struct Link {
    port: Box<dyn Transport>,
    /// Kept here, since each future that reads would otherwise hold a buffer of its own.
    received: Vec<u8>,
    decoder: Decoder<v2::BoardMessage>,
    request_id: u32,
    /// The request under way is of a version that the board may not know.
    offering: bool,
    reply: Option<Reply>,
    /// What came with that reply, if it was one that version 2 adds.
    report: Option<v2::Report>,
    is_version_2: bool,
    batches: Vec<v2::Batch>,
    damaged_frames: u64,
    since_intact_frame: Noise,
    opening: tcp::Opening,
}

#[derive(Default)]
struct Noise {
    bytes: usize,
    frames: usize,
}

/// A serial port, `usb://SERIAL` or `tcp://HOST:PORT`.
pub(crate) async fn open(path: &Path, baud: u32) -> Result<Box<dyn Transport>, LinkError> {
    let unreachable = |error: io::Error| LinkError::Unusable(path.into(), error.into());
    Ok(match tcp::address(path) {
        Some(address) => Box::new(tcp::open(address).await.map_err(unreachable)?),
        None => Box::new(serial::open(path, baud)?),
    })
}

impl Link {
    /// Opens the port and greets the board, which stops anything it was doing.
    /// The identity's `protocol_version` is the newest that both ends speak.
    pub async fn connect(path: &Path) -> Result<(Self, Identity), LinkError> {
        Self::connect_at(path, BAUD_RATE).await
    }

    pub(crate) async fn connect_at(path: &Path, baud: u32) -> Result<(Self, Identity), LinkError> {
        let mut link = Self {
            port: open(path, baud).await?,
            received: vec![0; READ_BYTES],
            decoder: Decoder::new(),
            // Random, so that no reply to an earlier connection can match.
            request_id: RandomState::new().hash_one(()) as u32,
            offering: false,
            reply: None,
            report: None,
            is_version_2: false,
            batches: Vec::new(),
            damaged_frames: 0,
            since_intact_frame: Noise::default(),
            opening: tcp::Opening::default(),
        };
        let greeted = link.greet().await;
        if tcp::address(path).is_some() && link.opening.is_telnet() {
            return Err(LinkError::telnet(path));
        }
        let mut identity = greeted?;
        identity.protocol_version = link.agree_version().await?;
        link.is_version_2 = identity.protocol_version == v2::VERSION;
        link.batches.clear();
        Ok((link, identity))
    }

    /// Has the board execute `command` exactly once, and returns its status afterwards.
    pub async fn command(&mut self, command: Command) -> Result<Status, LinkError> {
        match self.request(command).await? {
            Response::Status(status) => Ok(status),
            Response::Identity(_) => Err(LinkError::Garbled),
        }
    }

    /// Collects telemetry for `patience`, or until `enough_batches` are waiting.
    pub async fn listen(
        &mut self,
        patience: Duration,
        enough_batches: usize,
    ) -> Result<(), LinkError> {
        let collect = async {
            while self.batches.len() < enough_batches {
                self.receive().await?;
            }
            Ok(())
        };
        timeout(patience, collect).await.unwrap_or(Ok(()))
    }

    /// The telemetry so far, without its record of limiting.
    pub fn take_batches(&mut self) -> Vec<Batch> {
        self.batches.drain(..).map(v2::Batch::into_plain).collect()
    }

    pub(crate) fn take_telemetry(&mut self) -> Vec<Telemetry> {
        self.batches.drain(..).map(convert::telemetry).collect()
    }

    pub fn take_damaged_frames(&mut self) -> u64 {
        std::mem::take(&mut self.damaged_frames)
    }

    async fn greet(&mut self) -> Result<Identity, LinkError> {
        match self.request(Command::Hello).await? {
            Response::Identity(identity) => Ok(identity),
            Response::Status(_) => Err(LinkError::Garbled),
        }
    }

    /// Offers version 2, by asking for limiting.
    async fn agree_version(&mut self) -> Result<u8, LinkError> {
        let offer = v2::encode(&v2::Request::EnableEasing { id: self.next_id() });
        self.offering = true;
        let answer = self.ask(&offer, OFFER_TRIES).await;
        self.offering = false;
        match answer {
            Ok(Some(_)) => Ok(v2::VERSION),
            Err(LinkError::Refused(_)) => Ok(PROTOCOL_VERSION),
            // It may be the replies that were lost, so make sure that limiting is off.
            Ok(None) => self.greet().await.and(Ok(PROTOCOL_VERSION)),
            Err(error) => Err(error),
        }
    }

    async fn request(&mut self, command: Command) -> Result<Response, LinkError> {
        let frame = self.next_frame(command);
        self.insist(&frame).await
    }

    async fn insist(&mut self, frame: &[u8]) -> Result<Response, LinkError> {
        if let Some(response) = self.ask(frame, TRIES).await? {
            return Ok(response);
        }
        // A board that falls silent in mid-frame leaves part of one frame behind.
        let noise = &self.since_intact_frame;
        let error = match noise.frames > 1 || noise.bytes > v2::MAX_FRAME_LEN {
            true => LinkError::Garbled,
            false => LinkError::Silent,
        };
        // A board that cannot be heard may still hear, and then the retries have kept it running.
        let stop = self.next_frame(Command::Stop);
        timeout(RETRY_INTERVAL, self.exchange(&stop)).await.ok();
        Err(error)
    }

    /// `None` if no try was answered.
    async fn ask(&mut self, frame: &[u8], tries: u32) -> Result<Option<Response>, LinkError> {
        for _ in 0..tries {
            if let Ok(reply) = timeout(RETRY_INTERVAL, self.exchange(frame)).await {
                return reply?.result.map(Some).map_err(|refusal| match refusal {
                    // The board counts from someone else's id, and would refuse even a stop.
                    Refusal::Stale => LinkError::TakenOver,
                    refusal => LinkError::Refused(refusal),
                });
            }
        }
        Ok(None)
    }

    fn next_id(&mut self) -> u32 {
        self.request_id = self.request_id.wrapping_add(1);
        (self.reply, self.report) = (None, None);
        self.request_id
    }

    fn next_frame(&mut self, command: Command) -> Frame {
        let id = self.next_id();
        firmware_proto::encode(&Request { id, command })
    }

    async fn exchange(&mut self, frame: &[u8]) -> Result<Reply, LinkError> {
        // No flush: it would block the thread in `tcdrain`.
        self.port
            .write_all(frame)
            .await
            .map_err(LinkError::Unplugged)?;
        loop {
            if let Some(reply) = self.reply.take() {
                return Ok(reply);
            }
            self.receive().await?;
        }
    }

    async fn receive(&mut self) -> Result<(), LinkError> {
        let read = self.port.read(&mut self.received).await;
        let length = read.map_err(LinkError::Unplugged)?;
        if length == 0 {
            return Err(LinkError::Unplugged(io::ErrorKind::UnexpectedEof.into()));
        }
        self.opening.note(&self.received[..length]);
        let mut from = 0;
        while from < length {
            // As far as the next delimiter, and so one frame at most.
            let rest = &self.received[from..length];
            let piece = memchr::memchr(0, rest).map_or(rest, |end| &rest[..=end]);
            from += piece.len();
            self.since_intact_frame.bytes += piece.len();
            let frame = self.decoder.feed(piece).next();
            match frame {
                None => {}
                Some(Ok(message)) => self.keep(message),
                Some(Err(DecodeError::PeerNewer { version })) => {
                    return Err(LinkError::BoardNewer(version));
                }
                Some(Err(DecodeError::PeerOlder { version })) => {
                    return Err(LinkError::BoardOlder(version));
                }
                Some(Err(_)) => {
                    self.damaged_frames += 1;
                    self.since_intact_frame.frames += 1;
                }
            }
        }
        Ok(())
    }

    fn keep(&mut self, message: v2::BoardMessage) {
        self.since_intact_frame = Noise::default();
        match message {
            v2::BoardMessage::Telemetry(batch) if self.batches.len() < MAX_BATCHES => {
                self.batches.push(batch);
            }
            v2::BoardMessage::Reply(reply) if self.is_awaited(&reply) => self.reply = Some(reply),
            v2::BoardMessage::Report { id, report } if id == self.request_id => {
                let result = Ok(Response::Status(report.status));
                (self.reply, self.report) = (Some(Reply { id, result }), Some(report));
            }
            v2::BoardMessage::WiringRefused { id, .. } if id == self.request_id => {
                let result = Err(Refusal::WrongVersion);
                self.reply = Some(Reply { id, result });
            }
            _ => {}
        }
    }

    /// A board cannot read the id in a frame of a version that it does not know.
    fn is_awaited(&self, reply: &Reply) -> bool {
        match reply.result {
            Err(Refusal::WrongVersion) if self.offering => true,
            Err(Refusal::WrongVersion) if reply.id == 0 => false,
            _ => reply.id == self.request_id,
        }
    }
}

impl Drop for Link {
    /// Closing a port waits up to 30 s for output that a hung board will never take.
    fn drop(&mut self) {
        self.port.discard_output();
    }
}
