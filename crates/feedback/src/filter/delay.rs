//! `y(k) = u(k − D)`, with `u = 0` before the start (Cen B.2).

use std::collections::VecDeque;

use crate::{Block, Inspect, MAX_HISTORY, Panel};

/// Holds each sample back for a number of steps.
#[derive(Clone, Debug)]
pub struct Delay {
    steps: usize,
    waiting: VecDeque<f64>,
}

impl Delay {
    /// Delays by `steps`, at most [`MAX_HISTORY`].
    pub fn new(steps: usize) -> Self {
        Self { steps: steps.min(MAX_HISTORY), waiting: VecDeque::new() }
    }

    /// Changes the delay. A shorter one skips the oldest samples; a longer one gives zeros until it has filled.
    pub fn set_steps(&mut self, steps: usize) {
        self.steps = steps.min(MAX_HISTORY);
        self.waiting.drain(..self.waiting.len().saturating_sub(self.steps));
    }
}

impl Block for Delay {
    type Out = f64;

    fn step(&mut self, input: f64) -> f64 {
        self.waiting.push_back(input);
        if self.waiting.len() > self.steps { self.waiting.pop_front().unwrap_or(input) } else { 0.0 }
    }

    fn reset(&mut self) {
        self.waiting.clear();
    }
}

impl Inspect for Delay {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("steps", &mut self.steps);
        self.set_steps(self.steps);
    }
}
