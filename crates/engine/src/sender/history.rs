//! The sent-packet history: every packet that the player has not yet reported as received or lost.
//!
//! As in RACK (RFC 8985), a packet is lost once another has arrived that was sent a reordering window later. The window
//! starts at zero. Each time a lost packet arrives after all, `window = min(2 · window + 2 ms, RTT)`.

use std::collections::VecDeque;
use std::ops::Range;

use weir_wire::{Arrivals, Instant, Span};

use super::schedule::MediaPayload;
use crate::fec::BlockReport;

/// The most unreported packets: 600 ms between reports at 250 Mbit/s. The oldest is then forgotten, and could not be
/// repaired. So media stops `RESERVED_ENTRIES` sooner, which leaves room for minutes of status packets.
const MAX_ENTRIES: usize = 16_384;
const RESERVED_ENTRIES: usize = 1024;
/// Room for this many is always kept. More is given back once a burst has been settled.
const KEPT_ENTRIES: usize = 128;
/// The most lost packets that are watched in case they turn up.
const MAX_MISSING: usize = 256;
const WINDOW_STEP: Span = Span::millis(2);

/// A packet's part in a parity block.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum BlockRole {
    /// In no block, or not the first of its block.
    Plain,
    /// The first of a block that is still being sent.
    Opens,
    /// The first of a block of this many media and parity packets.
    Leads { data: u8, parity: u8 },
}

pub(super) struct SentPacket {
    pub sent: Instant,
    pub payload: Option<MediaPayload>,
    pub role: BlockRole,
}

/// What one message of feedback settled.
#[derive(Default)]
pub(super) struct FeedbackSummary {
    pub expected: u32,
    pub lost: u32,
    pub blocks: Vec<BlockReport>,
    /// Media that is lost, and that parity cannot rebuild.
    pub repairs: Vec<MediaPayload>,
}

#[derive(Default)]
pub(super) struct SentPacketHistory {
    entries: VecDeque<SentPacket>,
    /// The number of the oldest entry.
    first: u32,
    /// The number and sending time of lost packets, newest first.
    missing: VecDeque<(u32, Instant)>,
    reordering_window: Span,
    settled_through: Option<Instant>,
}

impl SentPacketHistory {
    pub fn next_number(&self) -> u32 {
        self.first.saturating_add(self.entries.len() as u32)
    }

    pub fn is_full(&self) -> bool {
        self.entries.len() >= MAX_ENTRIES - RESERVED_ENTRIES
    }

    pub fn push(&mut self, entry: SentPacket) {
        if self.entries.len() == MAX_ENTRIES {
            self.pop();
        }
        self.entries.push_back(entry);
    }

    /// The newest `count` entries, oldest first.
    pub fn newest(&mut self, count: usize) -> impl Iterator<Item = &mut SentPacket> {
        self.entries.range_mut(self.entries.len().saturating_sub(count)..)
    }

    pub fn settle(&mut self, arrivals: &Arrivals, rtt: Span) -> FeedbackSummary {
        self.notice_reordering(arrivals, rtt);
        let mut summary = FeedbackSummary::default();
        let newest = arrivals.end().checked_sub(1).and_then(|number| number.checked_sub(self.first));
        let Some(newest_sent) = newest.and_then(|index| self.entries.get(index as usize)).map(|entry| entry.sent)
        else {
            return summary;
        };
        while let Some(front) = self.entries.front() {
            let (sent, role) = (front.sent, front.role);
            let (data, parity) = match role {
                BlockRole::Plain => (1, 0),
                BlockRole::Leads { data, parity } => (data, parity),
                BlockRole::Opens => break,
            };
            let numbers = self.first..self.first.saturating_add(u32::from(data) + u32::from(parity));
            let is_settled = |(number, entry): (u32, &SentPacket)| {
                let overtaken = number < arrivals.end() && newest_sent - entry.sent >= self.reordering_window;
                overtaken || arrivals.contains(number)
            };
            if numbers.end > arrivals.end() || !numbers.clone().zip(&self.entries).all(is_settled) {
                break;
            }
            let received = numbers.clone().filter(|&number| arrivals.contains(number)).count() as u8;
            let block = BlockReport { sent, data, parity, received };
            for number in numbers {
                self.close(number, arrivals.contains(number), block.recovered(), &mut summary);
            }
            summary.blocks.extend((role != BlockRole::Plain).then_some(block));
        }
        let wanted = KEPT_ENTRIES.max(2 * self.entries.len());
        if self.entries.capacity() > 2 * wanted {
            self.entries.shrink_to(wanted);
        }
        summary
    }

    /// Whether the player is known to have every packet that was sent in `period`.
    pub fn all_arrived(&self, period: Range<Instant>) -> bool {
        self.settled_through >= Some(period.end) && !self.missing.iter().any(|(_, sent)| period.contains(sent))
    }

    fn close(&mut self, number: u32, arrived: bool, rebuilt: bool, summary: &mut FeedbackSummary) {
        let Some(entry) = self.pop() else { return };
        self.settled_through = Some(entry.sent);
        summary.expected += 1;
        if !arrived {
            summary.lost += 1;
            summary.repairs.extend(entry.payload.filter(|_| !rebuilt));
            self.missing.truncate(MAX_MISSING - 1);
            self.missing.push_front((number, entry.sent));
        }
    }

    fn pop(&mut self) -> Option<SentPacket> {
        let entry = self.entries.pop_front()?;
        self.first = self.first.saturating_add(1);
        Some(entry)
    }

    fn notice_reordering(&mut self, arrivals: &Arrivals, rtt: Span) {
        let before = self.missing.len();
        self.missing.retain(|&(number, _)| !arrivals.contains(number));
        if self.missing.len() < before {
            self.reordering_window = (self.reordering_window * 2.0 + WINDOW_STEP).min(rtt);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_room_that_a_burst_took_is_given_back() {
        let mut history = SentPacketHistory::default();
        for _ in 0..2 * MAX_ENTRIES {
            history.push(SentPacket { sent: Instant::ZERO, payload: None, role: BlockRole::Plain });
        }
        assert_eq!(history.entries.len(), MAX_ENTRIES);
        let arrivals = Arrivals(std::iter::once(0..history.next_number()).collect());
        assert_eq!(history.settle(&arrivals, Span::ZERO).expected as usize, MAX_ENTRIES);
        assert!(history.entries.capacity() <= 2 * KEPT_ENTRIES);
    }
}
