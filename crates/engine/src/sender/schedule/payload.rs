//! A media packet's body, and what decides whether to resend it.

use bytes::Bytes;
use smallvec::SmallVec;
use weir_wire::{Body, Chunk, MediaTime, Unit};

/// A chunk whose data stays in its frame, which all viewers share.
struct Piece {
    unit: Unit,
    frame: Bytes,
    offset: u32,
    length: u32,
}

pub(in crate::sender) struct MediaPayload {
    /// Most packets hold part of one frame.
    pieces: SmallVec<[Piece; 1]>,
    /// Of the body, once it is encoded.
    pub(super) size: usize,
    /// When the player first needs any of it.
    pub due: MediaTime,
    pub(super) epoch: u32,
    /// The end of its audio, if it has any.
    pub(super) audio_until: Option<MediaTime>,
    /// The playhead position after which its video is useless, if it has any.
    pub(super) video_until: Option<MediaTime>,
    /// The GOP and take of its video, if all of that is from one take.
    pub(super) take: Option<(u32, u8)>,
}

impl MediaPayload {
    pub(super) fn new(epoch: u32) -> Self {
        let (pieces, size) = (SmallVec::new(), Body::empty_size(epoch));
        Self { pieces, size, due: MediaTime::MAX, epoch, audio_until: None, video_until: None, take: None }
    }

    /// Adds as much of `frame` from `offset` on as a body of `room` bytes holds, and tells how many bytes that was.
    /// Bodies are filled to the byte, since only packets of one size can leave in one system call (UDP GSO).
    pub(super) fn add(&mut self, unit: Unit, frame: &Bytes, offset: usize, room: usize) -> usize {
        let (chunk, size) = Chunk { unit, size: frame.len(), offset, data: &frame[offset..] }.cut_to(room - self.size);
        self.pieces.push(Piece { unit, frame: frame.clone(), offset: offset as u32, length: chunk.data.len() as u32 });
        self.size += size;
        chunk.data.len()
    }

    pub fn append_body_to(&self, out: &mut Vec<u8>) {
        out.reserve(self.size);
        Body::begin(self.epoch, out);
        for &Piece { unit, ref frame, offset, length } in &self.pieces {
            let (offset, length) = (offset as usize, length as usize);
            Chunk { unit, size: frame.len(), offset, data: &frame[offset..][..length] }.encode(out);
        }
    }

    pub fn body(&self) -> Vec<u8> {
        let mut body = Vec::new();
        self.append_body_to(&mut body);
        body
    }

    pub(super) fn is_empty(&self) -> bool {
        self.due == MediaTime::MAX
    }

    pub(super) fn add_video(&mut self, gop: u32, take: u8, until: MediaTime) {
        self.take = Some((gop, take)).filter(|&take| self.video_until.is_none() || self.take == Some(take));
        self.video_until = self.video_until.max(Some(until));
    }
}
