//! Finds a control stream that carries nothing from the player, as Safari's can (ngtcp2/nghttp3#442).
//!
//! Such a session plays, but cannot seek. A player that asks with `greet=1` writes to the stream before its first
//! feedback, so feedback that keeps coming without it shows the fault.

use weir_wire::{Instant, Span};

/// The greeting is overdue this long after the first feedback, plus this many round trips for it to be resent.
const GRACE: Span = Span::millis(700);
const ROUND_TRIPS: f64 = 4.0;
/// Time alone proves nothing, as the whole link may have been down. This much feedback must have come too.
const MIN_FEEDBACK: u32 = 10;

/// The wait for a player's greeting.
#[derive(Default)]
pub(super) struct AwaitedGreeting {
    first_feedback: Option<Instant>,
    feedback_count: u32,
}

impl AwaitedGreeting {
    /// Counts a feedback datagram, and tells whether the greeting is overdue.
    pub fn is_overdue(&mut self, now: Instant, rtt: Span) -> bool {
        self.feedback_count = self.feedback_count.saturating_add(1);
        let waited = now - *self.first_feedback.get_or_insert(now);
        self.feedback_count >= MIN_FEEDBACK && waited > GRACE + rtt * ROUND_TRIPS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_overdue(arrivals_ms: impl IntoIterator<Item = i64>, rtt_ms: i64) -> Option<i64> {
        let mut greeting = AwaitedGreeting::default();
        arrivals_ms.into_iter().find(|&at| greeting.is_overdue(Instant::ZERO + Span::millis(at), Span::millis(rtt_ms)))
    }

    #[test]
    fn the_wait_starts_at_the_first_feedback_and_grows_with_the_round_trip() {
        let steady = || (5000..9000).step_by(50);
        assert_eq!([first_overdue(steady(), 10), first_overdue(steady(), 300)], [Some(5750), Some(6950)]);
    }

    #[test]
    fn an_outage_is_not_taken_for_a_dead_stream() {
        assert_eq!(first_overdue([0, 50, 8000, 8050, 8100], 40), None);
    }
}
