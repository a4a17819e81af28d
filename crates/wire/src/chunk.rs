//! Pieces of frames. A media packet holds as many as fit.

use crate::codec::{Decoded, Field, get, require, take, varint_size, zigzag};
use crate::{FIRST_ALTERNATE, FrameKind, MAX_FRAME_BYTES, MediaTime, Span, is_alternate};

/// The most bytes that a chunk adds to its data.
pub const MAX_CHUNK_HEADER: usize = 36;

const RENDITION_BITS: u8 = 0x0f;
const KIND_SHIFT: u8 = 4;
const AUDIO_KIND: u8 = 3;
const LAST: u8 = 0x40;
const WHOLE: u8 = 0x80;
/// Comes before the flags of an alternate's chunk. As flags it would mean audio's last frame, which there never is.
const ALTERNATE: u8 = LAST | AUDIO_KIND << KIND_SHIFT;

/// Where a video frame belongs, and what must be decoded before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VideoFrame {
    /// Its step of the title's grid, which is a GOP unless the frame is an alternate's.
    pub gop: u32,
    /// Counts the times that the origin has started this GOP in this epoch; a later take replaces an earlier one.
    pub take: u8,
    /// Counts the frames sent in this take, in decode order.
    pub serial: u8,
    /// How many key and reference frames come before it in the take.
    pub references: u8,
    /// The take has no later frame.
    pub last: bool,
    /// What other frames need of it.
    pub kind: FrameKind,
    /// Its encoding: a rendition's index, or an [`Alternate`](crate::Alternate) of one.
    pub rendition: u8,
    /// When it is presented.
    pub time: MediaTime,
    /// How long before `time` other frames need it, to the millisecond.
    pub early: Span,
}

impl VideoFrame {
    fn early_millis(&self) -> u16 {
        (self.early.as_micros() / 1000).clamp(0, u16::MAX.into()) as u16
    }
}

/// The frame that a chunk is a piece of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// A video frame.
    Video(VideoFrame),
    /// The audio packet with this number.
    Audio(u32),
}

/// Some or all of a frame's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chunk<'a> {
    /// Which frame.
    pub unit: Unit,
    /// The whole frame's size.
    pub size: usize,
    /// Where in the frame `data` starts.
    pub offset: usize,
    /// The bytes.
    pub data: &'a [u8],
}

impl<'a> Chunk<'a> {
    /// Appends the chunk to a media packet's body.
    pub fn encode(&self, out: &mut Vec<u8>) {
        let whole = if self.data.len() == self.size { WHOLE } else { 0 };
        match self.unit {
            Unit::Audio(number) => {
                out.push(whole | AUDIO_KIND << KIND_SHIFT);
                number.put(out);
            }
            Unit::Video(frame) => {
                let last = if frame.last { LAST } else { 0 };
                out.extend(is_alternate(frame.rendition).then_some(ALTERNATE));
                out.push(whole | last | (frame.kind as u8) << KIND_SHIFT | frame.rendition & RENDITION_BITS);
                frame.gop.put(out);
                out.extend([frame.take, frame.serial, frame.references]);
                frame.time.put(out);
                frame.early_millis().put(out);
            }
        }
        if whole == 0 {
            self.size.put(out);
            self.offset.put(out);
        }
        self.data.len().put(out);
        out.extend_from_slice(self.data);
    }

    /// As much of the chunk as takes no more than `room` bytes, which must be over [`MAX_CHUNK_HEADER`]; and how many
    /// it takes.
    pub fn cut_to(self, room: usize) -> (Self, usize) {
        let size = |number: usize| varint_size(number as u64);
        let unit = match self.unit {
            Unit::Audio(number) => 1 + varint_size(number.into()),
            Unit::Video(frame) => {
                let flags = 1 + usize::from(is_alternate(frame.rendition));
                let time = varint_size(zigzag(frame.time.as_micros()));
                flags + varint_size(frame.gop.into()) + 3 + time + varint_size(frame.early_millis().into())
            }
        };
        let (place, length) = (size(self.size) + size(self.offset), self.data.len());
        let uncut = unit + if length == self.size { 0 } else { place } + size(length) + length;
        if uncut <= room {
            return (self, uncut);
        }
        let left = room - unit - place;
        let length = left - size(left);
        (Self { data: &self.data[..length], ..self }, unit + place + size(length) + length)
    }

    fn decode(input: &mut &'a [u8]) -> Decoded<Self> {
        let (first_encoding, flags): (u8, u8) = match get(input)? {
            ALTERNATE => (FIRST_ALTERNATE, get(input)?),
            flags => (0, flags),
        };
        let kinds = [FrameKind::Key, FrameKind::Reference, FrameKind::Disposable];
        let unit = match kinds.get(usize::from(flags >> KIND_SHIFT & 3)) {
            None => Unit::Audio(get(input)?),
            Some(&kind) => Unit::Video(VideoFrame {
                gop: get(input)?,
                take: get(input)?,
                serial: get(input)?,
                references: get(input)?,
                time: get(input)?,
                early: Span::millis(get::<u16>(input)?.into()),
                last: flags & LAST != 0,
                rendition: first_encoding + (flags & RENDITION_BITS),
                kind,
            }),
        };
        let place: Option<(usize, usize)> = if flags & WHOLE == 0 { Some((get(input)?, get(input)?)) } else { None };
        let len = get(input)?;
        let data = take(input, len)?;
        let (size, offset) = place.unwrap_or((len, 0));
        require(size <= MAX_FRAME_BYTES && offset <= size && len <= size - offset)?;
        Ok(Self { unit, size, offset, data })
    }
}

/// The part of a media packet that parity protects: an epoch, then chunks.
#[derive(Clone, Debug, PartialEq)]
pub struct Body<'a> {
    /// The epoch that the chunks belong to.
    pub epoch: u32,
    /// The chunks.
    pub chunks: Vec<Chunk<'a>>,
}

impl<'a> Body<'a> {
    /// Starts a body, to which [`Chunk::encode`] appends.
    pub fn begin(epoch: u32, out: &mut Vec<u8>) {
        epoch.put(out);
    }

    /// The bytes that [`Self::begin`] writes.
    pub fn empty_size(epoch: u32) -> usize {
        varint_size(epoch.into())
    }

    /// Reads a whole body.
    pub fn decode(mut input: &'a [u8]) -> Decoded<Self> {
        let mut body = Self { epoch: get(&mut input)?, chunks: Vec::new() };
        while !input.is_empty() {
            body.chunks.push(Chunk::decode(&mut input)?);
        }
        Ok(body)
    }
}
