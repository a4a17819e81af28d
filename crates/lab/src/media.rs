//! A synthetic title, with the frame structure and sizes of the store's encodings.

use std::collections::VecDeque;
use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use weir_engine::media::{AUDIO_BLOCK_PACKETS, Frame, MediaSource, Segment, Track, cut_segment};
use weir_wire::{
    AUDIO_PACKET, Alternate, Audio, Bitrate, FIRST_ALTERNATE, FrameKind, FrameRate, MAX_FRAME_BYTES, MAX_GOP_FRAMES,
    MediaTime, Rendition, Span, Title,
};

use crate::{Footage, LongGops, Publisher, Random};

/// The store's rungs: height and kbit/s.
const LADDER: [(u16, u64); 6] = [(144, 120), (240, 300), (360, 700), (480, 1200), (720, 2500), (1080, 4500)];
/// The size of a P frame, in B frames.
const REFERENCE_WEIGHT: f64 = 2.0;
/// How much of a GOP's departure from the mean size carries over to the next.
const SCENE_MEMORY: f64 = 0.7;
/// A live encoder has a small buffer, which keeps its keyframes small and its rate even.
const LIVE_KEY_WEIGHT: f64 = 8.0;
const LIVE_VARIATION: f64 = 0.05;
/// Against the frames of a long GOP, which are smaller, a keyframe weighs this much more.
const LONG_KEY_WEIGHT: f64 = 3.0;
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
            footage: None,
            alternates: Vec::new(),
            long_gops: Vec::new(),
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
    /// Gives the GOPs their sizes, in place of `complexity`.
    pub(crate) footage: Option<Footage>,
    alternates: Vec<Alternate>,
    /// The shape of each alternate.
    long_gops: Vec<LongGops>,
    /// Each GOP's size over the mean, in every rendition.
    complexity: Arc<[f64]>,
    /// The last [`CACHED_SEGMENTS`] segments made.
    cache: VecDeque<(Track, u32, Segment)>,
}

impl Synthetic {
    pub(crate) fn add_alternates(&mut self, shapes: &[LongGops]) {
        let alternate = |shape: &LongGops| Alternate {
            rendition: shape.rendition,
            codec: shape.codec.into(),
            colours: <_>::default(),
        };
        (self.alternates, self.long_gops) = (shapes.iter().map(alternate).collect(), shapes.to_vec());
    }

    /// `None` unless `encoding` is an alternate.
    pub(crate) fn shape(&self, encoding: u8) -> Option<&LongGops> {
        self.long_gops.get(usize::from(encoding.checked_sub(FIRST_ALTERNATE)?))
    }

    /// The number and the frames of the whole GOP that holds the picture for `time`, however long it is.
    pub(crate) fn whole_gop(&mut self, encoding: u8, time: MediaTime) -> Option<(u32, Segment)> {
        let Some(shape) = self.shape(encoding) else {
            return Some((self.gop_of(time), self.segment(Track::Video(encoding), self.gop_of(time))?));
        };
        let number = (time.as_secs() * self.title.frame_rate.as_fps()).round() as usize / shape.gop_frames;
        Some((number as u32, self.long_gop(shape, number)))
    }

    fn long_gop(&self, shape: &LongGops, number: usize) -> Segment {
        let first = number * shape.gop_frames;
        let count = (self.frames - first).min(shape.gop_frames);
        let fps = self.title.frame_rate.as_fps();
        let rate = self.title.renditions[usize::from(shape.rendition)].bitrate * shape.bytes;
        let bytes = (rate * self.complexity[first / self.gop_frames]).bytes_in(Span::secs(count as f64 / fps));
        let random = &mut Random::new(self.seed.rotate_left(16) ^ number as u64);
        let time = |place| MediaTime::secs((first + place) as f64 / fps);
        make_gop((count, shape.b_frames, self.key_weight * LONG_KEY_WEIGHT), bytes, time, random)
    }

    fn alternate_segment(&self, shape: &LongGops, index: u32) -> Option<Segment> {
        let first = index as usize * self.gop_frames;
        let last = first + self.frames_in(index).checked_sub(1)?;
        let gops = (first / shape.gop_frames..=last / shape.gop_frames).map(|number| self.long_gop(shape, number));
        Some(cut_segment(&self.title, &gops.collect::<Vec<_>>().concat(), index, u32::MAX))
    }

    /// The GOP that holds the picture for `time`.
    pub(crate) fn gop_of(&self, time: MediaTime) -> u32 {
        self.title.gop_at(time + self.title.frame_rate.interval() * 0.5)
    }

    /// Whether frames are decoded in another order than they are shown.
    pub(crate) fn reorders(&self, encoding: u8) -> bool {
        self.b_frames > 0 || self.shape(encoding).is_some_and(|shape| shape.b_frames > 0)
    }

    fn is_source_only(&self, rendition: u8) -> bool {
        self.long_gops.iter().any(|shape| shape.is_source && shape.rendition == rendition)
    }

    fn frames_in(&self, gop: u32) -> usize {
        self.frames.saturating_sub(gop as usize * self.gop_frames).min(self.gop_frames)
    }

    fn packets_in(&self, audio: &Audio, block: u32) -> usize {
        let packets = audio.packet_at(self.title.end() - Span::micros(1)) + 1;
        packets.saturating_sub(block.saturating_mul(AUDIO_BLOCK_PACKETS)).min(AUDIO_BLOCK_PACKETS) as usize
    }

    fn gop(&self, gop: u32, bytes: usize, random: &mut Random) -> Segment {
        let time = |place| self.title.gop_start(gop) + Span::secs(place as f64 / self.title.frame_rate.as_fps());
        make_gop((self.frames_in(gop), self.b_frames, self.key_weight), bytes, time, random)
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

/// `time` tells when the frame at each place is shown.
fn make_gop(
    (count, b_frames, key_weight): (usize, usize, f64),
    bytes: usize,
    time: impl Fn(usize) -> MediaTime,
    random: &mut Random,
) -> Segment {
    let last = count - 1;
    let mut order = vec![(0, FrameKind::Key, key_weight)];
    for anchor in (0..last).step_by(b_frames + 1) {
        let next = (anchor + b_frames + 1).min(last);
        order.push((next, FrameKind::Reference, REFERENCE_WEIGHT));
        order.extend((anchor + 1..next).map(|place| (place, FrameKind::Disposable, 1.0)));
    }
    order.iter_mut().for_each(|frame| frame.2 *= 1.0 + 0.25 * random.signed());
    let per_weight = bytes as f64 / order.iter().map(|frame| frame.2).sum::<f64>();
    let frames = order.into_iter().map(|(place, kind, weight)| Frame {
        time: time(place),
        kind,
        data: noise((weight * per_weight) as usize, random),
    });
    frames.collect()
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
            Track::Video(encoding) if self.is_source_only(encoding) => None,
            Track::Video(encoding) => {
                let (rendition, share) = self.shape(encoding).map_or((encoding, 1.0), |it| (it.rendition, it.bytes));
                let rate = self.title.renditions.get(usize::from(rendition))?.bitrate * share;
                let length = Span::secs(self.frames_in(index) as f64 / self.title.frame_rate.as_fps());
                let made_up = (rate * *self.complexity.get(index as usize)?).bytes_in(length);
                let real = |footage: &Footage| footage.bytes(rendition.into(), index as usize);
                Some(self.footage.as_ref().and_then(real).map_or(made_up, |bytes| (bytes as f64 * share) as usize))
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
        let Track::Video(encoding) = track else { return true };
        self.shape(encoding).is_some() || usize::from(encoding) < self.encoded_rungs && !self.is_source_only(encoding)
    }

    fn alternates(&self) -> &[Alternate] {
        &self.alternates
    }

    fn last_keyframe(&self, encoding: u8, index: u32) -> Option<MediaTime> {
        let last = index as usize * self.gop_frames + self.frames_in(index).checked_sub(1)?;
        Some(MediaTime::secs((last - last % self.shape(encoding)?.gop_frames) as f64 / self.title.frame_rate.as_fps()))
    }

    fn segment(&mut self, track: Track, index: u32) -> Option<Segment> {
        if let Some((.., segment)) = self.cache.iter().find(|entry| (entry.0, entry.1) == (track, index)) {
            return Some(segment.clone());
        }
        let bytes = self.segment_size(track, index).filter(|_| self.is_ready(track, index))?;
        let random = &mut Random::new(self.seed.rotate_left(32) ^ u64::from(index));
        let segment = match track {
            Track::Video(encoding) => match self.shape(encoding) {
                Some(shape) => self.alternate_segment(shape, index)?,
                None => self.gop(index, bytes, random),
            },
            Track::Audio => self.audio_block(self.title.audio.as_ref()?, index, random),
        };
        self.cache.truncate(CACHED_SEGMENTS - 1);
        self.cache.push_front((track, index, segment.clone()));
        Some(segment)
    }
}
