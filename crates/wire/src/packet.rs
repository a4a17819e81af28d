//! Datagrams from the origin to the player.

use crate::codec::{Decoded, Field, get, record, require, tagged, take};
use crate::{Bitrate, DecodeError, Instant, MediaTime, Span};

/// The most bytes that a packet adds to a media body, or to the body that a parity shard protects.
pub const MAX_PACKET_HEADER: usize = 16;
/// The most media packets in a parity block, and the most parity packets.
pub const MAX_BLOCK_PACKETS: u8 = 64;

const MEDIA: u8 = 1;
const PARITY: u8 = 2;
const PADDING: u8 = 3;
const STATUS: u8 = 4;

/// One datagram.
#[derive(Clone, Debug, PartialEq)]
pub struct Packet<'a> {
    /// Counts the connection's packets from zero. What is resent gets a new number.
    pub number: u32,
    /// When it was sent.
    pub stamp: Stamp,
    /// What it carries.
    pub payload: Payload<'a>,
}

/// The origin's clock in milliseconds, modulo 2¹⁶.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp(pub u16);

impl Stamp {
    /// The stamp of a clock reading.
    pub fn at(now: Instant) -> Self {
        Self((now.as_micros() / 1000) as u16)
    }

    /// The time since `earlier`, if that is under 32 s either way.
    pub fn since(self, earlier: Self) -> Span {
        Span::millis((self.0.wrapping_sub(earlier.0) as i16).into())
    }
}

/// What a packet carries.
#[derive(Clone, Debug, PartialEq)]
pub enum Payload<'a> {
    /// An encoded [`Body`](crate::Body).
    Media(&'a [u8]),
    /// A Reed–Solomon recovery shard.
    Parity(Block, &'a [u8]),
    /// Padding of this many bytes, sent to probe the bandwidth.
    Filler(usize),
    /// The origin's figures.
    Status(Status),
}

/// A parity packet's place. A block is `data` media packets and then `parity` parity packets, numbered in a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    /// Media packets in the block.
    pub data: u8,
    /// Parity packets in the block.
    pub parity: u8,
    /// Which of the parity packets this is.
    pub index: u8,
}
record!(Block { data, parity, index });

/// The state of the origin's rate controller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RateState {
    /// Nothing is in flight.
    #[default]
    Paused,
    /// Looking for the link's rate.
    SlowStart,
    /// Following the link's rate.
    Steady,
    /// Backing off.
    Congested,
}
tagged!(RateState { 0 => Paused, 1 => SlowStart, 2 => Steady, 3 => Congested });

impl RateState {
    /// Its name in figures and logs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Paused => "paused",
            Self::SlowStart => "slow-start",
            Self::Steady => "steady",
            Self::Congested => "congested",
        }
    }
}

/// What the origin knows of the connection.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Status {
    /// The rate controller's state.
    pub state: RateState,
    /// The congestion window in bytes.
    pub window: usize,
    /// The estimate of what the link delivers.
    pub rate: Bitrate,
    /// The smoothed round trip.
    pub rtt: Span,
    /// Parity packets per thousand media packets.
    pub redundancy: u16,
    /// Whether symbiotic throttling holds the stream at its frugal rate.
    pub frugal: bool,
    /// Video frames sent on this connection.
    pub frames_sent: u32,
    /// Where a live feed has got to.
    pub live: Option<Edge>,
}
record!(Status { state, window, rate, rtt, redundancy, frugal, frames_sent, live });

/// The part of a live feed that can be played.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Edge {
    /// The oldest moment that the origin holds.
    pub start: MediaTime,
    /// The newest frame.
    pub newest: MediaTime,
    /// How long before this packet's arrival that frame reached the origin: the encoder's time, and half a round trip.
    pub delay: Span,
}
record!(Edge { start, newest, delay });

impl<'a> Packet<'a> {
    /// The datagram's bytes.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.append_to(&mut out);
        out
    }

    /// Appends those bytes to `out`. A media packet's body comes last, so more of it may be appended.
    pub fn append_to(&self, out: &mut Vec<u8>) {
        out.push(match self.payload {
            Payload::Media(_) => MEDIA,
            Payload::Parity(..) => PARITY,
            Payload::Filler(_) => PADDING,
            Payload::Status(_) => STATUS,
        });
        self.number.put(out);
        out.extend(self.stamp.0.to_le_bytes());
        match &self.payload {
            Payload::Media(body) => out.extend_from_slice(body),
            Payload::Parity(block, shard) => {
                block.put(out);
                out.extend_from_slice(shard);
            }
            Payload::Filler(len) => out.resize(out.len() + len, 0),
            Payload::Status(status) => status.put(out),
        }
    }

    /// Reads a datagram.
    pub fn decode(datagram: &'a [u8]) -> Decoded<Self> {
        Self::decode_with_rest(datagram).map(|(packet, _)| packet)
    }

    /// Also gives the bytes after a status packet's last field.
    pub(crate) fn decode_with_rest(mut datagram: &'a [u8]) -> Decoded<(Self, &'a [u8])> {
        let input = &mut datagram;
        let tag: u8 = get(input)?;
        let number: u32 = get(input)?;
        require(number < u32::MAX)?;
        let stamp = take(input, 2)?;
        let payload = match tag {
            MEDIA => Payload::Media(input),
            PARITY => {
                let block: Block = get(input)?;
                let sizes = 1..=MAX_BLOCK_PACKETS;
                require(sizes.contains(&block.data) && sizes.contains(&block.parity) && block.index < block.parity)?;
                require(number >= u32::from(block.data + block.index))?;
                Payload::Parity(block, input)
            }
            PADDING => Payload::Filler(input.len()),
            STATUS => Payload::Status(get(input)?),
            _ => return Err(DecodeError::UnknownTag),
        };
        Ok((Self { number, stamp: Stamp(u16::from_le_bytes([stamp[0], stamp[1]])), payload }, datagram))
    }
}
