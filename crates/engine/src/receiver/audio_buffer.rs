//! The buffer of audio packets, and their way to the decoder.

use std::collections::VecDeque;

use weir_wire::{Audio, Chunk, MediaTime, Span, Speed};

use super::assembly::Assembly;
use super::{MAX_AUDIO_AHEAD, Output, Outputs};
use crate::timeline;

/// The most packets in the buffer, and the largest packet.
const MAX_PACKETS: usize = 8192;
const MAX_PACKET_BYTES: usize = 8192;
/// The decoder is kept this far ahead of the speaker, so that a busy machine leaves no gap. It is topped up in batches,
/// once `BATCH` of that has been played.
const RESERVE: Span = Span::millis(1500);
const BATCH: Span = Span::millis(250);
/// A missing packet is given up this long before it is due, so that the next is in time.
const GIVE_UP: Span = Span::millis(40);

pub(super) struct AudioBuffer {
    track: Audio,
    /// From the packet `next` on.
    packets: VecDeque<Option<Assembly>>,
    /// The next packet for the decoder.
    next: u32,
    /// How many packets at the front are whole.
    unbroken: usize,
    end: Option<MediaTime>,
}

impl AudioBuffer {
    pub fn new(track: &Audio, start: MediaTime) -> Self {
        let next = timeline::first_packet(track, start);
        Self { track: track.clone(), packets: VecDeque::new(), next, unbroken: 0, end: None }
    }

    pub fn time_of(&self, number: u32) -> MediaTime {
        self.track.packet_start(number)
    }

    /// Whether the chunk completed a packet.
    pub fn add(&mut self, number: u32, chunk: &Chunk) -> bool {
        let Some(index) = number.checked_sub(self.next).map(|index| index as usize) else { return false };
        if index >= MAX_PACKETS || chunk.size > MAX_PACKET_BYTES {
            return false;
        }
        if index >= self.packets.len() {
            self.packets.resize_with(index + 1, || None);
        }
        let completed = self.packets[index].get_or_insert_with(|| Assembly::new(chunk.size)).add(chunk);
        self.count_unbroken();
        completed
    }

    pub fn set_end(&mut self, end: MediaTime) {
        self.end = Some(end);
    }

    pub fn end(&self) -> Option<MediaTime> {
        self.end
    }

    /// How far the audio can play, and whether that is its end. With `over_holes`, missing packets do not stop it.
    pub fn horizon(&self, over_holes: bool) -> (MediaTime, bool) {
        let count = if over_holes { self.packets.len() } else { self.unbroken };
        let time = self.time_of(self.next.saturating_add(count as u32));
        (time, self.end.is_some_and(|end| time >= end))
    }

    /// Hands over the packets that a playhead at `position` will soon need. The speaker needs each `lead` early.
    pub fn feed(&mut self, position: MediaTime, speed: Speed, lead: Span, skip_holes: bool, outputs: &mut Outputs) {
        let horizon = position + speed.media_span(lead + RESERVE).min(MAX_AUDIO_AHEAD);
        if self.time_of(self.next) > horizon - speed.media_span(BATCH) {
            return;
        }
        while let Some(packet) = self.packets.front() {
            let time = self.time_of(self.next);
            match packet.as_ref().and_then(Assembly::whole) {
                _ if time > horizon => break,
                Some(data) => outputs.push_back(Output::DecodeAudio { time, data: data.to_vec() }),
                None if skip_holes && time < position + speed.media_span(GIVE_UP.max(lead)) => {}
                None => break,
            }
            self.packets.pop_front();
            self.next = self.next.saturating_add(1);
            self.unbroken = self.unbroken.saturating_sub(1);
        }
        self.count_unbroken();
    }

    fn count_unbroken(&mut self) {
        while self.packets.get(self.unbroken).is_some_and(|packet| packet.as_ref().and_then(Assembly::whole).is_some())
        {
            self.unbroken += 1;
        }
    }
}
