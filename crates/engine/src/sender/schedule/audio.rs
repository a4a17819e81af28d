//! Walks through the sound, packet by packet. None is left out unless the player has passed it.

use bytes::Bytes;
use weir_wire::{AUDIO_PACKET, Audio, Chunk, MAX_CHUNK_HEADER, MediaTime, Unit};

use super::{Cargo, Wait};
use crate::media::{AUDIO_BLOCK_PACKETS, MediaSource, Segment, Track};
use crate::timeline;

pub(super) struct AudioCursor {
    track: Audio,
    number: u32,
    /// The packet `number`, once it is loaded, and how much of it has gone.
    packet: Option<(Bytes, usize)>,
    block: Option<(u32, Segment)>,
    end: Option<MediaTime>,
    end_announced: bool,
}

impl AudioCursor {
    pub fn new(track: &Audio, start: MediaTime) -> Self {
        let number = timeline::first_packet(track, start);
        Self { track: track.clone(), number, packet: None, block: None, end: None, end_announced: false }
    }

    /// When the next packet is due; never, after the last.
    pub fn next_time(&self) -> MediaTime {
        if self.end.is_some() { MediaTime::MAX } else { self.track.packet_start(self.number) }
    }

    /// Whether there is sound at `time`, as far as is known.
    pub fn covers(&self, time: MediaTime) -> bool {
        self.end.is_none_or(|end| time < end)
    }

    pub fn announce_end(&mut self) -> Option<MediaTime> {
        self.end.filter(|_| !std::mem::replace(&mut self.end_announced, true))
    }

    /// Loads the next packet that a player at `position` needs.
    pub fn ready(&mut self, media: &mut dyn MediaSource, position: MediaTime) -> Result<(), Wait> {
        if self.packet.is_some() {
            return Ok(());
        }
        self.number = self.number.max(timeline::first_packet(&self.track, position));
        let index = self.number / AUDIO_BLOCK_PACKETS;
        let exists = |media: &dyn MediaSource, index| media.segment_size(Track::Audio, index).is_some();
        if self.block.as_ref().is_none_or(|block| block.0 != index) {
            self.block = None;
            if exists(media, index) {
                self.block = Some((index, media.segment(Track::Audio, index).ok_or(Wait::Loading)?));
            }
            // Asking early has the store fetch it in time.
            if exists(media, index + 1) {
                media.segment(Track::Audio, index + 1);
            }
        }
        let frame = self.block.as_ref().and_then(|block| block.1.get((self.number % AUDIO_BLOCK_PACKETS) as usize));
        self.packet = frame.map(|frame| (frame.data.clone(), 0));
        if self.packet.is_none() {
            self.end = Some(self.track.packet_start(self.number));
            return Err(Wait::Release(MediaTime::MAX));
        }
        Ok(())
    }

    /// Whether to put the loaded packet in `cargo`. It is split only if no packet could hold it.
    pub fn fits(&self, cargo: &Cargo, room: usize) -> bool {
        let size = self.packet.as_ref().map_or(0, |(data, sent)| data.len() - sent);
        cargo.is_empty() || cargo.body.len() + MAX_CHUNK_HEADER + size <= room
    }

    pub fn write(&mut self, cargo: &mut Cargo, room: usize) {
        let Some((data, offset)) = self.packet.take() else { return };
        let end = data.len().min(offset + room - cargo.body.len() - MAX_CHUNK_HEADER);
        let chunk = Chunk { unit: Unit::Audio(self.number), size: data.len(), offset, data: &data[offset..end] };
        chunk.encode(&mut cargo.body);
        let time = self.track.packet_start(self.number);
        cargo.due = cargo.due.min(time);
        cargo.audio_until = Some(time + AUDIO_PACKET);
        if end < data.len() {
            self.packet = Some((data, end));
        } else {
            self.number += 1;
        }
    }
}
