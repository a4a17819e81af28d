//! `y(k) = (u(k) + … + u(k − n + 1)) / n`, over fewer samples until there are `n`.

use std::collections::VecDeque;

use crate::{Block, Inspect, MAX_HISTORY, Panel};

/// The mean of the latest samples.
#[derive(Clone, Debug)]
pub struct MovingAverage {
    len: usize,
    samples: VecDeque<f64>,
    sum: f64,
    steps_since_recount: usize,
}

impl MovingAverage {
    /// Averages `len` samples, from 1 to [`MAX_HISTORY`].
    pub fn new(len: usize) -> Self {
        Self { len: len.clamp(1, MAX_HISTORY), samples: VecDeque::new(), sum: 0.0, steps_since_recount: 0 }
    }

    /// Changes the length, and keeps the newest samples.
    pub fn set_len(&mut self, len: usize) {
        self.len = len.clamp(1, MAX_HISTORY);
        self.trim();
    }

    /// The mean, once there has been a sample.
    pub fn value(&self) -> Option<f64> {
        (!self.samples.is_empty()).then(|| self.sum / self.samples.len() as f64)
    }

    fn trim(&mut self) {
        let excess = self.samples.len().saturating_sub(self.len);
        self.sum -= self.samples.drain(..excess).sum::<f64>();
    }
}

impl Block for MovingAverage {
    type Out = f64;

    fn step(&mut self, input: f64) -> f64 {
        self.samples.push_back(input);
        self.sum += input;
        self.trim();
        // A running sum would keep its rounding errors, or one NaN, for ever.
        self.steps_since_recount += 1;
        if self.steps_since_recount >= self.len {
            self.steps_since_recount = 0;
            self.sum = self.samples.iter().sum();
        }
        self.sum / self.samples.len() as f64
    }

    fn reset(&mut self) {
        self.samples.clear();
        self.sum = 0.0;
        self.steps_since_recount = 0;
    }
}

impl Inspect for MovingAverage {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("len", &mut self.len);
        self.set_len(self.len);
        if let Some(value) = panel.summary("value", self.value()) {
            self.reset();
            self.step(value);
        }
    }
}
