//! A live feed: a synthetic title that comes into being as the simulation's time passes.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex};

use weir_engine::media::{Frame, MediaSource, Segment, Track, Window, end_mark, live_step};
use weir_wire::{AUDIO_PACKET, Alternate, FIRST_ALTERNATE, FrameKind, Instant, MediaTime, Span, Title, is_alternate};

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
    /// The publisher's own video, if the title has it as an alternate.
    source: Option<Arc<Mutex<SourceFrames>>>,
}

/// The frames of an alternate in decode order, cut into steps as they are made.
struct SourceFrames {
    whole: Synthetic,
    /// How many frames later than it is decoded a frame may be shown.
    reorder_depth: f64,
    /// The frames that have been made, and those of their GOP that have not.
    made: usize,
    coming: VecDeque<Frame>,
    steps: Vec<Segment>,
}

impl SourceFrames {
    /// Adds the frames that are decoded by `edge`.
    fn make(&mut self, edge: MediaTime) {
        let title = self.whole.title().clone();
        loop {
            let place = MediaTime::secs(self.made as f64 / title.frame_rate.as_fps());
            let decoded = place - title.frame_rate.interval() * self.reorder_depth;
            if self.coming.is_empty() && place + title.frame_rate.interval() * 0.5 < title.end() {
                self.coming.extend(self.whole.whole_gop(FIRST_ALTERNATE, place).iter().flat_map(|gop| gop.1.to_vec()));
            }
            let is_due = decoded <= edge + Span::millis(1);
            let Some(frame) = self.coming.front().filter(|_| is_due).cloned() else { return };
            let open = self.steps.len() as u32 - 1;
            if live_step(&title, open, &frame, decoded) > open {
                self.push(end_mark(&title, open, decoded));
                self.steps.push(Segment::default());
            }
            self.push(frame);
            self.coming.pop_front();
            self.made += 1;
        }
    }

    fn push(&mut self, frame: Frame) {
        if let Some(open) = self.steps.last_mut() {
            *open = open.iter().cloned().chain([frame]).collect();
        }
    }
}

impl Feed {
    pub fn open(now: Instant, publisher: Publisher, whole: Synthetic) -> Self {
        let title = Title { live: true, ..whole.title().clone() };
        let source = whole.shape(FIRST_ALTERNATE).map(|shape| {
            let (reorder_depth, steps) = (shape.b_frames.min(1) as f64, vec![Segment::default()]);
            let frames = SourceFrames { whole: whole.clone(), reorder_depth, made: 0, coming: VecDeque::new(), steps };
            Arc::new(Mutex::new(frames))
        });
        let mut feed = Self { publisher, whole, title, encoded: Arc::default(), source };
        feed.advance(now);
        feed.title.duration = feed.edge() - MediaTime::ZERO;
        feed
    }

    /// Moves on to `now`, and tells when the next frame or packet of audio will be there.
    pub fn advance(&self, now: Instant) -> Instant {
        let encoded = self.publisher.position(now) - self.publisher.encoding;
        self.encoded.store(encoded.as_micros(), Ordering::Relaxed);
        let next_audio = self.title.audio.as_ref().map(|audio| audio.packet_start(audio.packet_at(encoded) + 1));
        self.with_source(|source| source.make(self.edge()));
        let interval = self.title.frame_rate.interval();
        let next_frame = (self.last_frame_by(encoded) + interval).min(self.edge() + interval - self.lead());
        let next = next_audio.unwrap_or(MediaTime::MAX).min(next_frame);
        now + (next - encoded).max(Span::ZERO) + Span::millis(1)
    }

    fn encoded(&self) -> MediaTime {
        MediaTime::micros(self.encoded.load(Ordering::Relaxed))
    }

    /// How much sooner than the grid the edge is: the publisher's own video needs no encoding.
    fn lead(&self) -> Span {
        if self.source.is_some() { self.publisher.encoding } else { Span::ZERO }
    }

    fn with_source<T>(&self, act: impl FnOnce(&mut SourceFrames) -> T) -> Option<T> {
        Some(act(&mut *self.source.as_ref()?.lock().ok()?))
    }

    fn source_step(&self, index: u32) -> Option<Segment> {
        let step = self.with_source(|source| source.steps.get(index as usize).cloned())?;
        step.filter(|step| !step.is_empty())
    }

    fn edge(&self) -> MediaTime {
        self.last_frame_by(self.encoded() + self.lead())
    }

    fn last_frame_by(&self, time: MediaTime) -> MediaTime {
        let (fps, last) = (self.title.frame_rate.as_fps(), self.whole.title().end() - self.title.frame_rate.interval());
        MediaTime::secs((time.as_secs() * fps).floor() / fps).min(last)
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
        let frames = match track {
            Track::Video(encoding) if is_alternate(encoding) => self.source_step(index)?,
            _ => Self::frames(&mut self.whole.clone(), self.start()..self.encoded(), track, index)?,
        };
        Some(frames.iter().map(|frame| frame.data.len()).sum())
    }

    fn segment(&mut self, track: Track, index: u32) -> Option<Segment> {
        let held = self.start()..self.encoded();
        match track {
            Track::Video(encoding) if is_alternate(encoding) => self.source_step(index),
            _ => Self::frames(&mut self.whole, held, track, index),
        }
    }

    fn is_ready(&self, track: Track, index: u32) -> bool {
        self.whole.is_ready(track, index)
    }

    fn alternates(&self) -> &[Alternate] {
        self.whole.alternates()
    }

    fn last_keyframe(&self, _: u8, index: u32) -> Option<MediaTime> {
        self.with_source(|source| {
            let frames = source.steps.iter().take(index as usize + 1).flat_map(|step| step.iter());
            frames.rev().find(|frame| frame.kind == FrameKind::Key).map(|frame| frame.time)
        })?
    }

    fn window(&self) -> Option<Window> {
        Some(Window {
            start: self.start(),
            edge: self.edge(),
            encoding: self.publisher.encoding - self.lead(),
            top: self.title.renditions.len().saturating_sub(1 + self.alternates().len()) as u8,
            ended: self.encoded() > self.whole.title().end() + AUDIO_PACKET,
        })
    }
}
