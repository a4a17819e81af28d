//! Cuts a title into segments. A variant holds the audio too, since light players fetch no separate audio.

use std::ops::Range;
use std::sync::Arc;

use weir_media::hls::{SEGMENT_GOPS, VIDEO_ALONE};
use weir_media::mp4::renumber;
use weir_media::{Layout, Rung, TrackId};
use weir_store::StoredTrack;
use weir_wire::{Bitrate, MediaTime, Span};

use crate::Result;
use crate::titles::stored::mux::audio_fragment;
use crate::titles::stored::store::{Reader, StoredTitle, Urgency};

/// Audio that outlasts the video by less than this joins the last segment. More gets segments of its own.
const MAX_AUDIO_TAIL: Span = Span::millis(1000);
/// Variants with less video than this are for thin links, and keep the lower audio bitrate.
const MIN_VIDEO_FOR_HIGH_AUDIO: Bitrate = Bitrate::kbps(500);

/// A rendition with the title's audio, or else the audio alone.
pub(super) struct Variant {
    pub main: Arc<StoredTrack>,
    pub audio: Option<Arc<StoredTrack>>,
}

impl Variant {
    /// Every one with audio track `number`, listed or not: a player keeps the master playlist that it began with.
    pub fn all(title: &StoredTitle, number: u8) -> Vec<Self> {
        let (low, high) = (audio_track(title, number), title.track(TrackId::HighAac).filter(|_| number == 0));
        if title.plan.rungs.is_empty() {
            return low.into_iter().chain(high).map(Self::alone).collect();
        }
        let variant = |main: &Arc<StoredTrack>| {
            let is_rich = rung_of(title, &main.layout).is_some_and(|rung| rung.bitrate >= MIN_VIDEO_FOR_HIGH_AUDIO);
            Self { main: main.clone(), audio: high.filter(|_| is_rich).or(low).cloned() }
        };
        let efficient = title.efficient.iter().filter(|track| track.done() > 0);
        title.tracks.iter().filter(|track| track.layout.is_video()).chain(efficient).map(variant).collect()
    }

    fn alone(main: &Arc<StoredTrack>) -> Self {
        Self { main: main.clone(), audio: None }
    }

    /// A variant, or one track alone.
    pub fn named(title: &StoredTitle, name: &str) -> Option<Self> {
        let alone = title.tracks.iter().chain(title.efficient.iter().filter(|track| track.done() > 0)).map(Self::alone);
        let mut variants = Self::all(title, split_audio_number(name).1).into_iter().chain(alone);
        variants.find(|variant| variant.name(title) == name)
    }

    /// What its playlist and segments are named after: `360p`, `360p_1` with audio track 1, `video-360p` or `aac`.
    pub fn name(&self, title: &StoredTitle) -> String {
        let main = &self.main.layout;
        match self.audio.as_ref().and_then(|audio| audio.layout.id.audio()) {
            Some((number @ 1.., _)) => format!("{}_{number}", main.name),
            None if main.is_video() && !title.plan.media.audio.is_empty() => format!("{VIDEO_ALONE}{}", main.name),
            _ => main.name.clone(),
        }
    }

    pub fn tracks(&self) -> impl Iterator<Item = &Arc<StoredTrack>> {
        [&self.main].into_iter().chain(&self.audio)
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
        reader.move_to(self.main.layout.id, number * fragments_in_segment(&self.main.layout), Urgency::Required);
        if let Some(aac) = self.audio.as_ref().map(|aac| &aac.layout) {
            reader.move_to(aac.id, aac.fragment_of(self.audio_packets(aac, number).start), Urgency::Required);
        }
    }

    /// The bytes of a segment, whose number must be under [`Self::segment_count`].
    pub async fn read_segment(&self, reader: &Reader, number: u32) -> Result<Vec<u8>> {
        self.ask_for(reader, number);
        let (main, mut fragments) = (&self.main.layout, Vec::new());
        let count = fragments_in_segment(main);
        for fragment in number * count..main.fragment_count().min((number + 1) * count) {
            fragments.push(reader.fetch(main.id, Some(fragment), Urgency::Required).await?);
        }
        if let Some(aac) = self.audio.as_ref().map(|aac| &aac.layout) {
            let packets = self.audio_packets(aac, number);
            if !packets.is_empty() {
                fragments.push(audio_fragment(reader, aac, packets).await?);
            }
        }
        let numbers = number * (count + 1) + 1..;
        let fragments: Vec<_> =
            fragments.into_iter().zip(numbers).map(|(bytes, number)| renumber(bytes, number)).collect();
        Ok(fragments.concat())
    }

    /// The audio must reach the segment's end, or hls.js fetches the segment again at each switch. The extra packet is
    /// the encoder's priming one, which comes before time zero.
    fn audio_packets(&self, aac: &Layout, number: u32) -> Range<u32> {
        let packet_at = |number| match number {
            0 => 0,
            _ => ((self.start_of(number).as_secs() * aac.rate.fps()).ceil() as u32 + 1).min(aac.frames),
        };
        packet_at(number)..if number + 1 == self.segment_count() { aac.frames } else { packet_at(number + 1) }
    }

    fn start_of(&self, segment: u32) -> MediaTime {
        let main = &self.main.layout;
        main.rate.time_of(main.first_frame(segment * fragments_in_segment(main)))
    }

    fn end(&self) -> MediaTime {
        let (main, audio) =
            (self.main.layout.duration(), self.audio.as_ref().map_or(Span::ZERO, |aac| aac.layout.duration()));
        MediaTime::ZERO + if audio > main + MAX_AUDIO_TAIL { audio } else { main }
    }
}

/// In AAC. A title of an earlier revision has its further tracks only in Opus.
pub(super) fn audio_track(title: &StoredTitle, number: u8) -> Option<&Arc<StoredTrack>> {
    title.track(TrackId::Aac(number)).or(title.track(TrackId::Opus(number)))
}

/// `NAME_N` has audio track `N`, and any other name the first.
pub(super) fn split_audio_number(name: &str) -> (&str, u8) {
    name.split_once('_').and_then(|(name, number)| Some((name, number.parse().ok()?))).unwrap_or((name, 0))
}

/// A long GOP is a segment by itself.
pub(super) fn fragments_in_segment(layout: &Layout) -> u32 {
    if layout.id.ladder().is_some() { 1 } else { SEGMENT_GOPS }
}

pub(super) fn rung_of<'a>(title: &'a StoredTitle, layout: &Layout) -> Option<&'a Rung> {
    title.plan.rungs.get(usize::from(layout.id.rung()?))
}
