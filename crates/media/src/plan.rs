//! Everything that a title will hold, known before any of it is encoded.

use serde::Serialize;
use weir_wire::{Audio, FrameRate, Rendition, Span, Title};

use crate::codec::{AudioCodec, LOW_DELAY_OPUS_PRE_SKIP, OPUS_PRE_SKIP, SAMPLE_RATE};
use crate::ladder::own_size_rung;
use crate::{ExactRate, Layout, Revision, Rung, SLOW_FPS, Source, TrackId, ladder};

const MAX_THUMBNAILS: u32 = 100;
const MAX_THUMBNAIL_COLUMNS: u32 = 10;
/// Of one tile, in pixels.
const MAX_THUMBNAIL_SIDE: u16 = 160;

pub struct Plan {
    pub media: Source,
    /// Smallest first.
    pub rungs: Vec<Rung>,
    /// The renditions in the order of `rungs`, and then the audio.
    pub tracks: Vec<Layout>,
}

/// A sprite of keyframes, from the first on, in rows from the top left.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Thumbnails {
    /// The GOPs from one tile to the next.
    #[serde(skip)]
    pub gops: u32,
    /// Of one tile.
    pub width: u16,
    pub height: u16,
    pub columns: u32,
    pub count: u32,
}

impl Plan {
    pub fn new(media: Source, max_height: u16) -> Self {
        let (mut rungs, mut tracks) = (Vec::new(), Vec::new());
        let is_full_quality = media.revision >= Revision::FULL_QUALITY;
        if let Some(video) = &media.video {
            let fps = if is_full_quality { video.rate.fps().max(SLOW_FPS) } else { video.rate.fps() };
            rungs = ladder(video.size, fps, max_height);
            rungs.extend(own_size_rung(video.size, fps, max_height).filter(|_| is_full_quality));
            tracks.extend(rungs.iter().zip(0..).map(|(rung, number)| Layout::video(number, rung, video)));
        }
        tracks.extend(media.audio.iter().zip(0..).map(|(audio, number)| Layout::opus(number, audio)));
        tracks.extend(media.audio.first().map(Layout::aac));
        let is_stereo = |(number, _): (u8, _)| media.audio[usize::from(number)].stereo;
        let stereo = tracks.iter().filter(|layout| is_full_quality && layout.id.audio().is_some_and(is_stereo));
        tracks.extend(stereo.map(Layout::high).collect::<Vec<_>>());
        Self { media, rungs, tracks }
    }

    pub fn layout(&self, id: TrackId) -> Option<&Layout> {
        self.tracks.iter().find(|layout| layout.id == id)
    }

    /// The title with audio track `number`. It lasts as long as the longer of that and the video.
    pub fn title(&self, number: u8) -> Title {
        // An audio-only title is timed as if it had one video frame a second.
        let rate = self.media.video.as_ref().map_or(ExactRate { frames: 1, seconds: 1 }, |video| video.rate);
        let audio = self.media.audio.get(usize::from(number));
        let video_length = self.layout(TrackId::Video(0)).map_or(Span::ZERO, Layout::duration);
        let duration = video_length.max(audio.map_or(Span::ZERO, |audio| span_of(audio.length)));
        Title { duration, ..title(rate, &self.rungs, audio.map(|audio| audio.channels()), OPUS_PRE_SKIP) }
    }

    /// `None` for audio alone.
    pub fn thumbnails(&self) -> Option<Thumbnails> {
        let Rung { width, height, .. } = *self.rungs.first()?;
        let keyframes = self.tracks.first()?.fragment_count();
        let gops = keyframes.div_ceil(MAX_THUMBNAILS).max(1);
        let count = keyframes.div_ceil(gops).max(1);
        let scale = (f64::from(MAX_THUMBNAIL_SIDE) / f64::from(width.max(height))).min(1.0);
        // Even, so that no two tiles share a chroma sample.
        let side = |side: u16| 2 * (f64::from(side) * scale / 2.0).round().max(1.0) as u16;
        let columns = count.min(MAX_THUMBNAIL_COLUMNS);
        Some(Thumbnails { gops, width: side(width), height: side(height), columns, count })
    }
}

/// The title of a feed that is encoded to these rungs, and with so many audio channels.
pub fn live_title(rate: ExactRate, rungs: &[Rung], channels: Option<u8>) -> Title {
    Title { live: true, ..title(rate, rungs, channels, LOW_DELAY_OPUS_PRE_SKIP) }
}

fn title(rate: ExactRate, rungs: &[Rung], channels: Option<u8>, pre_skip: u32) -> Title {
    let rendition = |rung: &Rung| Rendition {
        width: rung.width,
        height: rung.height,
        bitrate: rung.bitrate,
        codec: rung.codec(rate),
    };
    let pre_skip = span_of(pre_skip.into());
    Title {
        live: false,
        duration: Span::ZERO,
        frame_rate: FrameRate::fps(rate.fps()),
        gop: rate.gop(),
        renditions: rungs.iter().map(rendition).collect(),
        audio: channels.map(|channels| Audio { channels, bitrate: AudioCodec::Opus.bitrate(channels), pre_skip }),
    }
}

fn span_of(samples: u64) -> Span {
    Span::secs(samples as f64 / f64::from(SAMPLE_RATE))
}
