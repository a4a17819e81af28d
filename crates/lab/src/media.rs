//! A synthetic title, with the frame structure and sizes of the store's encodings.

use std::collections::VecDeque;
use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use weir_engine::media::{AUDIO_BLOCK_PACKETS, Frame, MediaSource, Segment, Track};
use weir_wire::{
    AUDIO_PACKET, Audio, Bitrate, FrameKind, FrameRate, MAX_FRAME_BYTES, MAX_GOP_FRAMES, MediaTime, Rendition, Span,
    Title,
};

use crate::{Publisher, Random};

/// The store's rungs: height and kbit/s.
const LADDER: [(u16, u64); 6] = [(144, 120), (240, 300), (360, 700), (480, 1200), (720, 2500), (1080, 4500)];
/// The size of a P frame, in B frames.
const REFERENCE_WEIGHT: f64 = 2.0;
/// How much of a GOP's departure from the mean size carries over to the next.
const SCENE_MEMORY: f64 = 0.7;
/// A live encoder has a small buffer, which keeps its keyframes small and its rate even.
const LIVE_KEY_WEIGHT: f64 = 8.0;
const LIVE_VARIATION: f64 = 0.05;
const PRE_SKIP: Span = Span::micros(6500);
/// Frames start at different places in [`NOISE`], so that a mix-up of their bytes shows.
const NOISE_OFFSETS: usize = 1 << 16;
const CACHED_SEGMENTS: usize = 16;

static NOISE: LazyLock<Bytes> = LazyLock::new(|| {
    let mut noise = vec![0; MAX_FRAME_BYTES + NOISE_OFFSETS];
    Random::new(0).fill(&mut noise);
    noise.into()
});

/// The description of a title.
#[derive(Clone, Debug)]
pub struct Media {
    /// How long it plays.
    pub duration: Span,
    /// Its frame rate.
    pub frame_rate: FrameRate,
    /// Frames in a GOP.
    pub gop_frames: usize,
    /// B frames between two reference frames.
    pub b_frames: usize,
    /// The size of a keyframe, in B frames. The default leaves B frames 42% of the bytes.
    pub key_weight: f64,
    /// Each rendition's height and mean rate, smallest first. Pictures are 16:9.
    pub ladder: Vec<(u16, Bitrate)>,
    /// The audio's rate, if there is audio.
    pub audio: Option<Bitrate>,
    /// The standard deviation of GOP sizes, as a share of their mean.
    pub variation: f64,
    /// Makes it a live feed, which lasts for `duration`.
    pub live: Option<Publisher>,
    /// Only this many of the lowest rungs have been encoded.
    pub encoded_rungs: usize,
}

impl Default for Media {
    /// Two hours on the store's ladder, with audio.
    fn default() -> Self {
        Self {
            duration: Span::secs(7200.0),
            frame_rate: FrameRate::fps(30.0),
            gop_frames: 30,
            b_frames: 3,
            key_weight: 13.0,
            ladder: LADDER.map(|(height, kbps)| (height, Bitrate::kbps(kbps))).to_vec(),
            audio: Some(Bitrate::kbps(64)),
            variation: 0.2,
            live: None,
            encoded_rungs: usize::MAX,
        }
    }
}

impl Media {
    /// The store's ladder, up to this many lines.
    pub fn up_to(height: u16) -> Self {
        let mut media = Self::default();
        media.ladder.retain(|rung| rung.0 <= height);
        media
    }

    /// One rendition, with audio.
    pub fn single(height: u16, rate: Bitrate) -> Self {
        Self { ladder: vec![(height, rate)], ..Self::default() }
    }

    /// Sets how long it plays.
    pub fn lasting(self, duration: Span) -> Self {
        Self { duration, ..self }
    }

    /// Makes it a live feed, encoded as the origin encodes one.
    pub fn published_by(self, publisher: Publisher) -> Self {
        Self { live: Some(publisher), b_frames: 0, key_weight: LIVE_KEY_WEIGHT, variation: LIVE_VARIATION, ..self }
    }

    /// Takes the audio away.
    pub fn silent(self) -> Self {
        Self { audio: None, ..self }
    }

    /// The title that `seed` gives.
    pub fn generate(&self, seed: u64) -> Synthetic {
        let gop_frames = self.gop_frames.clamp(1, MAX_GOP_FRAMES);
        let renditions = self.ladder.iter().map(|&(height, bitrate)| {
            let width = (f64::from(height) * 8.0 / 9.0).round() * 2.0;
            Rendition { width: width as u16, height, bitrate, codec: "avc1.64001f".into() }
        });
        let title = Title {
            live: false,
            duration: self.duration,
            frame_rate: self.frame_rate,
            gop: Span::secs(gop_frames as f64 / self.frame_rate.as_fps()),
            renditions: renditions.collect(),
            audio: self.audio.map(|bitrate| Audio { channels: 2, bitrate, pre_skip: PRE_SKIP }),
        };
        let frames = (self.duration.as_secs() * self.frame_rate.as_fps()).round().max(1.0) as usize;
        let (mut random, mut scene) = (Random::new(!seed), 0.0);
        let step = self.variation * (3.0 * (1.0 - SCENE_MEMORY * SCENE_MEMORY)).sqrt();
        let complexity = (0..frames.div_ceil(gop_frames)).map(|_| {
            scene = SCENE_MEMORY * scene + step * random.signed();
            (1.0 + scene).max(0.2)
        });
        let (complexity, cache) = (complexity.collect(), VecDeque::new());
        Synthetic {
            title,
            seed,
            frames,
            gop_frames,
            b_frames: self.b_frames,
            key_weight: self.key_weight,
            encoded_rungs: self.encoded_rungs,
            high_audio: None,
            complexity,
            cache,
        }
    }
}

/// A generated title.
#[derive(Clone, Debug)]
pub struct Synthetic {
    title: Title,
    seed: u64,
    frames: usize,
    gop_frames: usize,
    b_frames: usize,
    key_weight: f64,
    encoded_rungs: usize,
    pub(crate) high_audio: Option<Bitrate>,
    /// Each GOP's size over the mean, in every rendition.
    complexity: Arc<[f64]>,
    /// The last [`CACHED_SEGMENTS`] segments made.
    cache: VecDeque<(Track, u32, Segment)>,
}

impl Synthetic {
    /// The GOP that holds the picture for `time`.
    pub(crate) fn gop_of(&self, time: MediaTime) -> u32 {
        self.title.gop_at(time + self.title.frame_rate.interval() * 0.5)
    }

    /// Whether frames are decoded in another order than they are shown.
    pub(crate) fn reorders(&self) -> bool {
        self.b_frames > 0
    }

    fn frames_in(&self, gop: u32) -> usize {
        self.frames.saturating_sub(gop as usize * self.gop_frames).min(self.gop_frames)
    }

    fn packets_in(&self, audio: &Audio, block: u32) -> usize {
        let packets = audio.packet_at(self.title.end() - Span::micros(1)) + 1;
        packets.saturating_sub(block.saturating_mul(AUDIO_BLOCK_PACKETS)).min(AUDIO_BLOCK_PACKETS) as usize
    }

    fn gop(&self, gop: u32, bytes: usize, random: &mut Random) -> Segment {
        let last = self.frames_in(gop) - 1;
        let mut order = vec![(0, FrameKind::Key, self.key_weight)];
        for anchor in (0..last).step_by(self.b_frames + 1) {
            let next = (anchor + self.b_frames + 1).min(last);
            order.push((next, FrameKind::Reference, REFERENCE_WEIGHT));
            order.extend((anchor + 1..next).map(|place| (place, FrameKind::Disposable, 1.0)));
        }
        order.iter_mut().for_each(|frame| frame.2 *= 1.0 + 0.25 * random.signed());
        let per_weight = bytes as f64 / order.iter().map(|frame| frame.2).sum::<f64>();
        let frames = order.into_iter().map(|(place, kind, weight)| Frame {
            time: self.title.gop_start(gop) + Span::secs(place as f64 / self.title.frame_rate.as_fps()),
            kind,
            data: noise((weight * per_weight) as usize, random),
        });
        frames.collect()
    }

    fn audio_block(&self, audio: &Audio, block: u32, random: &mut Random) -> Segment {
        let numbers = (block * AUDIO_BLOCK_PACKETS..).take(self.packets_in(audio, block));
        let packets = numbers.map(|number| Frame {
            time: audio.packet_start(number),
            kind: FrameKind::Key,
            data: noise(audio.bitrate.bytes_in(AUDIO_PACKET), random),
        });
        packets.collect()
    }
}

fn noise(bytes: usize, random: &mut Random) -> Bytes {
    let offset = (random.unit() * NOISE_OFFSETS as f64) as usize;
    NOISE.slice(offset..offset + bytes.clamp(1, MAX_FRAME_BYTES))
}

impl MediaSource for Synthetic {
    fn title(&self) -> &Title {
        &self.title
    }

    fn segment_size(&self, track: Track, index: u32) -> Option<usize> {
        match track {
            Track::Video(rendition) => {
                let rate = self.title.renditions.get(usize::from(rendition))?.bitrate;
                let length = Span::secs(self.frames_in(index) as f64 / self.title.frame_rate.as_fps());
                Some((rate * *self.complexity.get(index as usize)?).bytes_in(length))
            }
            Track::Audio => {
                let audio = self.title.audio.as_ref()?;
                let packets = self.packets_in(audio, index);
                (packets > 0).then(|| packets * audio.bitrate.bytes_in(AUDIO_PACKET))
            }
        }
    }

    fn high_audio_rate(&self) -> Option<Bitrate> {
        self.high_audio
    }

    fn high_audio(&mut self, index: u32) -> Option<Segment> {
        let audio = Audio { bitrate: self.high_audio?, ..self.title.audio.clone()? };
        Some(self.audio_block(&audio, index, &mut Random::new(self.seed ^ u64::from(index))))
    }

    fn is_ready(&self, track: Track, _: u32) -> bool {
        !matches!(track, Track::Video(rendition) if usize::from(rendition) >= self.encoded_rungs)
    }

    fn segment(&mut self, track: Track, index: u32) -> Option<Segment> {
        if let Some((.., segment)) = self.cache.iter().find(|entry| (entry.0, entry.1) == (track, index)) {
            return Some(segment.clone());
        }
        let bytes = self.segment_size(track, index).filter(|_| self.is_ready(track, index))?;
        let random = &mut Random::new(self.seed.rotate_left(32) ^ u64::from(index));
        let segment = match track {
            Track::Video(_) => self.gop(index, bytes, random),
            Track::Audio => self.audio_block(self.title.audio.as_ref()?, index, random),
        };
        self.cache.truncate(CACHED_SEGMENTS - 1);
        self.cache.push_front((track, index, segment.clone()));
        Some(segment)
    }
}
