//! `y(t) = min u(s)` or `max u(s)` for `t − span ≤ s ≤ t`, by a monotonic queue.

use std::collections::VecDeque;

use super::has_room;
use crate::{Block, Inspect, Panel};

/// The least sample of the last `span` seconds.
///
/// Memory is bounded: in a rise of over 128 samples, one may be forgotten up to 1/128 of the span early.
#[derive(Clone, Debug)]
pub struct WindowedMin {
    span: f64,
    /// `(time, value)` of each sample that may yet be the least. Both rise.
    candidates: VecDeque<(f64, f64)>,
}

impl WindowedMin {
    /// Looks back `span` seconds, which may be infinite.
    pub const fn new(span: f64) -> Self {
        Self { span, candidates: VecDeque::new() }
    }

    /// The last output.
    pub fn value(&self) -> Option<f64> {
        self.candidates.front().map(|&(_, value)| value)
    }

    /// Changes the span from the next sample on.
    pub const fn set_span(&mut self, span: f64) {
        self.span = span;
    }
}

impl Block<(f64, f64)> for WindowedMin {
    type Out = f64;

    fn step(&mut self, (now, input): (f64, f64)) -> f64 {
        while self.candidates.front().is_some_and(|&(time, _)| now - time > self.span) {
            self.candidates.pop_front();
        }
        while self.candidates.back().is_some_and(|&(_, value)| value >= input) {
            self.candidates.pop_back();
        }
        let gap = self.candidates.back().map_or(0.0, |&(time, _)| now - time);
        if !input.is_nan() && has_room(self.candidates.len(), gap, self.span) {
            self.candidates.push_back((now, input));
        }
        self.value().unwrap_or(input)
    }

    fn reset(&mut self) {
        self.candidates.clear();
    }
}

/// The greatest sample of the last `span` seconds: the mirror of [`WindowedMin`].
#[derive(Clone, Debug)]
pub struct WindowedMax {
    negated: WindowedMin,
}

impl WindowedMax {
    /// Looks back `span` seconds, which may be infinite.
    pub const fn new(span: f64) -> Self {
        Self { negated: WindowedMin::new(span) }
    }

    /// The last output.
    pub fn value(&self) -> Option<f64> {
        self.negated.value().map(|value| -value)
    }

    /// Changes the span from the next sample on.
    pub const fn set_span(&mut self, span: f64) {
        self.negated.set_span(span);
    }
}

impl Block<(f64, f64)> for WindowedMax {
    type Out = f64;

    fn step(&mut self, (now, input): (f64, f64)) -> f64 {
        -self.negated.step((now, -input))
    }

    fn reset(&mut self) {
        self.negated.reset();
    }
}

impl Inspect for WindowedMin {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("span", &mut self.span);
        panel.gauge("value", self.value());
    }
}

impl Inspect for WindowedMax {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("span", &mut self.negated.span);
        panel.gauge("value", self.value());
    }
}
