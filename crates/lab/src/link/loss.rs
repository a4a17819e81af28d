//! Loss that is not congestion: independent, or in bursts (Gilbert's two-state model).

use crate::Random;

/// How a link loses packets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loss {
    after_delivery: f64,
    after_loss: f64,
    lost_last: bool,
}

impl Loss {
    /// Nothing is lost.
    pub const NONE: Self = Self::random(0.0);

    /// Each packet is lost with probability `share`.
    pub const fn random(share: f64) -> Self {
        Self { after_delivery: share, after_loss: share, lost_last: false }
    }

    /// `share` of the packets are lost, in runs of `mean_run` packets.
    pub fn bursty(share: f64, mean_run: f64) -> Self {
        let run_ends = 1.0 / mean_run.max(1.0);
        Self { after_delivery: run_ends * share / (1.0 - share), after_loss: 1.0 - run_ends, lost_last: false }
    }

    /// Whether the next packet is lost.
    pub(super) fn strikes(&mut self, random: &mut Random) -> bool {
        self.lost_last = random.chance(if self.lost_last { self.after_loss } else { self.after_delivery });
        self.lost_last
    }
}
