//! Detects that acknowledgements are overdue: the oldest unanswered packet has been out for longer than any round trip
//! of the last few seconds. That is the first sign of a collapse, a round trip after it, when the window still has room
//! for about a second of what the link now carries.

use std::collections::VecDeque;

use weir_wire::{Instant, Span};

/// The longest round trip of each period is remembered. The newest periods do not count, since the collapse may have
/// begun in them.
const PERIOD: Span = Span::millis(500);
const PERIODS: usize = 12;
const NEWEST_PERIODS: usize = 2;
/// Covers the gap between two packets, and an acknowledgement that is held back.
const MARGIN: Span = Span::millis(40);

#[derive(Default)]
pub(super) struct OverdueDetector {
    /// Newest first: when each period began, and its longest round trip.
    longest: VecDeque<(Instant, Span)>,
    /// No packet that is in flight was sent before this.
    unanswered_since: Instant,
}

impl OverdueDetector {
    /// A packet is sent while none is in flight.
    pub fn on_first_sent(&mut self, now: Instant) {
        self.unanswered_since = now;
    }

    pub fn on_ack(&mut self, now: Instant, sent: Instant) {
        self.unanswered_since = self.unanswered_since.max(sent);
        match self.longest.front_mut().filter(|(began, _)| now < *began + PERIOD) {
            Some((_, longest)) => *longest = (*longest).max(now - sent),
            None => {
                self.longest.truncate(PERIODS - 1);
                self.longest.push_front((now, now - sent));
            }
        }
    }

    /// It means something only while packets are in flight.
    pub fn is_overdue(&self, now: Instant) -> bool {
        let usual = self.longest.iter().skip(NEWEST_PERIODS).map(|(_, longest)| *longest).max();
        usual.is_some_and(|usual| now > self.unanswered_since + usual + MARGIN)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How long the last packet can be out, after five seconds in which every tenth round trip was `longest`.
    fn patience(longest: i64) -> i64 {
        let (mut detector, at) = (OverdueDetector::default(), |millis| Instant::ZERO + Span::millis(millis));
        for number in 1..=250 {
            detector.on_ack(at(20 * number), at(20 * number - if number % 10 == 5 { longest } else { 40 }));
        }
        (0..).find(|&millis| detector.is_overdue(at(4960 + millis))).unwrap()
    }

    #[test]
    fn a_link_that_often_pauses_is_given_that_much_longer() {
        assert_eq!((patience(40), patience(160)), (81, 201));
    }
}
