//! A prepared title, open for serving.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::sync::Notify;
use weir_engine::media::{Segment, Track};
use weir_wire::{Audio, Bitrate, FrameRate, Rendition, Span, Title};

use super::cache::{Key, SegmentCache};
use super::index::Index;
use super::{AAC_PACKET_SAMPLES, ExactRate, POSTER_FILE, SAMPLE_RATE, StoreSource, StoredTrack, frames};
use crate::{Error, Result};

const OPUS_PACKET_RATE: ExactRate = ExactRate { frames: SAMPLE_RATE, seconds: 960 };
const AAC_PACKET_RATE: ExactRate = ExactRate { frames: SAMPLE_RATE, seconds: AAC_PACKET_SAMPLES };
const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// A title in the store, under the id that it is served by.
pub struct StoredTitle {
    id: String,
    title: Title,
    poster: Option<PathBuf>,
    /// In the order of [`Title::renditions`].
    pub(crate) renditions: Vec<Arc<StoredTrack>>,
    opus: Option<Arc<StoredTrack>>,
    pub(crate) aac: Option<Arc<StoredTrack>>,
    pub(super) cache: Arc<SegmentCache>,
    number_in_cache: u64,
}

impl StoredTitle {
    pub(super) fn open(id: &str, folder: &Path, index: &Index, cache: Arc<SegmentCache>) -> Result<Self> {
        let open = |track, rate| StoredTrack::open(folder, track, rate).map(Arc::new);
        let mean_rate = |track: &StoredTrack| Bitrate::of(track.index.frame_bytes as usize, track.duration());
        let samples = |count: u64| Span::secs(count as f64 / f64::from(SAMPLE_RATE));
        // Sound alone is timed as if it had one picture a second.
        let rate = index.video.as_ref().map_or(ExactRate { frames: 1, seconds: 1 }, |video| video.frame_rate);
        let mut title = Title {
            duration: Span::ZERO,
            frame_rate: FrameRate::fps(rate.fps()),
            gop: rate.gop(),
            renditions: Vec::new(),
            audio: None,
        };
        let (mut renditions, mut opus, mut aac) = (Vec::new(), None, None);
        for rendition in index.video.iter().flat_map(|video| &video.renditions) {
            let track = open(&rendition.track, rate)?;
            title.duration = track.duration();
            title.renditions.push(Rendition {
                width: rendition.width,
                height: rendition.height,
                bitrate: mean_rate(&track),
                codec: track.index.codec.clone(),
            });
            renditions.push(track);
        }
        if let Some(audio) = &index.audio {
            let bitrate = mean_rate(opus.insert(open(&audio.opus, OPUS_PACKET_RATE)?));
            aac = Some(open(&audio.aac, AAC_PACKET_RATE)?);
            title.duration = title.duration.max(samples(audio.length));
            title.audio = Some(Audio { channels: audio.channels, bitrate, pre_skip: samples(audio.pre_skip.into()) });
        }
        let poster = index.video.is_some().then(|| folder.join(POSTER_FILE));
        Ok(Self { id: id.into(), title, poster, renditions, opus, aac, number_in_cache: cache.number_title(), cache })
    }

    /// Its id, which is any text and may hold `/`.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Its id, escaped for a URL's path. That is safe in HTML and in headers too.
    pub fn url_id(&self) -> String {
        utf8_percent_encode(&self.id, ESCAPED_IN_PATHS).to_string()
    }

    /// Its tracks. The duration is the longer of picture and sound, so either may end before the title does.
    pub fn title(&self) -> &Title {
        &self.title
    }

    /// Its poster, unless it is sound alone.
    pub fn poster(&self) -> Option<&Path> {
        self.poster.as_deref()
    }

    /// One viewer's reader, which notifies `wake` whenever a fetch ends. Call this within the Tokio runtime.
    pub fn source(self: &Arc<Self>, wake: Arc<Notify>) -> StoreSource {
        StoreSource::new(self.clone(), wake)
    }

    pub(super) fn key(&self, track: Track, index: u32) -> Key {
        (self.number_in_cache, track, index)
    }

    pub(super) fn track(&self, track: Track) -> Option<&StoredTrack> {
        match track {
            Track::Video(rendition) => self.renditions.get(usize::from(rendition)),
            Track::Audio => self.opus.as_ref(),
        }
        .map(Arc::as_ref)
    }

    /// Blocks.
    pub(super) fn read_segment(&self, track: Track, index: u32) -> Result<Segment> {
        let found = self.track(track).and_then(|stored| Some((stored, *stored.fragments.get(index as usize)?)));
        let (stored, piece) = found.ok_or(Error::Missing)?;
        let fragment = stored.read(piece)?;
        match (track, &self.title.audio) {
            (Track::Audio, Some(audio)) => frames::audio(fragment, index, audio),
            _ => frames::video(fragment, index, stored.rate),
        }
        .map_err(|cause| Error::damaged(&stored.path, cause))
    }
}
