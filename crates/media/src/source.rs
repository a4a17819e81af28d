//! What a probe finds. It is kept in the store, so it holds whole numbers, and no text that reaches ffmpeg.

use serde::{Deserialize, Serialize};
use weir_wire::Span;

use crate::codec::SAMPLE_RATE;
use crate::{Details, ExactRate, Original, SubtitleFlags, TrackName, Unusable};

pub const MAX_HOURS: f64 = 48.0;
/// The default one included.
pub const MAX_AUDIO_TRACKS: usize = 16;

/// The store's checksum covers this as JSON, so the fields' stored names and order must not change.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    /// The source's own time, in microseconds, that becomes the title's zero.
    pub zero: i64,
    pub seeking: Seeking,
    #[serde(rename = "picture")]
    pub video: Option<VideoStream>,
    /// The default one first.
    #[serde(rename = "sounds")]
    pub audio: Vec<AudioStream>,
    #[serde(rename = "captions")]
    pub subtitles: Vec<SubtitleStream>,
    /// The store keeps this beside the rest, outside that checksum, where an older origin ignores it.
    #[serde(skip)]
    pub revision: Revision,
    /// Kept outside the checksum too. `None` if there is no video, or if an older origin made the title.
    #[serde(skip)]
    pub original: Option<Result<Original, Unusable>>,
    /// Likewise. `None` if an older origin made the title.
    #[serde(skip)]
    pub details: Option<Details>,
}

/// The rules by which a title was planned. It keeps them, so that an upgrade encodes nothing again. A later revision
/// only adds tracks, so an older origin still finds all those that it expects.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Revision(u32);

impl Revision {
    /// A rung at the source's own size, enough bits for slow video, stereo at a second, higher bitrate, and a downmix at
    /// the level of BS.775.
    pub const FULL_QUALITY: Self = Self(1);
    /// Every audio track in AAC, for HLS, and not only the first.
    pub const ALL_AAC: Self = Self(2);
    pub const NEWEST: Self = Self::ALL_AAC;
}

/// How a run gets to its start.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Seeking {
    /// The container has an index, by which a seek lands on a keyframe.
    Indexed,
    /// A seek may land anywhere, so the keyframe is looked for first.
    Searched,
    /// Timestamps jump, or are missing. ffmpeg repairs them only when reading from the start. The title's zero is at
    /// this many microseconds.
    FromStart(i64),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VideoStream {
    pub stream: u32,
    /// As displayed: rotated, in square pixels.
    pub size: (u32, u32),
    pub rate: ExactRate,
    /// At that rate.
    pub frames: u32,
    /// Where packets have only decoding times, as in AVI: how many microseconds late ffmpeg times each frame.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delay: Option<i64>,
    pub interlaced: bool,
    pub colour: Colour,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Colour {
    /// Standard range, by the matrix that the frames name.
    Tagged,
    Bt601,
    Bt709,
    Pq,
    Hlg,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct AudioStream {
    pub stream: u32,
    pub name: TrackName,
    pub stereo: bool,
    /// The source's, in hertz.
    pub sample_rate: u32,
    pub grid: Option<Grid>,
    /// From the title's zero, in stored samples.
    pub length: u64,
}

/// Audio frames start at `phase + n · step` samples. A timestamp within `tolerance` of such a start is snapped to it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    pub phase: i64,
    pub step: u32,
    pub tolerance: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SubtitleStream {
    /// For captions within the video, that is the video's.
    pub stream: u32,
    pub name: TrackName,
    pub format: SubtitleFormat,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SubtitleFormat {
    Srt,
    Ass,
    Webvtt,
    Other,
}

impl AudioStream {
    /// As encoded: more than two are mixed down.
    pub fn channels(&self) -> u8 {
        1 + u8::from(self.stereo)
    }
}

impl Source {
    /// Whether a probe could have found this. What is read from a bucket has no checksum of ours.
    pub fn is_plausible(&self) -> bool {
        let seconds = MAX_HOURS * 3600.0 + 20.0;
        let fits = |VideoStream { rate, frames, .. }: &VideoStream| {
            (0.05..=61.0).contains(&rate.fps()) && (1.0..=seconds * rate.fps()).contains(&f64::from(*frames))
        };
        self.video.iter().all(fits)
            && self.audio.len() <= MAX_AUDIO_TRACKS
            && self.audio.iter().all(|audio| audio.length as f64 <= seconds * f64::from(SAMPLE_RATE))
            && (self.video.is_some() || !self.audio.is_empty())
    }

    /// Adds what a newer probe of the same file has found. What is encoded already rests on the first probe's figures, so
    /// those stay. `None` if the first probe missed a track, or the opening of the audio.
    pub fn upgraded(mut self, probed: &Self) -> Option<Self> {
        let is_whole = self.audio.len() >= probed.audio.len()
            && self.video.is_some() == probed.video.is_some()
            && Span::micros(self.zero - probed.zero) < Span::secs(1.0);
        let is_new = |track: &&SubtitleStream| self.subtitles.iter().all(|known| known.stream != track.stream);
        self.subtitles.extend(probed.subtitles.iter().filter(is_new).cloned().collect::<Vec<_>>());
        is_whole.then(|| Self { original: probed.original.clone(), details: probed.details.clone(), ..self })
    }

    pub fn subtitle_flags(&self, track: &SubtitleStream) -> SubtitleFlags {
        self.details.as_ref().and_then(|details| details.subtitle_flags.get(&track.stream)).copied().unwrap_or_default()
    }

    /// The time, in a track that has been taken out, that becomes the title's zero.
    pub fn subtitle_zero(&self, track: &SubtitleStream) -> Span {
        let is_in_video = self.video.as_ref().is_some_and(|video| video.stream == track.stream);
        if is_in_video { Span::ZERO } else { Span::micros(self.zero) }
    }

    /// The time, as ffmpeg's filters see it, that becomes the title's zero.
    pub fn origin(&self) -> Span {
        Span::micros(if let Seeking::FromStart(origin) = self.seeking { origin } else { self.zero })
    }
}
