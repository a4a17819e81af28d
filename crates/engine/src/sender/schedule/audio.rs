//! Walks through the audio, packet by packet. None is left out unless the player has passed it.

use std::ops::Range;

use bytes::Bytes;
use weir_wire::{AUDIO_PACKET, Audio, Bitrate, Instant, MAX_CHUNK_HEADER, MediaTime, Span, Unit};

use super::audio_rate::wants_high;
use super::{LIVE_SKEW, MediaPayload, SchedulingContext, Wait, fetch};
use crate::media::{AUDIO_BLOCK_PACKETS, MediaSource, Segment, Track};
use crate::timeline;

/// A live packet that has waited this long to be sent is left out, if the player has passed it.
const MAX_WAIT: Span = Span::millis(100);

pub(super) struct AudioCursor {
    track: Audio,
    number: u32,
    /// The bytes of packet `number` that are still to be sent, once it is loaded.
    unsent: Option<Range<usize>>,
    /// The loaded block of packets, and its index.
    block: Option<(u32, Segment)>,
    /// The higher bitrate, while that is the one chosen.
    high_rate: Option<Bitrate>,
    /// When it last had to wait for a live feed, and for which moment's packet.
    caught_up: Option<(Instant, MediaTime)>,
    end: Option<MediaTime>,
    end_announced: bool,
}

impl AudioCursor {
    pub fn new(track: &Audio, start: MediaTime) -> Self {
        let number = timeline::first_packet(track, start);
        Self {
            track: track.clone(),
            number,
            unsent: None,
            block: None,
            high_rate: None,
            caught_up: None,
            end: None,
            end_announced: false,
        }
    }

    pub fn bitrate(&self) -> Bitrate {
        self.high_rate.unwrap_or(self.track.bitrate)
    }

    /// When the next packet is due; never, after the last.
    pub fn next_time(&self) -> MediaTime {
        if self.end.is_some() { MediaTime::MAX } else { self.track.packet_start(self.number) }
    }

    /// Whether there is audio at `time`, as far as is known.
    pub fn covers(&self, time: MediaTime) -> bool {
        self.end.is_none_or(|end| time < end)
    }

    pub fn announce_end(&mut self) -> Option<MediaTime> {
        self.end.filter(|_| !std::mem::replace(&mut self.end_announced, true))
    }

    /// Loads the next packet that the player needs.
    pub fn ready(&mut self, media: &mut dyn MediaSource, context: &SchedulingContext) -> Result<(), Wait> {
        if self.unsent.is_some() {
            return Ok(());
        }
        let position = self.held_up_until(context).min(context.viewer.playout.position);
        let oldest = context.window.map_or(0, |window| self.track.packet_at(window.start));
        self.number = self.number.max(timeline::first_packet(&self.track, position)).max(oldest);
        self.unsent = match self.packet() {
            Some(data) => Some(0..data.len()),
            None => self.load(media, context)?.map(|data| 0..data.len()),
        };
        if self.unsent.is_none() {
            let time = self.track.packet_start(self.number);
            (self.end, self.caught_up) = (context.growing().is_none().then_some(time), Some((context.time, time)));
            return Err(Wait::Release(MediaTime::MAX));
        }
        Ok(())
    }

    /// Earlier packets have waited for the link, and not for the feed. Later ones go even if they are late, so that the
    /// player learns how late the feed's audio is.
    fn held_up_until(&self, context: &SchedulingContext) -> MediaTime {
        let Some(window) = context.window else { return MediaTime::MAX };
        let newest = self.caught_up.map_or(MediaTime::ZERO, |(then, time)| time + (context.time - then));
        (newest.min(window.edge) - MAX_WAIT).max(window.edge - LIVE_SKEW)
    }

    /// Packet `number`, if the loaded block has it.
    fn packet(&self) -> Option<&Bytes> {
        let (_, packets) = self.block.as_ref().filter(|block| block.0 == self.number / AUDIO_BLOCK_PACKETS)?;
        Some(&packets.get((self.number % AUDIO_BLOCK_PACKETS) as usize)?.data)
    }

    /// Loads the block of packet `number`, and gives the packet unless the track stops before it.
    fn load(&mut self, media: &mut dyn MediaSource, context: &SchedulingContext) -> Result<Option<&Bytes>, Wait> {
        let exists = |media: &dyn MediaSource, index| media.segment_size(Track::Audio, index).is_some();
        let mut index = self.number / AUDIO_BLOCK_PACKETS;
        // Audio may leave a live window a block before the picture does.
        if context.window.is_some() && !exists(media, index) && exists(media, index + 1) {
            index += 1;
            self.number = index * AUDIO_BLOCK_PACKETS;
        }
        self.block = None;
        if exists(media, index) {
            let time = self.track.packet_start(self.number);
            self.high_rate =
                media.high_audio_rate().filter(|&high| wants_high(context, high, time, self.high_rate.is_some()));
            let high = self.high_rate.and_then(|_| media.high_audio(index));
            self.block = Some((index, high.map_or_else(|| fetch(media, Track::Audio, index), Ok)?));
        }
        // Asking early has the store fetch it in time.
        if exists(media, index + 1) {
            media.segment(Track::Audio, index + 1);
        }
        Ok(self.packet())
    }

    /// Whether to put the loaded packet in `payload`. It is split only if no packet could hold it.
    pub fn fits(&self, payload: &MediaPayload, room: usize) -> bool {
        let size = self.unsent.as_ref().map_or(0, Range::len);
        payload.is_empty() || payload.size + MAX_CHUNK_HEADER + size <= room
    }

    pub fn write(&mut self, payload: &mut MediaPayload, room: usize) {
        let (Some(Range { start: offset, end: size }), Some(data)) = (self.unsent.take(), self.packet()) else {
            return;
        };
        let end = offset + payload.add(Unit::Audio(self.number), data, offset, room);
        let time = self.track.packet_start(self.number);
        payload.due = payload.due.min(time);
        payload.audio_until = Some(time + AUDIO_PACKET);
        if end < size {
            self.unsent = Some(end..size);
        } else {
            self.number += 1;
        }
    }
}
