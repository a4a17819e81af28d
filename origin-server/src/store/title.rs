//! A prepared title, open for serving.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::sync::Notify;
use weir_engine::media::{Segment, Track};
use weir_wire::{Audio, Bitrate, FrameRate, Rendition, Span, Title};

use super::cache::{Key, SegmentCache};
use super::index::Index;
use super::{
    AAC_PACKET_SAMPLES, ExactRate, POSTER_FILE, SAMPLE_RATE, StoreSource, StoredTrack, THUMBNAILS_FILE, Thumbnails,
    TrackName, frames, subtitle_file,
};
use crate::{Error, Result};

const OPUS_PACKET_RATE: ExactRate = ExactRate { frames: SAMPLE_RATE, seconds: 960 };
const AAC_PACKET_RATE: ExactRate = ExactRate { frames: SAMPLE_RATE, seconds: AAC_PACKET_SAMPLES };
const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// A title in the store, under the id that it is served by.
#[derive(Clone)]
pub struct StoredTitle {
    id: String,
    title: Title,
    poster: Option<PathBuf>,
    /// In the order of [`Title::renditions`].
    pub(crate) renditions: Vec<Arc<StoredTrack>>,
    /// The default one first.
    sounds: Vec<Sound>,
    /// The one of `sounds` that `title` describes and that viewers get.
    chosen_sound: usize,
    pub(crate) aac: Option<Arc<StoredTrack>>,
    pub(crate) subtitles: Vec<SubtitleFile>,
    pub(crate) thumbnails: Option<(Thumbnails, PathBuf)>,
    pub(super) cache: Arc<SegmentCache>,
    number_in_cache: u64,
}

#[derive(Clone)]
struct Sound {
    name: TrackName,
    audio: Audio,
    /// The longer of this and the picture.
    title_duration: Span,
    opus: Arc<StoredTrack>,
    number_in_cache: u64,
}

/// Subtitles in the store, or beside the source.
#[derive(Clone)]
pub(crate) struct SubtitleFile {
    pub name: TrackName,
    pub path: PathBuf,
}

impl StoredTitle {
    pub(super) fn open(id: &str, folder: &Path, index: &Index, cache: Arc<SegmentCache>) -> Result<Self> {
        let open = |track, rate| StoredTrack::open(folder, track, rate).map(Arc::new);
        let mean_rate = |track: &StoredTrack| Bitrate::of(track.index.frame_bytes as usize, track.duration());
        let samples = |count: u64| Span::secs(count as f64 / f64::from(SAMPLE_RATE));
        // Sound alone is timed as if it had one picture a second.
        let rate = index.video.as_ref().map_or(ExactRate { frames: 1, seconds: 1 }, |video| video.frame_rate);
        let mut title = Title {
            live: false,
            duration: Span::ZERO,
            frame_rate: FrameRate::fps(rate.fps()),
            gop: rate.gop(),
            renditions: Vec::new(),
            audio: None,
        };
        let (mut renditions, mut sounds) = (Vec::new(), Vec::new());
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
        for sound in index.sounds() {
            let opus = open(&sound.opus, OPUS_PACKET_RATE)?;
            sounds.push(Sound {
                name: sound.name.clone(),
                audio: Audio {
                    channels: sound.channels,
                    bitrate: mean_rate(&opus),
                    pre_skip: samples(sound.pre_skip.into()),
                },
                title_duration: title.duration.max(samples(sound.length)),
                opus,
                number_in_cache: cache.number_title(),
            });
        }
        let present = |file: &str| {
            let path = folder.join(file);
            fs::metadata(&path).map_err(|cause| Error::of_stored(&path, cause)).map(|_| path)
        };
        let subtitles = index.subtitles.iter().enumerate();
        let subtitles = subtitles
            .map(|(number, name)| Ok(SubtitleFile { name: name.clone(), path: present(&subtitle_file(number))? }));
        let stored = Self {
            id: id.into(),
            title,
            poster: index.video.is_some().then(|| folder.join(POSTER_FILE)),
            renditions,
            sounds,
            chosen_sound: 0,
            aac: index.audio.as_ref().map(|audio| open(&audio.aac, AAC_PACKET_RATE)).transpose()?,
            subtitles: subtitles.collect::<Result<_>>()?,
            thumbnails: index
                .thumbnails
                .map(|sprite| present(THUMBNAILS_FILE).map(|path| (sprite, path)))
                .transpose()?,
            number_in_cache: cache.number_title(),
            cache,
        };
        Ok(stored.choose_sound(0))
    }

    fn choose_sound(mut self, number: usize) -> Self {
        if let Some(sound) = self.sounds.get(number) {
            self.title.audio = Some(sound.audio.clone());
            self.title.duration = sound.title_duration;
            self.chosen_sound = number;
        }
        self
    }

    /// The title with another of its sound tracks, if it has that one. Even a silent title has number 0.
    pub fn with_sound(self: &Arc<Self>, number: usize) -> Option<Arc<Self>> {
        if number == self.chosen_sound {
            return Some(self.clone());
        }
        (number < self.sounds.len()).then(|| Arc::new(Self::clone(self).choose_sound(number)))
    }

    pub(crate) fn sound_names(&self) -> impl ExactSizeIterator<Item = &TrackName> + Clone {
        self.sounds.iter().map(|sound| &sound.name)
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
        let sound = self.sounds.get(self.chosen_sound).filter(|_| track == Track::Audio);
        (sound.map_or(self.number_in_cache, |sound| sound.number_in_cache), track, index)
    }

    pub(super) fn track(&self, track: Track) -> Option<&StoredTrack> {
        match track {
            Track::Video(rendition) => self.renditions.get(usize::from(rendition)),
            Track::Audio => self.sounds.get(self.chosen_sound).map(|sound| &sound.opus),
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
