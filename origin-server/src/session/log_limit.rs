//! Keeps what peers can provoke from flooding the log.

use std::fmt::Arguments;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use tracing_mutex::parkinglot::Mutex;

const INTERVAL: Duration = Duration::from_secs(1);

/// Logs at most one line a second. The fields are the last line's time, and the count of lines suppressed since.
pub(super) struct LogLimit(Mutex<(Option<Instant>, u64)>);

impl LogLimit {
    pub const fn new() -> Self {
        Self(Mutex::new((None, 0)))
    }

    pub fn warn(&self, peer: SocketAddr, reason: &str, line: Arguments) {
        match self.admit(Instant::now()) {
            Some(0) => tracing::warn!(%peer, reason, "{line}"),
            Some(left_out) => tracing::warn!(%peer, reason, "{line} (and {left_out} more like it)"),
            None => {}
        }
    }

    fn admit(&self, now: Instant) -> Option<u64> {
        let (last, left_out) = &mut *self.0.lock();
        if last.is_some_and(|last| now < last + INTERVAL) {
            *left_out += 1;
            return None;
        }
        *last = Some(now);
        Some(std::mem::take(left_out))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_line_a_second_passes_and_counts_the_rest() {
        let (limit, start) = (LogLimit::new(), Instant::now());
        let passed = [0, 10, 999, 1000, 1500].map(|millis| limit.admit(start + Duration::from_millis(millis)));
        assert_eq!(passed, [Some(0), None, None, Some(2), None]);
    }
}
