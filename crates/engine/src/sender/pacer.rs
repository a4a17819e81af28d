//! A token bucket that spreads packets out at the controller's pace.

use weir_wire::{Bitrate, Instant, Span};

use crate::rate::PACKET;

/// Timers are no finer than this, so this much may leave at once.
const BURST: Span = Span::millis(2);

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
    /// Bytes that may leave now. A packet leaves whenever this is not negative.
    credit: f64,
    updated: Instant,
}

impl Pacer {
    pub fn new(now: Instant, config: PacerConfig) -> Self {
        Self { credit: (config.initial_burst.saturating_sub(1) * PACKET) as f64, updated: now }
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
