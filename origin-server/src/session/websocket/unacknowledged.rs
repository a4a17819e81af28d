//! Turns the player's running count of datagrams into acknowledgements.

use std::collections::VecDeque;

use weir_engine::TransportEvent;
use weir_wire::{DecodeError, Instant};

/// The most datagrams in flight. Well under 2¹⁶, so that a count has one meaning.
const MAX_DATAGRAMS: usize = 8192;
/// What the Sender counts for each datagram's headers.
const OVERHEAD: usize = 30;

#[derive(Default)]
pub(super) struct Unacknowledged {
    /// When each was sent and its size, oldest first.
    datagrams: VecDeque<(Instant, usize)>,
    bytes: usize,
    /// How many have been acknowledged, modulo 2¹⁶.
    settled: u16,
}

impl Unacknowledged {
    pub fn room(&self) -> usize {
        MAX_DATAGRAMS.saturating_sub(self.datagrams.len())
    }

    pub fn push(&mut self, now: Instant, bytes: usize) {
        self.datagrams.push_back((now, bytes + OVERHEAD));
        self.bytes += bytes + OVERHEAD;
    }

    /// The player has received `count` datagrams in all, modulo 2¹⁶. `None` if that is no news.
    pub fn settle(&mut self, count: u16) -> Result<Option<TransportEvent>, DecodeError> {
        let Some(newest) = usize::from(count.wrapping_sub(self.settled)).checked_sub(1) else { return Ok(None) };
        let &(sent, _) = self.datagrams.get(newest).ok_or(DecodeError::OutOfRange)?;
        let bytes = self.datagrams.drain(..=newest).map(|(_, bytes)| bytes).sum();
        self.bytes -= bytes;
        self.settled = count;
        Ok(Some(TransportEvent::Ack { sent, bytes, in_flight: self.bytes }))
    }
}

#[cfg(test)]
mod tests {
    use weir_wire::Span;

    use super::*;

    #[test]
    fn a_count_settles_the_oldest_datagrams_even_as_it_wraps() {
        let at = |millis| Instant::ZERO + Span::millis(millis);
        let mut flight = Unacknowledged { settled: u16::MAX, ..Unacknowledged::default() };
        (1..=3).for_each(|millis| flight.push(at(millis), 70));
        let ack = TransportEvent::Ack { sent: at(2), bytes: 200, in_flight: 100 };
        assert_eq!(flight.settle(1), Ok(Some(ack)));
        assert_eq!(flight.settle(1), Ok(None));
        assert!(flight.settle(3).is_err() && flight.settle(0).is_err());
    }
}
