//! When a receiver acknowledges.

use std::collections::VecDeque;

use weir_wire::{Instant, Span};

/// When the viewer's QUIC stack sends an acknowledgement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AckPolicy {
    /// After `packets` packets, after `max_delay`, or at once when a packet is out of order (RFC 9000, 13.2).
    Every {
        /// The most packets that wait.
        packets: u32,
        /// The longest that one waits.
        max_delay: Span,
    },
    /// At most once in each such interval, whatever happens.
    Interval(Span),
}

impl AckPolicy {
    /// One for each packet, as the papers assume.
    pub const IMMEDIATE: Self = Self::every(1);
    /// As measured in Chromium.
    pub const CHROMIUM: Self = Self::every(6);
    /// As measured in Firefox.
    pub const FIREFOX: Self = Self::every(18);

    /// After this many packets or 25 ms.
    pub const fn every(packets: u32) -> Self {
        Self::Every { packets, max_delay: Span::millis(25) }
    }

    /// The longest that a packet waits for its acknowledgement.
    pub(crate) fn max_delay(self) -> Span {
        let (Self::Every { max_delay: delay, .. } | Self::Interval(delay)) = self;
        delay
    }
}

/// An acknowledgement. It covers every packet that had arrived, so a later one makes up for a lost one.
#[derive(Clone, Copy, Debug)]
pub struct Ack {
    /// How many packets had arrived.
    arrivals: u64,
    /// How long the highest-numbered of them had waited.
    pub delay: Span,
}

/// The receiving end of a connection.
#[derive(Debug)]
pub struct Acker {
    policy: AckPolicy,
    /// Arrivals that the sender has not heard of: no more than it has in flight or has given up on.
    unheard: VecDeque<u64>,
    heard: u64,
    next_number: u64,
    highest_at: Instant,
    waiting: u32,
    due: Option<Instant>,
}

impl Acker {
    pub fn new(policy: AckPolicy) -> Self {
        let unheard = VecDeque::new();
        Self { policy, unheard, heard: 0, next_number: 0, highest_at: Instant::ZERO, waiting: 0, due: None }
    }

    pub fn handle_packet(&mut self, now: Instant, number: u64) {
        let in_order = number == self.next_number;
        if number >= self.next_number {
            (self.next_number, self.highest_at) = (number + 1, now);
        }
        self.unheard.push_back(number);
        self.waiting += 1;
        let due = match self.policy {
            AckPolicy::Every { packets, max_delay } if in_order && self.waiting < packets => now + max_delay,
            AckPolicy::Every { .. } => now,
            AckPolicy::Interval(interval) => {
                let interval = interval.as_micros().max(1);
                now + Span::micros(interval - now.as_micros() % interval)
            }
        };
        self.due = Some(self.due.map_or(due, |earlier| earlier.min(due)));
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.due
    }

    pub fn poll_ack(&mut self, now: Instant) -> Option<Ack> {
        self.due.take_if(|due| *due <= now)?;
        self.waiting = 0;
        Some(Ack { arrivals: self.heard + self.unheard.len() as u64, delay: now - self.highest_at })
    }

    /// The packet numbers that `ack` is the first to tell the sender of.
    pub fn news(&mut self, ack: Ack) -> impl Iterator<Item = u64> {
        let count = ack.arrivals.saturating_sub(self.heard);
        self.heard += count;
        self.unheard.drain(..count as usize)
    }
}
