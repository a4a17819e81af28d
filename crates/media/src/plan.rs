//! Everything that a title will hold, known before any of it is encoded.

use serde::Serialize;
use weir_wire::{Audio, Bitrate, FrameRate, Rendition, Span, Title};

use crate::codec::{AudioCodec, LOW_DELAY_OPUS_PRE_SKIP, OPUS_PRE_SKIP, SAMPLE_RATE, VideoCodec};
use crate::ladder::own_size_rung;
use crate::{ExactRate, Layout, Original, Revision, Rung, SLOW_FPS, Source, TrackId, Unusable, ladder};

const MAX_THUMBNAILS: u32 = 100;
const MAX_THUMBNAIL_COLUMNS: u32 = 10;
/// Of one tile, in pixels.
const MAX_THUMBNAIL_SIDE: u16 = 160;
/// SVT-AV1 takes no smaller pictures.
const MIN_AV1_SIDE: u16 = 64;

pub struct Plan {
    pub media: Source,
    /// Smallest first.
    pub rungs: Vec<Rung>,
    /// All that it needs to be ready: the quick ladder in the order of `rungs`, and then the audio.
    pub tracks: Vec<Layout>,
    /// The efficient ladders, which are made afterwards: by codec, and then in the order of `rungs`.
    pub efficient: Vec<Layout>,
    /// The source's own video, or why it is not sent; `None` for audio alone.
    pub original: Option<Result<Original, Unusable>>,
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
        tracks.extend(media.audio.first().map(|audio| Layout::aac(0, audio)));
        let is_stereo = |(number, _): (u8, _)| media.audio[usize::from(number)].stereo;
        let stereo = tracks.iter().filter(|layout| is_full_quality && layout.id.audio().is_some_and(is_stereo));
        tracks.extend(stereo.map(Layout::high).collect::<Vec<_>>());
        if media.revision >= Revision::ALL_AAC {
            tracks.extend(media.audio.iter().zip(0..).skip(1).map(|(audio, number)| Layout::aac(number, audio)));
        }
        let original = media.video.as_ref().map(|_| Err(Unusable::Disabled));
        Self { media, rungs, tracks, efficient: Vec::new(), original }
    }

    /// Adds an efficient ladder for each of these codecs.
    pub fn with_ladders(mut self, codecs: &[VideoCodec]) -> Self {
        let (Some(video), Some(lowest)) = (&self.media.video, self.rungs.first()) else { return self };
        let is_possible = |&codec: &VideoCodec| codec != VideoCodec::Av1 || lowest.short_side() >= MIN_AV1_SIDE;
        for codec in VideoCodec::ALL.into_iter().filter(|codec| codecs.contains(codec) && is_possible(codec)) {
            self.efficient
                .extend(self.rungs.iter().zip(0..).map(|(rung, number)| Layout::efficient(codec, number, rung, video)));
        }
        self
    }

    /// Adds the source's own video, if that is usable and its short side is at most `max_height`.
    pub fn with_original(mut self, max_height: u16) -> Self {
        let Some((width, height)) = self.media.video.as_ref().map(|video| video.size) else { return self };
        let original = self.media.original.clone().unwrap_or(Err(Unusable::NotProbed));
        let fits = width.min(height) <= max_height.into();
        self.original = Some(original.and_then(|original| fits.then_some(original).ok_or(Unusable::MaxHeight)));
        self
    }

    /// The source's own video, if it is sent.
    pub fn original_rendition(&self) -> Option<Rendition> {
        let (original, (width, height)) = (self.original.as_ref()?.as_ref().ok()?, self.media.video.as_ref()?.size);
        let (bitrate, codec) = (Bitrate::bps(original.bitrate), original.bitstream.codec.clone());
        Some(Rendition { width: width.try_into().ok()?, height: height.try_into().ok()?, bitrate, codec })
    }

    /// The codecs that it has efficient ladders in.
    pub fn codecs(&self) -> impl Iterator<Item = VideoCodec> {
        VideoCodec::ALL.into_iter().filter(|&codec| self.ladder(codec).next().is_some())
    }

    pub fn ladder(&self, codec: VideoCodec) -> impl Iterator<Item = &Layout> {
        self.efficient.iter().filter(move |layout| layout.id.ladder() == Some(codec))
    }

    pub fn layout(&self, id: TrackId) -> Option<&Layout> {
        self.tracks.iter().chain(&self.efficient).find(|layout| layout.id == id)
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
