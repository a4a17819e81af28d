//! A title as `/api/titles` gives it.

use serde::Serialize;
use weir_media::codec::{SAMPLE_RATE, VideoCodec};
use weir_media::{Plan, SubtitleFlags, TrackName};
use weir_wire::Span;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum State {
    #[default]
    Waiting,
    Encoding,
    Ready,
    Failed,
    Offline,
}

#[derive(Default, Serialize)]
pub(crate) struct Description {
    pub id: String,
    pub state: State,
    pub progress: f64,
    pub error: Option<String>,
    pub duration: Option<f64>,
    pub live: bool,
    pub renditions: Vec<Rendition>,
    /// Whether the source's own video is sent. Only titles with video have it.
    pub source: Option<Passthrough>,
    /// The efficient ladders that are ready.
    pub codecs: Vec<VideoCodec>,
    pub audio: Option<Audio>,
    pub audio_tracks: Vec<Track>,
    pub subtitles: Vec<Track>,
    /// Its path, with the version. Only stored titles with video have it.
    pub poster: Option<String>,
    pub thumbnails: Option<Thumbnails>,
    /// A list of titles leaves these out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub chapters: Vec<Chapter>,
    /// Only live titles have the field. It is null while they are offline.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub window: Option<Option<Window>>,
}

#[derive(Serialize)]
pub(crate) struct Rendition {
    width: u16,
    height: u16,
    fps: f64,
    bitrate: u64,
}

#[derive(Serialize)]
pub(crate) struct Passthrough {
    sent: bool,
    /// Why not.
    reason: Option<String>,
    width: u32,
    height: u32,
    codec: Option<String>,
}

impl Passthrough {
    /// `codec` is what it is sent in, or why it is not.
    pub fn new((width, height): (u32, u32), codec: Result<String, String>) -> Self {
        Self { sent: codec.is_ok(), reason: codec.clone().err(), width, height, codec: codec.ok() }
    }

    /// `fault` is why the frames of a source that had seemed usable could not be read.
    pub fn of(plan: &Plan, fault: Option<String>) -> Option<Self> {
        let (original, (width, height)) = (plan.original.as_ref()?, plan.media.video.as_ref()?.size);
        let reason = original.as_ref().err().map(ToString::to_string).or(fault);
        let codec = original.as_ref().ok().map(|original| original.bitstream.codec.clone());
        Some(Self { sent: reason.is_none(), reason, width, height, codec })
    }
}

#[derive(Serialize)]
pub(crate) struct Audio {
    channels: u8,
    sample_rate: u32,
    bitrate: u64,
}

#[derive(Serialize)]
pub(crate) struct Track {
    pub label: String,
    pub language: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
    /// Only subtitles have these.
    #[serde(flatten)]
    pub flags: Option<SubtitleFlags>,
}

#[derive(Serialize)]
pub(crate) struct Chapter {
    /// In seconds.
    start: f64,
    title: String,
}

impl Chapter {
    pub fn of(chapter: &weir_media::Chapter) -> Self {
        Self { start: Span::micros(chapter.start).as_secs(), title: chapter.title.clone() }
    }
}

#[derive(Serialize)]
pub(crate) struct Thumbnails {
    pub url: String,
    pub interval: f64,
    #[serde(flatten)]
    pub sprite: weir_media::Thumbnails,
}

/// In seconds.
#[derive(Serialize)]
pub(crate) struct Window {
    pub start: f64,
    pub edge: f64,
    pub encoding: f64,
}

impl Description {
    /// Fills in what a session would be told of it.
    pub fn of(title: &weir_wire::Title) -> Self {
        let renditions = title.renditions.iter().map(|rendition| Rendition {
            width: rendition.width,
            height: rendition.height,
            fps: title.frame_rate.as_fps(),
            bitrate: rendition.bitrate.as_bps(),
        });
        let audio = title.audio.as_ref();
        let audio =
            audio.map(|it| Audio { channels: it.channels, sample_rate: SAMPLE_RATE, bitrate: it.bitrate.as_bps() });
        let duration = (!title.live).then(|| title.duration.as_secs());
        Self { duration, renditions: renditions.collect(), audio, ..Self::default() }
    }
}

/// Tracks with distinct labels. One with no title or language is called `unnamed`.
pub(super) fn menu<'a>(names: impl Iterator<Item = &'a TrackName> + Clone, unnamed: &str) -> Vec<Track> {
    let labels = TrackName::labels(names.clone(), unnamed);
    names
        .zip(labels)
        .map(|(name, label)| Track { label, language: name.language.clone(), url: None, flags: None })
        .collect()
}
