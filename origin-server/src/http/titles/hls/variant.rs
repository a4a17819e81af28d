//! Cuts a title into segments. Each variant holds the sound too, since light players fetch no separate audio.

use std::ops::Range;
use std::sync::Arc;

use weir_wire::{MediaTime, Span};

use crate::http::titles::mux::{renumber, sound_fragment};
use crate::store::{Piece, StoredTrack};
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
        if title.renditions.is_empty() {
            return title.aac.iter().map(|aac| Self { main: aac.clone(), sound: None }).collect();
        }
        title.renditions.iter().map(|main| Self { main: main.clone(), sound: title.aac.clone() }).collect()
    }

    /// What its playlist and segments are named after, such as `360p` or `aac`.
    pub fn name(&self) -> &str {
        self.main.index.file.trim_end_matches(".mp4")
    }

    pub fn tracks(&self) -> Vec<Arc<StoredTrack>> {
        [&self.main].into_iter().chain(&self.sound).cloned().collect()
    }

    pub fn segment_count(&self) -> u32 {
        let count = ((self.end() - MediaTime::ZERO) / (self.start_of(1) - MediaTime::ZERO)) as u32;
        count + u32::from(self.start_of(count) < self.end())
    }

    pub fn segment_duration(&self, number: u32) -> Span {
        self.start_of(number + 1).min(self.end()) - self.start_of(number)
    }

    /// The bytes of a segment, whose number must be under [`Self::segment_count`]. Blocks.
    pub fn read_segment(&self, number: u32) -> Result<Vec<u8>> {
        let mut fragments = Vec::new();
        for &piece in self.pieces(number) {
            fragments.push(self.main.read(piece)?);
        }
        if let Some(aac) = &self.sound {
            let packets = self.sound_packets(aac, number);
            fragments.extend((!packets.is_empty()).then(|| sound_fragment(aac, packets)).transpose()?);
        }
        let numbers = number * (SEGMENT_FRAGMENTS + 1) + 1..;
        let fragments: Vec<_> =
            fragments.into_iter().zip(numbers).map(|(bytes, number)| renumber(bytes, number)).collect();
        Ok(fragments.concat())
    }

    fn pieces(&self, number: u32) -> &[Piece] {
        self.main.fragments.chunks(SEGMENT_FRAGMENTS as usize).nth(number as usize).unwrap_or_default()
    }

    /// The sound must reach the segment's end, or hls.js fetches the segment again at each switch. The extra packet is
    /// the encoder's priming one, which comes before time zero.
    fn sound_packets(&self, aac: &StoredTrack, number: u32) -> Range<u32> {
        let packet_at = |number| match number {
            0 => 0,
            _ => ((self.start_of(number).as_secs() * aac.rate.fps()).ceil() as u32 + 1).min(aac.index.frames),
        };
        packet_at(number)..if number + 1 == self.segment_count() { aac.index.frames } else { packet_at(number + 1) }
    }

    fn start_of(&self, segment: u32) -> MediaTime {
        self.main.rate.time_of(u64::from(segment) * u64::from(SEGMENT_FRAGMENTS * self.main.index.fragment_frames))
    }

    fn end(&self) -> MediaTime {
        let (main, sound) = (self.main.duration(), self.sound.as_ref().map_or(Span::ZERO, |aac| aac.duration()));
        MediaTime::ZERO + if sound > main + MAX_SOUND_TAIL { sound } else { main }
    }
}
