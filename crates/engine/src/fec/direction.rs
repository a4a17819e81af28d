//! The directional check (Tuan and Park II.B): the sign of `dγ/dh`, from two runs of blocks in a row.
//!
//! `γ` is the packets received beyond a block's media packets, so that blocks of different sizes compare.

use super::BlockReport;

/// A smaller change in mean parity says nothing about its effect.
const MIN_CHANGE: f64 = 0.5;

/// Sums over a run of blocks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BlockStats {
    pub blocks: u32,
    hits: f64,
    data: f64,
    parity: f64,
    received: f64,
}

impl BlockStats {
    pub fn add(&mut self, block: &BlockReport) {
        self.blocks = self.blocks.saturating_add(1);
        self.hits += f64::from(block.recovered());
        self.data += f64::from(block.data);
        self.parity += f64::from(block.parity);
        self.received += f64::from(block.received);
    }

    pub fn hit_rate(&self) -> f64 {
        self.mean(self.hits)
    }

    pub fn loss(&self) -> f64 {
        1.0 - self.received / (self.data + self.parity).max(1.0)
    }

    fn mean(&self, sum: f64) -> f64 {
        sum / f64::from(self.blocks.max(1))
    }
}

/// Remembers the last run's `(h, γ)`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Direction(Option<(f64, f64)>);

impl Direction {
    /// Whether more parity has brought no more packets, or less parity no fewer. `None` if parity has not changed.
    pub fn past_peak(&mut self, run: &BlockStats) -> Option<bool> {
        let (parity, surplus) = (run.mean(run.parity), run.mean(run.received - run.data));
        let (old_parity, old_surplus) = self.0.replace((parity, surplus))?;
        ((parity - old_parity).abs() >= MIN_CHANGE).then(|| (surplus - old_surplus) / (parity - old_parity) <= 0.0)
    }
}
