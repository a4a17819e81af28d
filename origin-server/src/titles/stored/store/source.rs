//! One viewer's reader of a stored title. It answers from the shared cache, and fills that in the background. What is
//! not encoded yet it asks the encoder for.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use tokio::runtime::Handle;
use tokio::sync::Notify;
use tracing_mutex::parkinglot::Mutex;
use weir_engine::media::{MediaSource, Segment, Track, cut_segment};
use weir_media::{LONG_GOP_STEPS, TrackId, frames};
use weir_wire::{Alternate, Bitrate, MediaTime, Span, Title};

use super::alternates::{Alternates, fragment_of, step_bytes};
use super::cache::Key;
use super::{Reader, StoredTitle, Urgency};
use crate::runtime::background;
use crate::titles::Choices;
use crate::{Error, Result};

/// The most reads that one viewer has under way. A further one is asked for again when one of these ends.
const MAX_FETCHES: usize = 8;

/// A [`MediaSource`] over the store.
pub struct StoreSource {
    shared: Arc<Shared>,
    runtime: Handle,
    /// The segment last prefetched of each track, so that one that cannot be read is not tried on every poll.
    prefetched: HashMap<TrackId, u32>,
}

/// Tells how a [`StoreSource`] is doing after it has been handed to a Sender.
pub struct SourceWatch(Arc<Shared>);

struct Shared {
    reader: Reader,
    title: Title,
    alternates: Alternates,
    audio_track: u8,
    fetches: Mutex<HashMap<(TrackId, u32), Need>>,
    failure: OnceLock<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Soon,
    Now,
}

impl SourceWatch {
    /// Why a segment that was asked for cannot be had, in words fit for a viewer. The log has the details.
    pub fn failure(&self) -> Option<String> {
        self.0.failure.get().cloned()
    }

    /// Whether a segment that was asked for is still being read.
    pub fn is_waiting(&self) -> bool {
        self.0.fetches.lock().values().any(|&need| need == Need::Now)
    }
}

impl StoredTitle {
    /// One viewer's reader, unless there is no such audio track; even a silent title has number 0. It notifies `wake`
    /// whenever it has more to give. Call this within the Tokio runtime.
    pub fn source(self: &Arc<Self>, audio_track: usize, wake: Arc<Notify>) -> Option<StoreSource> {
        self.source_for(Choices { audio_track, takes_alternates: false }, wake)
    }

    pub(crate) fn source_for(self: &Arc<Self>, choices: Choices, wake: Arc<Notify>) -> Option<StoreSource> {
        let Choices { audio_track, takes_alternates } = choices;
        let audio_track = (audio_track < self.plan.media.audio.len().max(1)).then_some(audio_track as u8)?;
        let mut title = self.plan.title(audio_track);
        for (rendition, track) in title.renditions.iter_mut().zip(&self.tracks) {
            rendition.bitrate = track.bitrate();
        }
        let alternates = if takes_alternates { Alternates::offer(&self.plan, &mut title) } else { <_>::default() };
        let reader = Reader::new(self.clone(), wake);
        let shared =
            Shared { reader, title, alternates, audio_track, fetches: Mutex::default(), failure: OnceLock::new() };
        Some(StoreSource { shared: Arc::new(shared), runtime: background(), prefetched: HashMap::new() })
    }
}

impl StoreSource {
    /// A view that does not borrow the source. A source that has failed fetches nothing more.
    pub fn watch(&self) -> SourceWatch {
        SourceWatch(self.shared.clone())
    }

    /// A fragment, if it is in the cache. Otherwise it is read if it is stored, and so is the one after it.
    fn cached(&mut self, track: TrackId, index: u32, need: Need) -> Option<Segment> {
        let segment = self.shared.reader.title.store.cache.get(self.shared.key(track, index));
        if segment.is_none() && self.shared.has(track, index) {
            self.fetch(track, index, need);
        }
        self.prefetch(track, index + 1);
        segment
    }

    fn fetch(&self, track: TrackId, index: u32, need: Need) {
        let mut fetches = self.shared.fetches.lock();
        if let Some(under_way) = fetches.get_mut(&(track, index)) {
            *under_way = need.max(*under_way);
        } else if fetches.len() < MAX_FETCHES && self.shared.failure.get().is_none() {
            fetches.insert((track, index), need);
            let shared = self.shared.clone();
            self.runtime.spawn_blocking(move || shared.read(track, index));
        }
    }

    fn prefetch(&mut self, track: TrackId, index: u32) {
        let shared = &self.shared;
        if shared.has(track, index)
            && self.prefetched.insert(track, index) != Some(index)
            && !shared.reader.title.store.cache.contains(shared.key(track, index))
        {
            self.fetch(track, index, Need::Soon);
        }
    }
}

impl Shared {
    fn id(&self, track: Track) -> TrackId {
        match track {
            Track::Video(encoding) => self.alternates.track(encoding),
            Track::Audio => TrackId::Opus(self.audio_track),
        }
    }

    fn key(&self, track: TrackId, index: u32) -> Key {
        (self.reader.title.number_in_cache, track, index)
    }

    fn has(&self, track: TrackId, index: u32) -> bool {
        match track {
            TrackId::Original => self.original_keyframe(index).is_some(),
            _ => self.reader.title.track(track).is_some_and(|stored| stored.has(index)),
        }
    }

    fn original_keyframe(&self, step: u32) -> Option<MediaTime> {
        self.reader.title.original.as_ref()?.index.read().last_keyframe(step)
    }

    /// How many steps of the grid have video.
    fn steps(&self) -> u32 {
        self.reader.title.track(TrackId::Video(0)).map_or(0, |lowest| lowest.layout.fragment_count())
    }

    fn fail(&self, message: String) {
        self.failure.get_or_init(|| message);
    }

    /// Blocks.
    fn read(&self, track: TrackId, index: u32) {
        let outcome = self.reader.title.store.cache.fill(self.key(track, index), || self.parse(track, index));
        let need = self.fetches.lock().remove(&(track, index));
        match outcome {
            // One that is missing was damaged, and is asked of the encoder at the next poll.
            Ok(()) | Err(Error::Missing) => {}
            // A bucket that does not answer has no ladder to give either.
            Err(error) if track == TrackId::Original && !matches!(error, Error::Bucket { .. }) => {
                self.reader.title.give_up_original(&error);
            }
            Err(error) if need == Some(Need::Now) => {
                tracing::error!("{error}");
                self.fail(format!("Part of this title cannot be read: {}.", error.public_line()));
            }
            Err(_) => {}
        }
        self.reader.wake.notify_one();
    }

    fn parse(&self, track: TrackId, index: u32) -> Result<Segment> {
        if let Some(original) = self.reader.title.original.as_ref().filter(|_| track == TrackId::Original) {
            return original.segment(&self.title, index);
        }
        let stored = self.reader.title.track(track).ok_or(Error::Missing)?;
        let fragment = self.reader.title.read(stored.layout.id, Some(index))?.ok_or(Error::Missing)?;
        match (track.audio(), &self.title.audio) {
            (Some(_), Some(audio)) => frames::audio(fragment, index, audio),
            _ if track.ladder().is_some() => frames::long_gop(fragment, index, &stored.layout),
            _ => frames::video(fragment, index, stored.layout.rate),
        }
        .map_err(|cause| Error::Encode(cause.into()))
    }
}

impl MediaSource for StoreSource {
    fn title(&self) -> &Title {
        &self.shared.title
    }

    fn segment_size(&self, track: Track, index: u32) -> Option<usize> {
        let (title, id) = (&self.shared.reader.title, self.shared.id(track));
        if id == TrackId::Original {
            // The guard must be gone before `is_ready` reads again, or a writer that came between would stop both.
            let bytes = title.original.as_ref()?.index.read().bytes(index);
            return bytes.filter(|_| self.is_ready(track, index));
        }
        let stored = title.track(id)?;
        if id.ladder().is_some() {
            return step_bytes(stored, index, self.shared.steps());
        }
        let layout = &stored.layout;
        let estimate = || layout.bitrate.bytes_in(layout.time_before(index + 1) - layout.time_before(index));
        let known = stored.frame_bytes(index).map(|bytes| bytes as usize);
        known.or_else(|| (index < layout.fragment_count()).then(estimate))
    }

    fn segment(&mut self, track: Track, index: u32) -> Option<Segment> {
        self.segment_size(track, index)?;
        let (reader, id) = (&self.shared.reader, self.shared.id(track));
        if track != Track::Audio {
            reader.note_video(id);
        }
        if id != TrackId::Original {
            // Whichever rung is playing, the lowest is what playback can fall back on.
            reader.move_to(if track == Track::Audio { id } else { TrackId::Video(0) }, index, Urgency::Required);
        }
        let segment = self.cached(id, fragment_of(id, index), Need::Now);
        if id.ladder().is_some() {
            let title = &self.shared.title;
            let last =
                ((fragment_of(id, index) + 1) * LONG_GOP_STEPS - 1).min(title.gop_at(title.end() - Span::micros(1)));
            return segment.map(|gop| cut_segment(title, &gop, index, last));
        }
        if !self.shared.has(id, index) && segment.is_none() {
            if let Some(cause) = self.shared.reader.title.status.blocker() {
                self.shared.fail(format!("This title cannot be prepared: {cause}."));
            }
            self.want(track, index);
        }
        segment
    }

    fn high_audio_rate(&self) -> Option<Bitrate> {
        Some(self.shared.reader.title.track(TrackId::HighOpus(self.shared.audio_track))?.layout.bitrate)
    }

    fn high_audio(&mut self, index: u32) -> Option<Segment> {
        let id = TrackId::HighOpus(self.shared.audio_track);
        self.shared.reader.move_to(id, index, Urgency::Preferred);
        self.cached(id, index, Need::Soon)
    }

    fn is_ready(&self, track: Track, index: u32) -> bool {
        let id = self.shared.id(track);
        self.shared.has(id, fragment_of(id, index)) && (track == Track::Audio || index < self.shared.steps())
    }

    fn alternates(&self) -> &[Alternate] {
        &self.shared.alternates.offered
    }

    fn last_keyframe(&self, encoding: u8, index: u32) -> Option<MediaTime> {
        match self.shared.alternates.track(encoding) {
            TrackId::Original => self.shared.original_keyframe(index),
            id => Some(self.shared.title.gop_start(index - index % LONG_GOP_STEPS)).filter(|_| id.ladder().is_some()),
        }
    }

    fn want(&mut self, track: Track, index: u32) {
        if let id @ TrackId::Video(1..) = self.shared.id(track) {
            self.shared.reader.move_to(id, index, Urgency::Preferred);
        }
    }
}
