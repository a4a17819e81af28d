//! The long time scale of AFEC-MT (Tuan and Park IV.B), whose `hL = H(ℓ)` is added to AFEC's `h`.
//!
//! Each interval's loss is a level. A table of which level has followed which gives the expected next one, `ℓ`. The
//! schedule's entry for an interval rises by `ν` if it missed the target, and falls by `ν` if it beat the target by
//! `θ` or was past the peak.

use weir_feedback::Every;
use weir_wire::Instant;

use super::BlockReport;
use super::afec::MAX_REDUNDANCY;
use super::direction::{BlockStats, Direction};

/// `T₂`, in seconds.
const INTERVAL: f64 = 2.0;
/// `ν`.
const STEP: f64 = 0.25;
/// `θ`, as a share of the distance from the target to 1.
const EXCESS_SHARE: f64 = 0.5;
/// The loss at which each level after the first starts.
const LEVEL_STARTS: [f64; 7] = [0.0025, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32];
const LEVELS: usize = LEVEL_STARTS.len() + 1;

pub(super) struct LongTerm {
    target: f64,
    intervals: Every,
    current: BlockStats,
    last_level: Option<usize>,
    /// `[a][b]` counts the times that level `b` followed level `a`.
    transitions: [[u32; LEVELS]; LEVELS],
    predicted: usize,
    /// `H`.
    schedule: [(f64, Direction); LEVELS],
}

impl LongTerm {
    pub fn new(target: f64) -> Self {
        Self {
            target,
            intervals: Every::new(INTERVAL),
            current: BlockStats::default(),
            last_level: None,
            transitions: Default::default(),
            predicted: 0,
            schedule: Default::default(),
        }
    }

    /// `hL`.
    pub fn redundancy(&self) -> f64 {
        self.schedule[self.predicted].0
    }

    pub fn report(&mut self, now: Instant, block: &BlockReport) {
        self.current.add(block);
        if self.intervals.lap(now.as_secs()).is_some() {
            let interval = std::mem::take(&mut self.current);
            self.adjust(&interval);
            self.predict(LEVEL_STARTS.partition_point(|start| *start <= interval.loss()));
        }
    }

    fn adjust(&mut self, interval: &BlockStats) {
        let (redundancy, direction) = &mut self.schedule[self.predicted];
        let (excess, threshold) = (interval.hit_rate() - self.target, (1.0 - self.target) * EXCESS_SHARE);
        if direction.past_peak(interval) == Some(true) || excess > threshold {
            *redundancy = (*redundancy - STEP).max(0.0);
        } else if excess < 0.0 {
            *redundancy = (*redundancy + STEP).min(MAX_REDUNDANCY);
        }
    }

    fn predict(&mut self, level: usize) {
        if let Some(last) = self.last_level.replace(level) {
            self.transitions[last][level] = self.transitions[last][level].saturating_add(1);
        }
        let counts = self.transitions[level].map(f64::from);
        let total: f64 = counts.iter().sum();
        let weighted: f64 = counts.iter().enumerate().map(|(next, count)| next as f64 * count).sum();
        self.predicted = if total > 0.0 { (weighted / total).round() as usize } else { level };
    }
}
