//! Adaptive FEC (Tuan and Park II.B), in parity packets a block:
//!
//! `Δh = ε·(target − hit)` for each block, where `hit` is 1 if it was recovered. Past the peak of recovery against
//! redundancy, where parity causes more loss than it repairs, `Δh = −a·h` instead.

use weir_feedback::{Block, Gains, Pid};

use super::BlockReport;
use super::direction::{BlockStats, Direction};

/// The greatest `h` of either time scale.
pub(super) const MAX_REDUNDANCY: f64 = 14.0;
/// The blocks between directional checks.
const RUN: u32 = 16;
/// `a`, for each block.
const BACK_OFF: f64 = 0.05;
/// The directional check is noisy, so `h` backs off only while the hit rate is under this share of the target.
const FAILING: f64 = 0.75;

pub(super) struct Afec {
    target: f64,
    integral: Pid,
    redundancy: f64,
    run: BlockStats,
    direction: Direction,
    backing_off: bool,
}

impl Afec {
    /// `gain` is `ε`.
    pub fn new(target: f64, gain: f64) -> Self {
        let integral = Pid::new(Gains { i: gain, ..Gains::default() }).within(0.0, MAX_REDUNDANCY);
        Self {
            target,
            integral,
            redundancy: 0.0,
            run: BlockStats::default(),
            direction: Direction::default(),
            backing_off: false,
        }
    }

    /// `h`.
    pub fn redundancy(&self) -> f64 {
        self.redundancy
    }

    pub fn report(&mut self, block: &BlockReport) {
        if self.backing_off {
            self.redundancy *= 1.0 - BACK_OFF;
            self.integral.hold(self.redundancy);
        } else {
            self.redundancy = self.integral.step(self.target - f64::from(block.recovered()));
        }
        self.run.add(block);
        if self.run.blocks == RUN {
            let run = std::mem::take(&mut self.run);
            // At either end of its range `h` no longer changes, so the direction cannot be measured.
            let unmeasured = (self.backing_off && self.redundancy > 1.0) || self.redundancy > MAX_REDUNDANCY - 1.0;
            let past_peak = self.direction.past_peak(&run).unwrap_or(unmeasured);
            self.backing_off = past_peak && run.hit_rate() < FAILING * self.target;
        }
    }
}
