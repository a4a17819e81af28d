//! How late one track of a live feed arrives. A frame's lag is the local time of its arrival less its place in the
//! feed, so only differences between lags mean anything. Times are in seconds.

use std::collections::VecDeque;

use weir_feedback::{Block, WindowedMin};

/// How long the least lag is remembered. It follows a publisher's drifting clock.
const MEMORY: f64 = 5.0;
/// The seconds whose worst lags set the spread. One in so many of them is let be late.
const SECONDS: usize = 16;
const EXCUSED: usize = 8;
/// The spread is at least this until a few seconds have been seen.
const FIRST_SPREAD: f64 = 0.04;
const MOST_SPREAD: f64 = 1.2;

pub(super) struct Lags {
    pub least: WindowedMin,
    /// Each second's number, and how far its worst lag exceeded the least; newest first.
    worst: VecDeque<(i64, f64)>,
    /// What all but the worst seconds stayed within.
    pub spread: f64,
}

impl Lags {
    pub const fn new() -> Self {
        Self { least: WindowedMin::new(MEMORY), worst: VecDeque::new(), spread: FIRST_SPREAD }
    }

    /// Unless the path has `settled`, a late frame says nothing of jitter.
    pub fn step(&mut self, time: f64, lag: f64, settled: bool) {
        let (second, excess) = (time as i64, lag - self.least.step((time, lag)));
        match self.worst.front_mut() {
            _ if !settled => return,
            Some(newest) if newest.0 == second && excess <= newest.1 => return,
            Some(newest) if newest.0 == second => newest.1 = excess,
            _ => self.worst.push_front((second, excess)),
        }
        self.worst.truncate(SECONDS);
        let excesses = || self.worst.iter().map(|second| second.1);
        let counts = |excess: &f64| excesses().filter(|other| other >= excess).count() > self.worst.len() / EXCUSED;
        let least = if self.worst.len() > 2 { 0.0 } else { FIRST_SPREAD };
        self.spread = excesses().filter(counts).fold(least, f64::max).min(MOST_SPREAD);
    }
}
