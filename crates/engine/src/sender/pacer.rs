//! A token bucket that spreads packets out at the controller's pace.

use weir_wire::{Bitrate, Instant, Span};

use crate::rate::PACKET;

/// Timers are no finer than this, so this much may leave at once.
const BURST: Span = Span::millis(2);
/// A batch takes this long at the pace, which is all that it adds to the link's queue, and is at most this large.
const BATCH_TIME: Span = Span::millis(4);
const MAX_BATCH: usize = 10 * PACKET;

/// Configures the pacer.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PacerConfig {
    /// The packets that may leave at once when a session opens.
    pub initial_burst: usize,
}

impl PacerConfig {
    /// As published.
    pub const PAPER: Self = Self { initial_burst: 1 };

    /// As many as QUIC allows, so that the first frame comes soon.
    pub const DEFAULT: Self = Self { initial_burst: 10 };
}

pub(super) struct Pacer {
    /// Bytes that may leave now. Packets leave until this is negative.
    credit: f64,
    /// It has been negative, and has not grown to a batch since.
    is_spent: bool,
    updated: Instant,
}

impl Pacer {
    pub fn new(now: Instant, config: PacerConfig) -> Self {
        Self { credit: (config.initial_burst.saturating_sub(1) * PACKET) as f64, is_spent: false, updated: now }
    }

    /// When the next packet may leave, unless that is now.
    pub fn wait(&mut self, now: Instant, pace: Bitrate, in_batches: bool) -> Option<Instant> {
        // A batch's last packet overdraws the credit, as a lone one does.
        let batch = if in_batches { pace.bytes_in(BATCH_TIME).clamp(PACKET, MAX_BATCH) - PACKET } else { 0 } as f64;
        let earned = pace.as_bytes_per_sec() * (now - self.updated).max(Span::ZERO).as_secs();
        self.credit = (self.credit + earned).min(self.credit.max(batch + pace.bytes_in(BURST) as f64));
        self.updated = now;
        self.is_spent = self.credit < if self.is_spent { batch } else { 0.0 };
        self.is_spent.then(|| now + pace.time_for((batch - self.credit) as usize + 1).max(Span::micros(1)))
    }

    pub fn on_sent(&mut self, bytes: usize) {
        self.credit -= bytes as f64;
        self.is_spent = self.credit < 0.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The packets that leave in a second, and the most that leave together.
    fn sent(kbps: u64, in_batches: bool) -> (usize, usize) {
        let (mut pacer, mut now) = (Pacer::new(Instant::ZERO, PacerConfig::PAPER), Instant::ZERO);
        let (mut total, mut together, mut most) = (0, 0, 0);
        while now < Instant::secs(1.0) {
            if let Some(then) = pacer.wait(now, Bitrate::kbps(kbps), in_batches) {
                (now, together) = (then, 0);
            } else {
                pacer.on_sent(PACKET);
                (total, together, most) = (total + 1, together + 1, most.max(together + 1));
            }
        }
        (total, most)
    }

    #[test]
    fn batches_keep_the_pace_and_grow_with_it_up_to_ten_packets() {
        for (kbps, batch) in [(500, 1), (2000, 1), (14_500, 5), (100_000, 10)] {
            let ((even, alone), (batched, together)) = (sent(kbps, false), sent(kbps, true));
            assert_eq!((alone, together), (1, batch), "{kbps}");
            assert!(even.abs_diff(batched) <= batch, "{even} and {batched} packets at {kbps}");
        }
    }
}
