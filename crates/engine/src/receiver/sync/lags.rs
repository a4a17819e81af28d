//! How late one track of a live feed arrives. A frame's lag is the local time of its arrival less its place in the
//! feed, so only differences between lags mean anything. Times are in seconds.
//!
//! Each of the last 16 seconds has its excess, `worst lag − least lag`. The [`Spreads`] are quantiles of those.

use std::collections::VecDeque;

use weir_feedback::{Block, WindowedMin};

/// How long the least lag is remembered. It follows a publisher's drifting clock.
const MEMORY: f64 = 5.0;
const SECONDS: usize = 16;
/// The spreads are at least their first value until this many seconds have been seen.
const WARM_UP_SECONDS: usize = 3;
const MAX_SPREAD: f64 = 1.2;

/// The frame with the greatest lag in one second.
struct Worst {
    second: i64,
    lag: f64,
    /// The least lag at the time.
    least: f64,
}

/// Measures of jitter: how far lags exceed the least.
#[derive(Clone, Copy)]
pub(super) struct Spreads {
    /// In all but the worst quarter of the seconds.
    pub usual: f64,
    /// In all but the worst eighth.
    pub safe: f64,
    /// In all of them.
    pub greatest: f64,
}

pub(super) struct Lags {
    pub least: WindowedMin,
    /// Newest first.
    worst: VecDeque<Worst>,
    pub spreads: Spreads,
    first_spread: f64,
    /// What the track's decoder or speaker takes.
    pub lead: f64,
}

impl Lags {
    pub const fn new(first_spread: f64) -> Self {
        let spreads = Spreads { usual: first_spread, safe: first_spread, greatest: first_spread };
        Self { least: WindowedMin::new(MEMORY), worst: VecDeque::new(), spreads, first_spread, lead: 0.0 }
    }

    /// `least lag + allowance + lead`, once something has arrived.
    pub fn needed(&self, allowance: f64) -> Option<f64> {
        Some(self.least.value()? + allowance + self.lead)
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
        let seconds = self.worst.len();
        // If the least lag has risen since, that part of the excess was a lasting change in delay, and not jitter.
        let excesses = || self.worst.iter().map(|worst| worst.lag - worst.least.max(least));
        let floor = if seconds >= WARM_UP_SECONDS { 0.0 } else { self.first_spread };
        let [usual, safe, greatest] = [(seconds + 1) / 4, (seconds + 4) / 8, 0].map(|outliers| {
            let counts = |excess: &f64| excesses().filter(|other| other >= excess).count() > outliers;
            excesses().filter(counts).fold(floor, f64::max).min(MAX_SPREAD)
        });
        self.spreads = Spreads { usual, safe, greatest };
    }
}
