//! The link's figures over a part of a run.

use weir_wire::{Bitrate, Instant, Span};

use super::{Outcome, PacketRecord, Watching};
use crate::link::Passage;
use crate::measure::{jain, percentile};

/// A part of a run. Rates count whole IP packets.
#[derive(Clone, Copy, Debug)]
pub struct Period<'a> {
    pub(super) outcome: &'a Outcome,
    /// When it starts.
    pub start: Instant,
    /// When it ends.
    pub end: Instant,
}

impl<'a> Period<'a> {
    /// What one viewer got.
    ///
    /// # Panics
    /// If the scenario has no such viewer.
    pub fn viewer(self, index: usize) -> Watching<'a> {
        Watching { period: self, index, log: &self.outcome.viewers[index] }
    }

    /// Its length.
    pub fn length(self) -> Span {
        self.end - self.start
    }

    /// It, cut into parts of this length.
    pub fn steps(self, length: Span) -> impl Iterator<Item = Self> {
        let starts = std::iter::successors(Some(self.start), move |start| Some(*start + length.max(Span::millis(1))));
        let parts = starts.map(move |start| Self { start, end: start + length, ..self });
        parts.take_while(move |part| part.end <= self.end)
    }

    /// A figure for each part of this length, with the second at which the part ends.
    pub fn series(self, length: Span, figure: impl Fn(Self) -> f64) -> Vec<(f64, f64)> {
        self.steps(length).map(|part| (part.end.as_secs(), figure(part))).collect()
    }

    /// The link's mean rate.
    pub fn capacity(self) -> Bitrate {
        let links = &self.outcome.links;
        let ends = links.iter().skip(1).map(|(from, _)| *from).chain([self.end]);
        let parts =
            links.iter().zip(ends).map(|((from, link), to)| link.capacity(self.start.max(*from)..self.end.min(to)));
        Bitrate::of(parts.sum::<f64>() as usize, self.length())
    }

    /// The rate at which the link carried everyone's packets.
    pub fn carried(self) -> Bitrate {
        self.carried_for(|_| true)
    }

    /// The share of the link's capacity that was used.
    pub fn utilisation(self) -> f64 {
        self.carried() / self.capacity().max(Bitrate::bps(1))
    }

    /// The time in the queue that `share` of the delivered packets stayed within; 0.5 gives the median.
    pub fn queueing(self, share: f64) -> Span {
        let waits = self.offered().iter().filter_map(|packet| match packet.passage {
            Passage::Delivered { queued, .. } => Some(queued),
            Passage::Overflowed | Passage::Lost => None,
        });
        percentile(waits, share).unwrap_or_default()
    }

    /// The share of everyone's packets that did not arrive.
    pub fn loss(self) -> f64 {
        self.loss_for(|_| true)
    }

    /// The rate that a competing flow got.
    pub fn flow_rate(self, index: usize) -> Bitrate {
        self.carried_for(|party| party == self.outcome.viewers.len() + index)
    }

    /// Jain's fairness index over the rates of all viewers and flows: 1 is an even share.
    pub fn jain(self) -> f64 {
        let parties = 0..self.outcome.viewers.len() + self.outcome.flows;
        jain(parties.map(|one| self.carried_for(|party| party == one).as_bytes_per_sec()))
    }

    pub(super) fn offered(self) -> &'a [PacketRecord] {
        self.cut(&self.outcome.packets, |packet| packet.at)
    }

    /// The part of a list in order of time that falls in the period.
    pub(super) fn cut<T>(self, list: &'a [T], at: impl Fn(&T) -> Instant) -> &'a [T] {
        &list[list.partition_point(|item| at(item) < self.start)..list.partition_point(|item| at(item) < self.end)]
    }

    pub(super) fn carried_for(self, counts: impl Fn(usize) -> bool) -> Bitrate {
        let sent = &self.outcome.packets[..self.outcome.packets.partition_point(|packet| packet.at < self.end)];
        let departures = sent.iter().rev().filter_map(|packet| match packet.passage {
            Passage::Delivered { departs, .. } => Some((departs, packet)),
            Passage::Overflowed | Passage::Lost => None,
        });
        // Packets leave in the order in which they were sent.
        let within = departures.take_while(|(departs, _)| *departs > self.start);
        let counted = within.filter(|(departs, packet)| *departs <= self.end && counts(packet.party as usize));
        Bitrate::of(counted.map(|(_, packet)| packet.bytes as usize).sum(), self.length())
    }

    pub(super) fn loss_for(self, counts: impl Fn(usize) -> bool) -> f64 {
        let packets = self.offered().iter().filter(|packet| counts(packet.party as usize));
        let lost = packets.clone().filter(|packet| !matches!(packet.passage, Passage::Delivered { .. }));
        lost.count() as f64 / packets.count().max(1) as f64
    }
}
