//! Converts between the system's monotonic clock and the engine's time.

use std::time::Duration;

use weir_wire::{Instant, Span};

/// No timer is set further ahead than this, so that "never" cannot overflow the system's clock.
const MAX_WAIT: Duration = Duration::from_secs(3600);

/// A monotonic clock whose zero is the moment that it was started.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    zero: std::time::Instant,
}

impl Clock {
    /// Starts at zero.
    pub fn start() -> Self {
        Self { zero: std::time::Instant::now() }
    }

    /// The time now.
    pub fn now(self) -> Instant {
        self.at(std::time::Instant::now())
    }

    /// What the clock read at `moment`.
    pub fn at(self, moment: std::time::Instant) -> Instant {
        Instant::ZERO + span(moment.saturating_duration_since(self.zero))
    }

    /// What to give a Tokio timer, at `now`, for it to fire at `time`.
    pub fn deadline(self, now: Instant, time: Instant) -> tokio::time::Instant {
        let duration = |micros: i64| Duration::from_micros(micros.max(0) as u64);
        (self.zero + duration(now.as_micros()) + duration((time - now).as_micros()).min(MAX_WAIT)).into()
    }
}

pub(crate) fn span(duration: Duration) -> Span {
    Span::micros(duration.as_micros().try_into().unwrap_or(i64::MAX))
}
