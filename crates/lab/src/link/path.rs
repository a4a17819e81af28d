//! A link at work. The queue is first in, first out and the trace is known, so a packet's fate is known as it enters.

use std::collections::VecDeque;

use weir_wire::{Instant, Span};

use super::Link;
use crate::Random;

/// What becomes of a packet on its way to a viewer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Passage {
    /// It gets there.
    Delivered {
        /// How long it waits behind other packets.
        queued: Span,
        /// When it has left the bottleneck.
        departs: Instant,
        /// When it reaches the viewer.
        arrives: Instant,
    },
    /// The queue is full.
    Overflowed,
    /// Random loss or an outage takes it.
    Lost,
}

/// A [`Link`] and its state.
#[derive(Debug)]
pub struct Path {
    link: Link,
    forward_random: Random,
    return_random: Random,
    /// When each queued packet has left, and its size. Holds the link's `queue_bytes`, or else one packet.
    queue: VecDeque<(Instant, usize)>,
    queued_bytes: usize,
    last_arrival: Instant,
    last_return: Instant,
}

impl Path {
    /// An idle path.
    pub fn new(link: Link, mut random: Random) -> Self {
        Self {
            link,
            forward_random: random.fork(),
            return_random: random,
            queue: VecDeque::new(),
            queued_bytes: 0,
            last_arrival: Instant::ZERO,
            last_return: Instant::ZERO,
        }
    }

    /// Sends `bytes`, headers included, towards the viewers.
    pub fn forward(&mut self, now: Instant, bytes: usize) -> Passage {
        while let Some(&(_, size)) = self.queue.front().filter(|(departs, _)| *departs <= now) {
            self.queued_bytes -= size;
            self.queue.pop_front();
        }
        if self.link.is_out(now) || self.link.loss.strikes(&mut self.forward_random) {
            return Passage::Lost;
        }
        if !self.queue.is_empty() && self.queued_bytes + bytes > self.link.queue_bytes {
            return Passage::Overflowed;
        }
        let queued = self.backlog(now);
        let departs = self.link.trace.finish(now + queued, bytes);
        self.queue.push_back((departs, bytes));
        self.queued_bytes += bytes;
        let flight = self.link.trace.rtt_at(departs) * 0.5 + self.forward_random.up_to(self.link.jitter);
        self.last_arrival = self.last_arrival.max(departs + flight);
        let overtaken = self.forward_random.chance(self.link.reorder_share);
        let arrives = self.last_arrival + if overtaken { self.link.reorder_delay } else { Span::ZERO };
        Passage::Delivered { queued, departs, arrives }
    }

    /// When a player's datagram or control packet reaches the origin, if it does.
    pub fn return_feedback(&mut self, now: Instant) -> Option<Instant> {
        let lost = self.link.feedback_loss.strikes(&mut self.return_random);
        self.go_back(now).filter(|_| !lost)
    }

    /// When an acknowledgement reaches the origin, if it does.
    pub fn return_ack(&mut self, now: Instant) -> Option<Instant> {
        let lost = self.link.ack_loss.strikes(&mut self.return_random);
        self.go_back(now).filter(|_| !lost)
    }

    /// The delay of the way back.
    pub fn return_delay(&self, now: Instant) -> Span {
        self.link.return_delay.unwrap_or_else(|| self.link.trace.rtt_at(now) * 0.5)
    }

    /// The round trip of a small packet sent now.
    pub fn rtt(&self, now: Instant) -> Span {
        self.backlog(now) + self.link.trace.rtt_at(now) * 0.5 + self.return_delay(now)
    }

    /// Whether an outage is on.
    pub fn is_out(&self, now: Instant) -> bool {
        self.link.is_out(now)
    }

    fn backlog(&self, now: Instant) -> Span {
        self.queue.back().map_or(Span::ZERO, |(departs, _)| (*departs - now).max(Span::ZERO))
    }

    fn go_back(&mut self, now: Instant) -> Option<Instant> {
        self.last_return = self.last_return.max(now + self.return_delay(now));
        (!self.link.is_out(now)).then_some(self.last_return)
    }
}
