//! How late one track of a live feed arrives. A frame's lag is the local time of its arrival less its place in the
//! feed, so only differences between lags mean anything. Times are in seconds.
//!
//! The spread, a measure of jitter, is the third largest of the last 16 seconds' `worst lag − least lag`.

use std::collections::VecDeque;

use weir_feedback::{Block, WindowedMin};

/// How long the least lag is remembered. It follows a publisher's drifting clock.
const MEMORY: f64 = 5.0;
/// The spread covers the last `SECONDS` seconds, except for the worst one in every `OUTLIER_RATIO`.
const SECONDS: usize = 16;
const OUTLIER_RATIO: usize = 8;
/// The spread is at least this until a few seconds have been seen.
const FIRST_SPREAD: f64 = 0.04;
const WARM_UP_SECONDS: usize = 3;
const MAX_SPREAD: f64 = 1.2;

/// The frame with the greatest lag in one second.
struct Worst {
    second: i64,
    lag: f64,
    /// The least lag at the time.
    least: f64,
}

pub(super) struct Lags {
    pub least: WindowedMin,
    /// Newest first.
    worst: VecDeque<Worst>,
    /// How far lags exceed the least, apart from outliers.
    pub spread: f64,
}

impl Lags {
    pub const fn new() -> Self {
        Self { least: WindowedMin::new(MEMORY), worst: VecDeque::new(), spread: FIRST_SPREAD }
    }

    /// Unless the path has `settled`, a late frame says nothing of jitter.
    pub fn step(&mut self, time: f64, lag: f64, settled: bool) {
        let (second, least) = (time as i64, self.least.step((time, lag)));
        match self.worst.front_mut() {
            _ if !settled => return,
            Some(newest) if newest.second == second && lag <= newest.lag => return,
            Some(newest) if newest.second == second => *newest = Worst { second, lag, least },
            _ => self.worst.push_front(Worst { second, lag, least }),
        }
        self.worst.truncate(SECONDS);
        // If the least lag has risen since, that part of the excess was a lasting change in delay, and not jitter.
        let excesses = || self.worst.iter().map(|worst| worst.lag - worst.least.max(least));
        let counts =
            |excess: &f64| excesses().filter(|other| other >= excess).count() > self.worst.len() / OUTLIER_RATIO;
        let floor = if self.worst.len() >= WARM_UP_SECONDS { 0.0 } else { FIRST_SPREAD };
        self.spread = excesses().filter(counts).fold(floor, f64::max).min(MAX_SPREAD);
    }
}
