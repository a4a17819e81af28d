//! What is in the shell's video decoder, and how long it takes over a frame.

use std::collections::VecDeque;

use weir_feedback::{Block, Clamp, LowPass};
use weir_wire::{FrameKind, Instant, MediaTime, Span, VideoFrame};

use super::{Output, Outputs};

/// Decoders hold a few pictures back to put them in order. More than this is taken for a backlog.
pub(super) const MAX_HELD: usize = 2;
/// A sample of the decode time is capped at this multiple of the estimate, so that one pause is not taken for a slow
/// decoder.
const MAX_COST_RATIO: f64 = 4.0;
/// A frame's delay beyond the backlog, in frames: its own decoding, and one more as a margin.
const OWN_DELAY_FRAMES: usize = 2;
/// Seconds for a frame until that has been measured, and the weight of each measurement.
const FIRST_COST: f64 = 0.005;
const COST_GAIN: f64 = 0.1;
/// The most pictures that are expected from before a restart. The oldest are forgotten.
const MAX_STALE: usize = 64;

/// A frame that is inside.
#[derive(Clone, Copy)]
struct Inside {
    time: MediaTime,
    /// `None` if it is decoded only for the sake of others.
    encoding: Option<u8>,
    /// Counts the keyframes before it. Pictures come out in order of this, and then of time.
    run: u32,
}

pub(super) struct Decoder {
    inside: Vec<Inside>,
    run: u32,
    /// When each was put in, oldest first.
    fed_at: VecDeque<Instant>,
    /// Pictures that will come out, but are no longer wanted.
    stale: Vec<MediaTime>,
    last_output: Instant,
    /// The decoder's reorder depth: the fewest frames that it has been seen to keep inside.
    held: usize,
    flushed: bool,
    /// The smoothed decode time of a frame, in seconds.
    cost: LowPass,
}

impl Default for Decoder {
    fn default() -> Self {
        let mut cost = LowPass::new(COST_GAIN);
        cost.set_value(FIRST_COST);
        let (inside, fed_at, stale) = Default::default();
        Self { inside, run: 0, fed_at, stale, last_output: Instant::ZERO, held: MAX_HELD, flushed: true, cost }
    }
}

impl Decoder {
    /// The shell has emptied the decoder.
    pub fn clear(&mut self) {
        *self = Self { cost: self.cost.clone(), held: self.held, ..Self::default() };
    }

    pub fn feed(&mut self, now: Instant, frame: &VideoFrame, data: &[u8], is_shown: bool, outputs: &mut Outputs) {
        let VideoFrame { time, rendition, .. } = *frame;
        outputs.push_back(Output::DecodeVideo {
            time,
            key: frame.kind == FrameKind::Key,
            rendition,
            data: data.to_vec(),
        });
        self.run = self.run.wrapping_add(u32::from(frame.kind == FrameKind::Key));
        self.inside.push(Inside { time, encoding: is_shown.then_some(rendition), run: self.run });
        self.fed_at.push_back(now);
        self.flushed = false;
    }

    /// The pictures inside from `time` on are not to be shown, since another encoding takes their place. That one may
    /// reorder its frames more deeply.
    pub fn supersede(&mut self, time: MediaTime) {
        self.held = MAX_HELD;
        self.inside.iter_mut().filter(|frame| frame.time >= time).for_each(|frame| frame.encoding = None);
    }

    /// Has the pictures inside come out. Only a keyframe may follow.
    pub fn flush(&mut self, outputs: &mut Outputs) {
        if !self.inside.is_empty() && !std::mem::replace(&mut self.flushed, true) {
            outputs.push_back(Output::FlushVideo);
        }
    }

    /// As [`Self::flush`], but the pictures are not wanted.
    pub fn abandon(&mut self, outputs: &mut Outputs) {
        self.flush(outputs);
        self.stale.extend(self.inside.drain(..).map(|frame| frame.time));
        self.stale.drain(..self.stale.len().saturating_sub(MAX_STALE));
        self.fed_at.clear();
    }

    /// A picture came out. Gives its encoding, if it is still wanted.
    pub fn accept(&mut self, now: Instant, time: MediaTime) -> Option<u8> {
        if let Some(index) = self.stale.iter().position(|&stale| stale == time) {
            self.stale.remove(index);
            return None;
        }
        let Inside { encoding, run, .. } = *self.inside.iter().find(|frame| frame.time == time)?;
        // Pictures come out in order, so the decoder has dropped any before this one.
        self.stale.clear();
        self.inside.retain(|frame| (frame.run, frame.time) > (run, time));
        if !self.flushed {
            self.held = self.held.min(self.inside.len());
            let began = self.fed_at.get(self.held).map_or(now, |&fed| fed.max(self.last_output));
            let plausible = &mut Clamp { low: 0.0, high: MAX_COST_RATIO * self.cost().as_secs().max(FIRST_COST) };
            self.cost.step(plausible.step((now - began).as_secs()));
        }
        self.fed_at.drain(..self.fed_at.len() - self.inside.len());
        self.last_output = now;
        encoding
    }

    pub fn len(&self) -> usize {
        self.inside.len()
    }

    /// Whether some of the frames inside are decoded only for the sake of others.
    pub fn has_hidden(&self) -> bool {
        self.inside.iter().any(|frame| frame.encoding.is_none())
    }

    /// The first picture that is still inside, and wanted.
    pub fn earliest(&self) -> Option<MediaTime> {
        self.inside.iter().filter(|frame| frame.encoding.is_some()).map(|frame| frame.time).min()
    }

    pub fn cost(&self) -> Span {
        Span::secs(self.cost.value().unwrap_or(FIRST_COST))
    }

    /// How long a frame that is put in now would take to come out.
    pub fn delay(&self) -> Span {
        self.cost() * (self.inside.len().saturating_sub(self.held) + OWN_DELAY_FRAMES) as f64
    }

    /// How long it has had frames and given no picture.
    pub fn silence(&self, now: Instant) -> Span {
        self.fed_at.back().map_or(Span::ZERO, |&fed| now - fed.max(self.last_output))
    }
}
