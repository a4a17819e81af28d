//! Everything that a title will hold, known before any of it is encoded.

use weir_wire::{Audio, FrameRate, Rendition, Span, Title};

use super::{ExactRate, Layout, POSTER_FILE, SAMPLE_RATE, THUMBNAILS_FILE, TrackId, reel, subtitle_file};
use crate::encode::{OPUS_PRE_SKIP, Rung, Source, ladder};

const MAX_THUMBNAILS: u32 = 100;
const MAX_THUMBNAIL_COLUMNS: u32 = 10;
/// Of one tile, in pixels.
const MAX_THUMBNAIL_SIDE: u16 = 160;

pub(crate) struct Plan {
    pub media: Source,
    /// Smallest first.
    pub rungs: Vec<Rung>,
    /// The renditions in the order of `rungs`, and then the sound.
    pub tracks: Vec<Layout>,
}

/// A sprite of keyframes, from the first on, in rows from the top left.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Thumbnails {
    /// The GOPs from one tile to the next.
    pub gops: u32,
    /// Of one tile.
    pub width: u16,
    pub height: u16,
    pub columns: u32,
    pub count: u32,
}

impl Plan {
    pub fn new(media: Source, max_lines: u16) -> Self {
        let (mut rungs, mut tracks) = (Vec::new(), Vec::new());
        if let Some(picture) = &media.picture {
            rungs = ladder(picture.size, picture.rate.fps(), max_lines);
            tracks.extend(rungs.iter().zip(0..).map(|(rung, number)| Layout::picture(number, rung, picture)));
        }
        tracks.extend(media.sounds.iter().zip(0..).map(|(sound, number)| Layout::opus(number, sound)));
        tracks.extend(media.sounds.first().map(Layout::aac));
        Self { media, rungs, tracks }
    }

    pub fn layout(&self, id: TrackId) -> Option<&Layout> {
        self.tracks.iter().find(|layout| layout.id == id)
    }

    /// The title with sound track `number`. It lasts as long as the longer of that and the picture.
    pub fn title(&self, number: u8) -> Title {
        // Sound alone is timed as if it had one picture a second.
        let rate = self.media.picture.as_ref().map_or(ExactRate { frames: 1, seconds: 1 }, |picture| picture.rate);
        let samples = |count: u64| Span::secs(count as f64 / f64::from(SAMPLE_RATE));
        let sound = self.media.sounds.get(usize::from(number));
        let renditions = self.rungs.iter().zip(&self.tracks).map(|(rung, layout)| Rendition {
            width: rung.width,
            height: rung.height,
            bitrate: layout.bitrate,
            codec: layout.codec.clone(),
        });
        let pictures = self.layout(TrackId::Picture(0)).map_or(Span::ZERO, Layout::duration);
        Title {
            live: false,
            duration: pictures.max(sound.map_or(Span::ZERO, |sound| samples(sound.length))),
            frame_rate: FrameRate::fps(rate.fps()),
            gop: rate.gop(),
            renditions: renditions.collect(),
            audio: sound.zip(self.layout(TrackId::Opus(number))).map(|(sound, layout)| Audio {
                channels: 1 + u8::from(sound.stereo),
                bitrate: layout.bitrate,
                pre_skip: samples(OPUS_PRE_SKIP.into()),
            }),
        }
    }

    /// `None` for sound alone.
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

    /// The names of the finished title's media, stills and subtitles.
    pub(super) fn files(&self) -> Vec<String> {
        let stills = [POSTER_FILE, THUMBNAILS_FILE].into_iter().filter(|_| !self.rungs.is_empty()).map(String::from);
        let subtitles = (0..self.media.captions.len()).map(subtitle_file);
        self.tracks.iter().map(reel::whole_name).chain(stills).chain(subtitles).collect()
    }

    /// Whether a folder with these files holds the finished title.
    pub(super) fn is_met_by(&self, names: &[String]) -> bool {
        let is_piece = |name: &String| self.tracks.iter().any(|layout| reel::piece_range(layout, name).is_some());
        self.files().iter().all(|file| names.contains(file)) && !names.iter().any(is_piece)
    }
}
