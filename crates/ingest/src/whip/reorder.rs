//! Puts one track's RTP packets in order. A packet waits only behind a gap, and only while that may still be filled.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Beyond this many, the oldest gap is given up at once.
const MAX_WAITING: usize = 1024;

#[derive(Clone, Debug)]
pub(super) struct Rtp {
    /// The sequence number, extended so that it never wraps.
    pub number: u64,
    pub timestamp: u32,
    /// For video, whether it is the last of its frame.
    pub marker: bool,
    /// Empty for padding.
    pub payload: Arc<[u8]>,
    pub at: Instant,
}

pub(super) struct ReorderBuffer {
    patience: Duration,
    next: Option<u64>,
    waiting: BTreeMap<u64, Rtp>,
}

impl ReorderBuffer {
    /// A gap is given up `patience` after the packet behind it has arrived.
    pub fn new(patience: Duration) -> Self {
        Self { patience, next: None, waiting: BTreeMap::new() }
    }

    pub fn push(&mut self, packet: Rtp) {
        if packet.number >= *self.next.get_or_insert(packet.number) {
            self.waiting.entry(packet.number).or_insert(packet);
        }
    }

    /// The next packet, and whether any were lost just before it.
    pub fn pop(&mut self, now: Instant) -> Option<(Rtp, bool)> {
        let follows_loss = Some(*self.waiting.first_key_value()?.0) != self.next;
        if follows_loss && now < self.deadline()? && self.waiting.len() <= MAX_WAITING {
            return None;
        }
        let (number, packet) = self.waiting.pop_first()?;
        self.next = Some(number + 1);
        Some((packet, follows_loss))
    }

    /// When `pop` gives up the gap that it waits at.
    pub fn deadline(&self) -> Option<Instant> {
        Some(self.waiting.first_key_value()?.1.at + self.patience)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn packets_come_out_once_and_in_order_and_each_gap_is_told(arrivals in prop::collection::vec(1..30u64, 0..60)) {
            let (start, patience) = (Instant::now(), Duration::from_millis(100));
            let (mut buffer, mut out) = (ReorderBuffer::new(patience), Vec::new());
            for &number in [0].iter().chain(&arrivals) {
                buffer.push(Rtp { number, timestamp: 0, marker: false, payload: [].into(), at: start });
                out.extend(std::iter::from_fn(|| buffer.pop(start)));
            }
            let unbroken = (1..).take_while(|number| arrivals.contains(number)).count() + 1;
            prop_assert_eq!(out.len(), unbroken);
            out.extend(std::iter::from_fn(|| buffer.pop(start + patience)));
            let came = |number| number == 0 || arrivals.contains(&number);
            let expected = (0..30).filter(|&number| came(number)).map(|number| (number, !came(number.max(1) - 1)));
            prop_assert!(out.iter().map(|(packet, follows_loss)| (packet.number, *follows_loss)).eq(expected));
        }
    }
}
