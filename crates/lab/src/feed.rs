//! A live feed: a synthetic title that comes into being as the simulation's time passes.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use weir_engine::media::{MediaSource, Segment, Track, Window};
use weir_wire::{AUDIO_PACKET, Instant, MediaTime, Span, Title};

use crate::Synthetic;

/// How a feed reaches the origin.
#[derive(Clone, Debug)]
pub struct Publisher {
    /// How long it has run when the scenario starts.
    pub head_start: Span,
    /// From a picture's reaching the origin to its being encoded. Audio takes a packet's length more.
    pub encoding: Span,
    /// How far back viewers can go.
    pub window: Span,
    /// Its clock runs fast by this many parts in a million, or slow if negative.
    pub drift_ppm: f64,
    /// It stands still for this time, and then goes on from the same frame.
    pub stall: Range<Instant>,
}

impl Default for Publisher {
    fn default() -> Self {
        Self {
            head_start: Span::millis(10_400),
            encoding: Span::millis(30),
            window: Span::secs(60.0),
            drift_ppm: 0.0,
            stall: Instant::ZERO..Instant::ZERO,
        }
    }
}

impl Publisher {
    /// The frame that reaches the origin at `now`.
    pub fn position(&self, now: Instant) -> MediaTime {
        let stalled = now.clamp(self.stall.start, self.stall.end) - self.stall.start;
        MediaTime::ZERO + self.head_start + (now - Instant::ZERO - stalled) * (1.0 + self.drift_ppm / 1e6)
    }
}

/// One viewer's reader of a feed. Its clones share their time.
#[derive(Clone)]
pub(crate) struct Feed {
    publisher: Publisher,
    whole: Synthetic,
    title: Title,
    /// How far the encoder has got, in microseconds.
    encoded: Arc<AtomicI64>,
}

impl Feed {
    pub fn open(now: Instant, publisher: Publisher, whole: Synthetic) -> Self {
        let title = Title { live: true, ..whole.title().clone() };
        let mut feed = Self { publisher, whole, title, encoded: Arc::default() };
        feed.advance(now);
        feed.title.duration = feed.edge() - MediaTime::ZERO;
        feed
    }

    /// Moves on to `now`, and tells when the next frame or packet of audio will be there.
    pub fn advance(&self, now: Instant) -> Instant {
        let encoded = self.publisher.position(now) - self.publisher.encoding;
        self.encoded.store(encoded.as_micros(), Ordering::Relaxed);
        let next_audio = self.title.audio.as_ref().map(|audio| audio.packet_start(audio.packet_at(encoded) + 1));
        let next = next_audio.unwrap_or(MediaTime::MAX).min(self.edge() + self.title.frame_rate.interval());
        now + (next - encoded).max(Span::ZERO) + Span::millis(1)
    }

    fn encoded(&self) -> MediaTime {
        MediaTime::micros(self.encoded.load(Ordering::Relaxed))
    }

    fn edge(&self) -> MediaTime {
        let (fps, last) = (self.title.frame_rate.as_fps(), self.whole.title().end() - self.title.frame_rate.interval());
        MediaTime::secs((self.encoded().as_secs() * fps).floor() / fps).min(last)
    }

    fn start(&self) -> MediaTime {
        self.title.gop_start(self.title.gop_at(self.edge() - self.publisher.window))
    }

    fn frames(whole: &mut Synthetic, held: Range<MediaTime>, track: Track, index: u32) -> Option<Segment> {
        let length = if track == Track::Audio { AUDIO_PACKET } else { Span::ZERO };
        let all = whole.segment(track, index).filter(|all| all.last().is_some_and(|last| last.time >= held.start))?;
        let made = all.iter().take_while(|frame| frame.time + length <= held.end).count();
        (made > 0).then(|| all[..made].into())
    }
}

impl MediaSource for Feed {
    fn title(&self) -> &Title {
        &self.title
    }

    fn segment_size(&self, track: Track, index: u32) -> Option<usize> {
        let frames = Self::frames(&mut self.whole.clone(), self.start()..self.encoded(), track, index)?;
        Some(frames.iter().map(|frame| frame.data.len()).sum())
    }

    fn segment(&mut self, track: Track, index: u32) -> Option<Segment> {
        let held = self.start()..self.encoded();
        Self::frames(&mut self.whole, held, track, index)
    }

    fn window(&self) -> Option<Window> {
        Some(Window {
            start: self.start(),
            edge: self.edge(),
            encoding: self.publisher.encoding,
            top: self.title.renditions.len().saturating_sub(1) as u8,
            ended: self.encoded() > self.whole.title().end() + AUDIO_PACKET,
        })
    }
}
