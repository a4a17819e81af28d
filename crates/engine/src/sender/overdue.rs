//! Detects that acknowledgements are overdue: packets have gone unanswered for longer than they usually do at worst. That
//! is the first sign of a collapse, a round trip after it, when the window still has room for about a second of what the
//! link now carries. A false alarm lasts only until the next acknowledgement, so the test is a tight one.

use weir_feedback::{Block, Median};
use weir_wire::{Instant, Span};

/// What is usual is the median of the longest waits of so many periods. A keyframe does not move it, nor a collapse.
const PERIOD: Span = Span::millis(500);
const PERIODS: usize = 11;
/// Nothing is overdue until this many periods have ended.
const MIN_PERIODS: usize = 3;
const MARGIN: Span = Span::millis(10);

pub(super) struct OverdueDetector {
    /// When this period ends, and its longest wait so far.
    period: (Instant, Span),
    periods: usize,
    usual: Median,
    /// No packet that is in flight was sent before this.
    unanswered_since: Instant,
}

impl OverdueDetector {
    pub fn new(now: Instant) -> Self {
        Self { period: (now + PERIOD, Span::ZERO), periods: 0, usual: Median::new(PERIODS), unanswered_since: now }
    }

    /// A packet is sent while none is in flight.
    pub fn on_first_sent(&mut self, now: Instant) {
        self.unanswered_since = now;
    }

    pub fn on_ack(&mut self, now: Instant, sent: Instant) {
        let (end, longest) = &mut self.period;
        *longest = (*longest).max(now - self.unanswered_since);
        if now >= *end {
            self.usual.step(longest.as_secs());
            (self.period, self.periods) = ((now + PERIOD, Span::ZERO), self.periods.saturating_add(1));
        }
        self.unanswered_since = self.unanswered_since.max(sent);
    }

    /// It means something only while packets are in flight.
    pub fn is_overdue(&self, now: Instant) -> bool {
        let usual = self.usual.value().filter(|_| self.periods >= MIN_PERIODS);
        usual.is_some_and(|usual| now > self.unanswered_since + Span::secs(usual) + MARGIN)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How long the last packet can be out, after five seconds of a packet each 20 ms. Round trips take 40 ms, but the
    /// link pauses for 120 ms at every `period`th packet.
    fn patience(period: i64) -> i64 {
        let at = |millis| Instant::ZERO + Span::millis(millis);
        let mut detector = OverdueDetector::new(at(0));
        for number in 1..=250 {
            let rest_of_pause = (120 - 20 * (number % period)).max(0);
            detector.on_ack(at(20 * number + 40 + rest_of_pause), at(20 * number));
        }
        (0..).find(|&millis| detector.is_overdue(at(5000 + millis))).unwrap()
    }

    #[test]
    fn a_link_that_often_pauses_is_given_that_much_longer_but_not_one_that_seldom_does() {
        assert_eq!([10, 100].map(patience), [191, 71]);
    }
}
