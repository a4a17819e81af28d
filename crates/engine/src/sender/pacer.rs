//! A token bucket that spreads packets out at the controller's pace.

use weir_wire::{Bitrate, Instant, Span};

use crate::rate::PACKET;

/// Timers are no finer than this, so this much may leave at once.
const BURST: Span = Span::millis(2);

pub(super) struct Pacer {
    /// Bytes that may leave now. A packet leaves whenever this is not negative.
    credit: f64,
    updated: Instant,
}

impl Pacer {
    /// The first `packets` need not wait.
    pub fn new(now: Instant, packets: usize) -> Self {
        Self { credit: (packets.saturating_sub(1) * PACKET) as f64, updated: now }
    }

    /// When the next packet may leave, unless that is now.
    pub fn wait(&mut self, now: Instant, pace: Bitrate) -> Option<Instant> {
        let earned = pace.as_bytes_per_sec() * (now - self.updated).max(Span::ZERO).as_secs();
        self.credit = (self.credit + earned).min(self.credit.max(pace.bytes_in(BURST) as f64));
        self.updated = now;
        (self.credit < 0.0).then(|| now + pace.time_for(-self.credit as usize + 1).max(Span::micros(1)))
    }

    pub fn on_sent(&mut self, bytes: usize) {
        self.credit -= bytes as f64;
    }
}
