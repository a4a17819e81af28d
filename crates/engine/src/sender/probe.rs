//! Bandwidth probing with padding. An application-limited stream cannot otherwise learn that a higher rendition fits.
//!
//! Once the estimate is 4 s old, padding fills the window for `4 · RTT + 250 ms`, and for as long as the rate rises.
//! It never exceeds `MAX_OVER_SOUGHT` times the rate that is sought for long: a local link would take megabytes of it
//! before its first measurement.

use weir_wire::{Bitrate, Instant, Span};

use super::path::Path;

/// How stale the last measurement of the link may get.
const INTERVAL: Span = Span::millis(4000);
/// A probe lasts this many round trips, and [`MIN_LENGTH`] more.
const ROUND_TRIPS: f64 = 4.0;
const MIN_LENGTH: Span = Span::millis(250);
const MAX_OVER_SOUGHT: f64 = 4.0;
/// So much time's worth of that may go at once.
const MAX_BURST: Span = Span::millis(250);

#[derive(Default)]
pub(super) struct BandwidthProbe {
    until: Option<Instant>,
    /// When the padding so far would have left at the greatest rate.
    spent_until: Instant,
}

impl BandwidthProbe {
    /// Whether to send so many `bytes` of padding now, to learn if the link has the `sought` rate.
    pub fn step(&mut self, now: Instant, sought: Bitrate, bytes: usize, path: &Path) -> bool {
        if self.spent_until > now + MAX_BURST {
            return false;
        }
        let running = self.until.is_some_and(|until| now < until);
        let stale =
            path.measured_at().is_none_or(|measured| now > measured.max(self.until.unwrap_or(measured)) + INTERVAL);
        if (!running && stale) || (running && path.is_ramping_up()) {
            self.until = Some(now + path.rtt() * ROUND_TRIPS + MIN_LENGTH);
        }
        if running || stale {
            self.spent_until = self.spent_until.max(now) + (sought * MAX_OVER_SOUGHT).time_for(bytes);
        }
        running || stale
    }
}
