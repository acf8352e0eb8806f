//! Framing: `00 COBS(version, postcard payload, CRC-32 little-endian) 00`.
//!
//! COBS leaves no zero inside a frame, so a receiver regains its place at the next zero whatever
//! came before. The leading zero ends any junk on the line, which would otherwise spoil the frame.

use core::{cmp::Ordering, marker::PhantomData};

use crc::{CRC_32_ISO_HDLC, Crc, Table};
use heapless::Vec;
use postcard::ser_flavors::Flavor;
use serde::{Serialize, de::DeserializeOwned};

use crate::lengths::{self, framed_len};
use crate::{BoardMessage, PROTOCOL_VERSION, Request};

const DELIMITER: u8 = 0;
/// Each takes a kilobyte, which a host can spare for speed.
const CRC_TABLES: usize = if cfg!(target_os = "none") { 1 } else { 16 };
static CRC: Crc<u32, Table<CRC_TABLES>> = Crc::<u32, Table<CRC_TABLES>>::new(&CRC_32_ISO_HDLC);

/// The longest frame of version 1, with both delimiters.
pub const MAX_FRAME_LEN: usize = lengths::V1_FRAME;

/// One message, ready for the wire.
pub type Frame = Vec<u8, MAX_FRAME_LEN>;

/// What a frame of version 1 can carry. Sealed, because [`MAX_FRAME_LEN`] holds for these alone.
pub trait Message: Serialize + DeserializeOwned + Decodable {}
impl Message for Request {}
impl Message for BoardMessage {}

/// What a [`Decoder`] can find: a [`Message`], or a [`v2::Message`](crate::v2::Message).
pub trait Decodable: sealed::Sealed {}
impl Decodable for Request {}
impl Decodable for BoardMessage {}

pub(crate) mod sealed {
    pub trait Sealed: Sized {
        const LONGEST_FRAME: usize = super::MAX_FRAME_LEN;

        fn from_payload(version: u8, payload: &[u8]) -> Result<Self, super::DecodeError>;
    }
}

impl sealed::Sealed for Request {
    fn from_payload(version: u8, payload: &[u8]) -> Result<Self, DecodeError> {
        parse_version_1(version, payload)
    }
}

impl sealed::Sealed for BoardMessage {
    fn from_payload(version: u8, payload: &[u8]) -> Result<Self, DecodeError> {
        parse_version_1(version, payload)
    }
}

/// Why the bytes between two delimiters were not a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("frame is longer than any message")]
    TooLong,
    #[error("frame is too short to hold a version and a checksum")]
    TooShort,
    #[error("frame is not valid COBS")]
    Stuffing,
    #[error("frame fails its checksum")]
    Checksum,
    #[error("peer speaks protocol {version}, newer than this side's {PROTOCOL_VERSION}")]
    PeerNewer { version: u8 },
    #[error("peer speaks protocol {version}, older than this side's {PROTOCOL_VERSION}")]
    PeerOlder { version: u8 },
    #[error("frame is intact but does not hold a known message")]
    Malformed,
}

/// Frames a message.
pub fn encode(message: &impl Message) -> Frame {
    wrap(PROTOCOL_VERSION, message)
}

/// Puts the envelope round a payload, which must fit.
pub(crate) fn wrap<const LEN: usize>(version: u8, payload: &impl Serialize) -> Vec<u8, LEN> {
    try_wrap(version, payload).unwrap_or_else(|| unreachable!("the buffers hold any message"))
}

fn try_wrap<const LEN: usize>(version: u8, payload: &impl Serialize) -> Option<Vec<u8, LEN>> {
    let mut body = Vec::new();
    postcard::serialize_with_flavor(&(version, payload), Append(&mut body)).ok()?;
    let crc = CRC.checksum(&body);
    body.extend_from_slice(&crc.to_le_bytes()).ok()?;

    let mut frame = Vec::new();
    frame.resize(framed_len(body.len()), DELIMITER).ok()?;
    let stuffed_len = cobs::encode(&body, &mut frame[1..]);
    frame.truncate(stuffed_len + 2);
    Some(frame)
}

/// Serialises byte by byte. Postcard's own sinks call `memcpy` for each small integer, which is
/// slower on the board.
struct Append<'a>(&'a mut Vec<u8, { lengths::LONGEST_BODY }>);

impl Flavor for Append<'_> {
    type Output = ();

    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        let full = postcard::Error::SerializeBufferFull;
        self.0.push(byte).or(Err(full))
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}

/// Finds messages in a stream of bytes, in bounded memory.
#[derive(Debug)]
pub struct Decoder<M> {
    stuffed: Vec<u8, { lengths::LONGEST_FRAME - 2 }>,
    overflowed: bool,
    message: PhantomData<fn() -> M>,
}

impl<M: Decodable> Decoder<M> {
    pub const fn new() -> Self {
        Self {
            stuffed: Vec::new(),
            overflowed: false,
            message: PhantomData,
        }
    }

    /// Takes the next byte, and gives a result if that byte ends a frame.
    pub fn push(&mut self, byte: u8) -> Option<Result<M, DecodeError>> {
        if byte != DELIMITER {
            self.overflowed |= self.stuffed.push(byte).is_err();
            return None;
        }
        if self.stuffed.is_empty() && !self.overflowed {
            return None;
        }
        let result = if self.overflowed || self.stuffed.len() + 2 > M::LONGEST_FRAME {
            Err(DecodeError::TooLong)
        } else {
            decode(&mut self.stuffed)
        };
        self.stuffed.clear();
        self.overflowed = false;
        Some(result)
    }

    /// The frames that end within `bytes`. Bytes are consumed as the iterator advances.
    pub fn feed(&mut self, bytes: &[u8]) -> impl Iterator<Item = Result<M, DecodeError>> {
        let pieces = bytes.split_inclusive(|&byte| byte == DELIMITER);
        pieces.filter_map(|piece| {
            let (&last, within) = piece.split_last()?;
            self.overflowed |= self.stuffed.extend_from_slice(within).is_err();
            self.push(last)
        })
    }
}

impl<M: Decodable> Default for Decoder<M> {
    fn default() -> Self {
        Self::new()
    }
}

fn decode<M: Decodable>(stuffed: &mut [u8]) -> Result<M, DecodeError> {
    let len = cobs::decode_in_place(stuffed).map_err(|_| DecodeError::Stuffing)?;
    let (checked, crc) = stuffed[..len]
        .split_last_chunk()
        .ok_or(DecodeError::TooShort)?;
    let (&version, payload) = checked.split_first().ok_or(DecodeError::TooShort)?;
    // The checksum comes first, so that a damaged version byte is not blamed on the peer.
    if CRC.checksum(checked) != u32::from_le_bytes(*crc) {
        return Err(DecodeError::Checksum);
    }
    M::from_payload(version, payload)
}

fn parse_version_1<M: Message>(version: u8, payload: &[u8]) -> Result<M, DecodeError> {
    match version.cmp(&PROTOCOL_VERSION) {
        Ordering::Greater => Err(DecodeError::PeerNewer { version }),
        Ordering::Less => Err(DecodeError::PeerOlder { version }),
        Ordering::Equal => parse(payload),
    }
}

/// A payload must hold one value and nothing after it.
pub(crate) fn parse<T: DeserializeOwned>(payload: &[u8]) -> Result<T, DecodeError> {
    match postcard::take_from_bytes(payload) {
        Ok((value, [])) => Ok(value),
        _ => Err(DecodeError::Malformed),
    }
}
