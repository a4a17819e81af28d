//! Cuts a title into segments. Each variant holds the sound too, since light players fetch no separate audio.

use std::ops::Range;
use std::sync::Arc;

use weir_wire::{MediaTime, Span};

use crate::http::titles::mux::{renumber, sound_fragment};
use crate::store::{Layout, Reader, StoredTrack, TrackId, Urgency};
use crate::{Result, StoredTitle};

/// Fragments last about a second, and segments two.
pub(super) const SEGMENT_FRAGMENTS: u32 = 2;
/// Sound that outlasts the picture by less than this joins the last segment. More gets segments of its own.
const MAX_SOUND_TAIL: Span = Span::millis(1000);

/// A rendition with the title's sound, or else the sound alone.
#[derive(Clone)]
pub(super) struct Variant {
    pub main: Arc<StoredTrack>,
    pub sound: Option<Arc<StoredTrack>>,
}

impl Variant {
    pub fn all(title: &StoredTitle) -> Vec<Self> {
        let aac = title.track(TrackId::Aac).cloned();
        if title.plan.rungs.is_empty() {
            return aac.into_iter().map(|main| Self { main, sound: None }).collect();
        }
        let renditions = title.tracks.iter().filter(|track| track.layout.is_picture());
        renditions.map(|main| Self { main: main.clone(), sound: aac.clone() }).collect()
    }

    /// What its playlist and segments are named after, such as `360p` or `aac`.
    pub fn name(&self) -> &str {
        &self.main.layout.name
    }

    pub fn tracks(&self) -> Vec<Arc<StoredTrack>> {
        [&self.main].into_iter().chain(&self.sound).cloned().collect()
    }

    pub fn segment_count(&self) -> u32 {
        let at_least = ((self.end() - MediaTime::ZERO) / (self.start_of(1) - MediaTime::ZERO)) as u32;
        (at_least..).find(|&count| self.start_of(count) >= self.end()).unwrap_or(at_least)
    }

    pub fn segment_duration(&self, number: u32) -> Span {
        self.start_of(number + 1).min(self.end()) - self.start_of(number)
    }

    /// Has the encoder make a segment, and those after it.
    pub fn ask_for(&self, reader: &Reader, number: u32) {
        reader.move_to(self.main.layout.id, number * SEGMENT_FRAGMENTS, Urgency::Needed);
        if let Some(aac) = self.sound.as_ref().map(|aac| &aac.layout) {
            reader.move_to(aac.id, aac.fragment_of(self.sound_packets(aac, number).start), Urgency::Needed);
        }
    }

    /// The bytes of a segment, whose number must be under [`Self::segment_count`].
    pub async fn read_segment(&self, reader: &Reader, number: u32) -> Result<Vec<u8>> {
        self.ask_for(reader, number);
        let (main, first, mut fragments) = (&self.main.layout, number * SEGMENT_FRAGMENTS, Vec::new());
        for fragment in first..main.fragment_count().min(first + SEGMENT_FRAGMENTS) {
            fragments.push(reader.fetch(main.id, Some(fragment), Urgency::Needed).await?);
        }
        if let Some(aac) = self.sound.as_ref().map(|aac| &aac.layout) {
            let packets = self.sound_packets(aac, number);
            if !packets.is_empty() {
                fragments.push(sound_fragment(reader, aac, packets).await?);
            }
        }
        let numbers = number * (SEGMENT_FRAGMENTS + 1) + 1..;
        let fragments: Vec<_> =
            fragments.into_iter().zip(numbers).map(|(bytes, number)| renumber(bytes, number)).collect();
        Ok(fragments.concat())
    }

    /// The sound must reach the segment's end, or hls.js fetches the segment again at each switch. The extra packet is
    /// the encoder's priming one, which comes before time zero.
    fn sound_packets(&self, aac: &Layout, number: u32) -> Range<u32> {
        let packet_at = |number| match number {
            0 => 0,
            _ => ((self.start_of(number).as_secs() * aac.rate.fps()).ceil() as u32 + 1).min(aac.frames),
        };
        packet_at(number)..if number + 1 == self.segment_count() { aac.frames } else { packet_at(number + 1) }
    }

    fn start_of(&self, segment: u32) -> MediaTime {
        let main = &self.main.layout;
        main.rate.time_of(main.first_frame(segment * SEGMENT_FRAGMENTS))
    }

    fn end(&self) -> MediaTime {
        let (main, sound) =
            (self.main.layout.duration(), self.sound.as_ref().map_or(Span::ZERO, |aac| aac.layout.duration()));
        MediaTime::ZERO + if sound > main + MAX_SOUND_TAIL { sound } else { main }
    }
}
