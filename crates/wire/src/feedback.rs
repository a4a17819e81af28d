//! Datagrams from the player to the origin. Each repeats the whole wanted state, so any of them may be lost.

use std::ops::Range;

use crate::codec::{Decoded, Field, get, record, require};
use crate::{Bitrate, Choices, DecodeError, FrameRate, MediaTime, Span, Speed};

/// The most ranges of packet numbers in one message.
pub const MAX_ARRIVAL_RANGES: usize = 96;

const FEEDBACK: u8 = 0x10;

/// The player's state and requests.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Feedback {
    /// Counts the connection's messages from one; only the highest so far is obeyed.
    pub number: u32,
    /// The epoch that `playout`, `steer` and `quality` belong to.
    pub epoch: u32,
    /// Where the player is.
    pub playout: Playout,
    /// What synchronization wants.
    pub steer: Steer,
    /// What QoS feedback wants.
    pub quality: Quality,
    /// What packet-rate feedback wants, where it runs and a policy is plugged in.
    pub packet_rate: Option<Bitrate>,
    /// What arrived.
    pub arrivals: Arrivals,
}
record!(Feedback { number, epoch, playout, steer, quality, packet_rate, arrivals });

/// The playhead and its buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Playout {
    /// The playhead.
    pub position: MediaTime,
    /// Whether it moves.
    pub moving: bool,
    /// The buffer's size: the origin's clock stops this far past `position`.
    pub room: Span,
}
record!(Playout { position, moving, room });

/// The wanted setting of the origin's logical clock.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Steer {
    /// Its rate, as a multiple of the playing speed.
    pub rate: Speed,
    /// The sum of the epoch's phase corrections; positive is ahead.
    pub phase: Span,
}
record!(Steer { rate, phase });

/// The player's limits on the video.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quality {
    /// Frames per second of real time.
    pub frame_rate: FrameRate,
    /// The highest rendition.
    pub rendition: u8,
    /// The lowest. Above zero, the viewer would rather stall than lose resolution or frames.
    pub floor: u8,
    /// While the receiver-deficit check finds the link to be the bottleneck, the rate that it delivers.
    pub delivery: Option<Bitrate>,
}
record!(Quality { frame_rate, rendition, floor, delivery });

impl Default for Quality {
    fn default() -> Self {
        Self { frame_rate: FrameRate::fps(60.0), rendition: u8::MAX, floor: 0, delivery: None }
    }
}

/// The newest packet numbers that crossed the link: ranges that are not empty and do not touch, highest first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Arrivals(pub Vec<Range<u32>>);

impl Arrivals {
    /// One past the highest number.
    pub fn end(&self) -> u32 {
        self.0.first().map_or(0, |range| range.end)
    }

    /// Whether packet `number` is listed.
    pub fn contains(&self, number: u32) -> bool {
        let at = self.0.partition_point(|range| range.start > number);
        self.0.get(at).is_some_and(|range| range.contains(&number))
    }
}

impl Field for Arrivals {
    fn put(&self, out: &mut Vec<u8>) {
        let mut above = self.end();
        self.0.len().put(out);
        above.put(out);
        for range in &self.0 {
            (above - range.end).put(out);
            range.len().put(out);
            above = range.start;
        }
    }

    fn get(input: &mut &[u8]) -> Decoded<Self> {
        let count: usize = get(input)?;
        require(count <= MAX_ARRIVAL_RANGES)?;
        let mut above: u32 = get(input)?;
        let mut ranges = Vec::with_capacity(count);
        for _ in 0..count {
            let (gap, len): (u32, u32) = (get(input)?, get(input)?);
            require(len > 0 && (gap == 0) == ranges.is_empty() && gap <= above && len <= above - gap)?;
            ranges.push(above - gap - len..above - gap);
            above -= gap + len;
        }
        Ok(Self(ranges))
    }
}

impl Feedback {
    /// The datagram's bytes.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = vec![FEEDBACK];
        self.put(&mut out);
        out
    }

    /// As [`Self::encode`], for a player of version 2.
    pub fn encode_with(&self, choices: Choices) -> Vec<u8> {
        let mut out = self.encode();
        if choices != Choices::default() {
            choices.put(&mut out);
        }
        out
    }

    /// Reads a datagram. Bytes after the last field are left for later versions.
    pub fn decode(datagram: &[u8]) -> Decoded<Self> {
        Self::decode_with_choices(datagram).map(|(feedback, _)| feedback)
    }

    /// As [`Self::decode`], with what version 2 adds.
    pub fn decode_with_choices(mut datagram: &[u8]) -> Decoded<(Self, Choices)> {
        match get(&mut datagram)? {
            FEEDBACK => Ok((get(&mut datagram)?, get(&mut datagram).unwrap_or_default())),
            _ => Err(DecodeError::UnknownTag),
        }
    }
}
