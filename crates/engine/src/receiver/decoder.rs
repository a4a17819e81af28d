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

pub(super) struct Decoder {
    /// The time and rendition of each frame inside.
    inside: Vec<(MediaTime, u8)>,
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
        Self { inside, fed_at, stale, last_output: Instant::ZERO, held: MAX_HELD, flushed: true, cost }
    }
}

impl Decoder {
    /// The shell has emptied the decoder.
    pub fn clear(&mut self) {
        *self = Self { cost: self.cost.clone(), held: self.held, ..Self::default() };
    }

    pub fn feed(&mut self, now: Instant, frame: &VideoFrame, data: &[u8], outputs: &mut Outputs) {
        let VideoFrame { time, rendition, .. } = *frame;
        outputs.push_back(Output::DecodeVideo {
            time,
            key: frame.kind == FrameKind::Key,
            rendition,
            data: data.to_vec(),
        });
        self.inside.push((time, rendition));
        self.fed_at.push_back(now);
        self.flushed = false;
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
        self.stale.extend(self.inside.drain(..).map(|(time, _)| time));
        self.stale.drain(..self.stale.len().saturating_sub(MAX_STALE));
        self.fed_at.clear();
    }

    /// A picture came out. Gives its rendition, if it is still wanted.
    pub fn accept(&mut self, now: Instant, time: MediaTime) -> Option<u8> {
        if let Some(index) = self.stale.iter().position(|&stale| stale == time) {
            self.stale.remove(index);
            return None;
        }
        let &(_, rendition) = self.inside.iter().find(|frame| frame.0 == time)?;
        // Pictures come out in order, so the decoder has dropped any before this one.
        self.stale.clear();
        self.inside.retain(|frame| frame.0 > time);
        if !self.flushed {
            self.held = self.held.min(self.inside.len());
            let began = self.fed_at.get(self.held).map_or(now, |&fed| fed.max(self.last_output));
            let plausible = &mut Clamp { low: 0.0, high: MAX_COST_RATIO * self.cost().as_secs().max(FIRST_COST) };
            self.cost.step(plausible.step((now - began).as_secs()));
        }
        self.fed_at.drain(..self.fed_at.len() - self.inside.len());
        self.last_output = now;
        Some(rendition)
    }

    pub fn len(&self) -> usize {
        self.inside.len()
    }

    /// The first picture that is still inside.
    pub fn earliest(&self) -> Option<MediaTime> {
        self.inside.iter().map(|frame| frame.0).min()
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
