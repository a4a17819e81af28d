//! Bandwidth probing with padding. An application-limited stream cannot otherwise learn that a higher rendition fits.
//!
//! Once the estimate is 4 s old, padding fills the window for `4 · RTT + 250 ms`, and for as long as the rate rises.

use weir_wire::{Instant, Span};

use super::path::Path;

/// How stale the last measurement of the link may get.
const INTERVAL: Span = Span::millis(4000);
/// A probe lasts this many round trips, and [`MIN_LENGTH`] more.
const ROUND_TRIPS: f64 = 4.0;
const MIN_LENGTH: Span = Span::millis(250);

#[derive(Default)]
pub(super) struct BandwidthProbe {
    until: Option<Instant>,
}

impl BandwidthProbe {
    /// Whether to send padding now.
    pub fn step(&mut self, now: Instant, wanted: bool, path: &Path) -> bool {
        if !wanted {
            return false;
        }
        let running = self.until.is_some_and(|until| now < until);
        let stale =
            path.measured_at().is_none_or(|measured| now > measured.max(self.until.unwrap_or(measured)) + INTERVAL);
        if (!running && stale) || (running && path.is_ramping_up()) {
            self.until = Some(now + path.rtt() * ROUND_TRIPS + MIN_LENGTH);
        }
        running || stale
    }
}
