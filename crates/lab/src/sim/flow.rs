//! A TCP-like connection: a bulk transfer that always has more to send, or one that sends what it is asked for.

use std::ops::Range;

use weir_wire::{Instant, Span};

use super::Party;
use super::network::{Content, Event, Network, Wire};
use crate::transport::{Acker, Controller, FULL_PACKET, Recovery, UDP_OVERHEAD};
use crate::{AckPolicy, Congestion};

const DELAYED_ACKS: AckPolicy = AckPolicy::Every { packets: 2, max_delay: Span::millis(40) };
/// The receive window: Linux's default limit.
const MAX_WINDOW: usize = 6 << 20;

pub struct Flow {
    pub party: usize,
    ends: Instant,
    /// The packets still to send, which a lost one joins again.
    unsent: usize,
    controller: Box<dyn Controller>,
    recovery: Recovery,
    acker: Acker,
    next_send: Instant,
}

impl Flow {
    pub fn new(congestion: Congestion, period: Range<Instant>, network: &mut Network) -> Self {
        Self {
            party: network.join(period.start),
            ends: period.end,
            unsent: usize::MAX,
            controller: congestion.controller(),
            recovery: Recovery::new(network.path(period.start).rtt(period.start), DELAYED_ACKS.max_delay()),
            acker: Acker::new(DELAYED_ACKS),
            next_send: period.start,
        }
    }

    /// With nothing to send until [`Self::add`].
    pub fn idle(congestion: Congestion, network: &mut Network) -> Self {
        Self { unsent: 0, ..Self::new(congestion, Instant::ZERO..Instant::MAX, network) }
    }

    pub fn add(&mut self, packets: usize) {
        self.unsent = self.unsent.saturating_add(packets);
    }

    /// Drops the packets that are still to send, and counts them.
    pub fn cancel(&mut self) -> usize {
        std::mem::take(&mut self.unsent)
    }

    fn has_room(&self) -> bool {
        self.unsent > 0 && self.recovery.in_flight() + FULL_PACKET <= self.controller.window().min(MAX_WINDOW)
    }

    fn send(&mut self, now: Instant, network: &mut Network) {
        let number = self.recovery.send(now, FULL_PACKET);
        self.unsent = self.unsent.saturating_sub(1);
        if let Some(arrives) = network.forward(now, self.party, network.path_index(now), FULL_PACKET + UDP_OVERHEAD) {
            network.schedule(arrives, self.party, Event::Wire(0, Wire::Packet(number, Content::Opaque)));
        }
        self.next_send = now + self.controller.pacing_rate().map_or(Span::ZERO, |rate| rate.time_for(FULL_PACKET));
    }
}

impl Party for Flow {
    fn handle(&mut self, now: Instant, event: Event, network: &mut Network) {
        if now >= self.ends {
            return;
        }
        match event {
            Event::Wire(_, Wire::Packet(number, _)) => self.acker.handle_packet(now, number),
            Event::Wire(_, Wire::Ack(ack)) => {
                if let Some(acked) = self.recovery.handle_ack(now, self.acker.news(ack), ack.delay) {
                    self.controller.handle_ack(now, &acked);
                }
            }
            _ => {}
        }
        if let Some(ack) = self.acker.poll_ack(now)
            && let Some(arrives) = network.path(now).return_ack(now)
        {
            network.schedule(arrives, self.party, Event::Wire(0, Wire::Ack(ack)));
        }
        if let Some(lost) = self.recovery.detect_loss(now) {
            self.controller.handle_loss(now, lost.sent);
            self.add(lost.numbers.len());
        }
        if self.recovery.poll_probe(now) {
            self.send(now, network);
        }
        while self.has_room() && self.next_send <= now {
            self.send(now, network);
        }
        let timers =
            [self.has_room().then_some(self.next_send), self.acker.poll_timeout(), self.recovery.poll_timeout()];
        network.wake(self.party, timers.into_iter().flatten().min());
    }
}
