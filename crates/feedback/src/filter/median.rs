//! `y(k) = median(u(k) … u(k − n + 1))`, over fewer samples until there are `n` (Cen 2.4.2).

use std::collections::VecDeque;

use crate::{Block, Inspect, MAX_HISTORY, Panel};

/// The middle of the latest samples, which a few outliers cannot move.
///
/// ```
/// use weir_feedback::{Block, Median};
///
/// let mut median = Median::new(3);
/// assert_eq!([1.0, 3.0, 900.0, 2.0].map(|sample| median.step(sample)), [1.0, 2.0, 3.0, 3.0]);
/// ```
#[derive(Clone, Debug)]
pub struct Median {
    len: usize,
    by_age: VecDeque<f64>,
    by_size: Vec<f64>,
}

impl Median {
    /// Looks at `len` samples, from 1 to [`MAX_HISTORY`].
    pub fn new(len: usize) -> Self {
        Self { len: len.clamp(1, MAX_HISTORY), by_age: VecDeque::new(), by_size: Vec::new() }
    }

    /// Changes the length, and keeps the newest samples.
    pub fn set_len(&mut self, len: usize) {
        self.len = len.clamp(1, MAX_HISTORY);
        self.trim();
    }

    /// The median, once there has been a sample.
    pub fn value(&self) -> Option<f64> {
        let count = self.by_size.len();
        Some(self.by_size.get(count / 2)?.midpoint(self.by_size[(count - 1) / 2]))
    }

    fn rank(&self, sample: f64) -> usize {
        self.by_size.partition_point(|other| other.total_cmp(&sample).is_lt())
    }

    fn trim(&mut self) {
        while self.by_age.len() > self.len
            && let Some(oldest) = self.by_age.pop_front()
        {
            self.by_size.remove(self.rank(oldest));
        }
    }
}

impl Block for Median {
    type Out = f64;

    fn step(&mut self, input: f64) -> f64 {
        self.by_age.push_back(input);
        self.by_size.insert(self.rank(input), input);
        self.trim();
        self.value().unwrap_or(input)
    }

    fn reset(&mut self) {
        self.by_age.clear();
        self.by_size.clear();
    }
}

impl Inspect for Median {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("len", &mut self.len);
        self.set_len(self.len);
        if let Some(value) = panel.summary("value", self.value()) {
            self.reset();
            self.step(value);
        }
    }
}
