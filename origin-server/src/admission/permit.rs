//! One viewer's account with the service policy: its place in line, its turns at the egress limit, and its reports.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use weir_engine::service::{ROUND, Report, Ticket, Turns, deferral};
use weir_wire::{Instant, Span};

use super::Gate;
use super::busy::time_without_rest;

/// Dropping it frees the permit, or the place in line.
pub(crate) struct Permit {
    gate: Arc<Gate>,
    ticket: Ticket,
    /// When its turn begins.
    turn_at: Instant,
    /// What it has sent in this turn, and may; there are no turns without an egress limit.
    turn: Option<(usize, usize)>,
    processor_turns: Turns,
    deferred_until: Instant,
    report: Report,
    reported_at: Instant,
    /// When it was last served, and whether it was then left waiting for the store.
    last_served: (Instant, bool),
}

impl Permit {
    pub(super) fn new(gate: Arc<Gate>, ticket: Ticket) -> Self {
        let now = gate.clock.now();
        let turn = gate.service.lock().turn_bytes(true).map(|allowed| (0, allowed));
        let (turn_at, reported_at, last_served) = (now, now, (now, false));
        let (processor_turns, report) = Default::default();
        Self { gate, ticket, turn_at, turn, processor_turns, deferred_until: now, report, reported_at, last_served }
    }

    /// Its place in line; `None` once it is admitted.
    pub fn place(&self) -> Option<u32> {
        self.gate.service.lock().place(self.ticket)
    }

    /// Waits until [`Self::place`] may have changed.
    pub async fn next_round(&self) {
        self.gate.round_ended.notified().await;
    }

    /// When it may next send, if that is after `now`.
    pub fn held_until(&self, now: Instant) -> Option<Instant> {
        Some(self.turn_at).filter(|&turn_at| turn_at > now)
    }

    /// Notes that the origin turned to this viewer at `now`, having been due to at `due`.
    pub fn begin_service(&mut self, now: Instant, due: Instant) {
        let (last, waited_for_store) = self.last_served;
        let held_until = if waited_for_store { now } else { now.min(self.turn_at) };
        self.report.held += (held_until - last).max(Span::ZERO);
        self.report.late = self.report.late.max(now - due);
    }

    pub fn count_sent(&mut self, now: Instant, bytes: usize) {
        self.report.bytes += bytes;
        let Some((sent, allowed)) = &mut self.turn else { return };
        *sent += bytes;
        if sent >= allowed {
            let mut service = self.gate.service.lock();
            self.turn_at = service.end_turn(now, *sent);
            self.turn = service.turn_bytes(self.report.starved).map(|allowed| (0, allowed));
        }
    }

    /// Until when a viewer that can play on for `lead` is to give way to others, if that begins now.
    pub fn give_way(&mut self, now: Instant, is_idle: bool, lead: Span) -> Option<Instant> {
        if !self.processor_turns.is_between(is_idle, lead) || now < self.deferred_until {
            return None;
        }
        let wait = deferral(time_without_rest(), lead)?;
        self.gate.service.lock().is_crowded().then(|| {
            self.deferred_until = now + wait;
            self.deferred_until
        })
    }

    /// Notes how the viewer was left, and reports once a round.
    pub fn end_service(&mut self, now: Instant, lead: Span, starved: bool, waits_for_store: bool) {
        self.last_served = (now, waits_for_store);
        self.report.starved = starved;
        if now - self.reported_at >= ROUND {
            self.reported_at = now;
            let report = std::mem::replace(&mut self.report, Report { starved, ..Report::default() });
            self.gate.sent[0].fetch_add(report.bytes as u64, Ordering::Relaxed);
            let mut service = self.gate.service.lock();
            service.report(now, self.ticket, report);
            service.report_lead(now, self.ticket, lead);
        }
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.gate.sent[0].fetch_add(self.report.bytes as u64, Ordering::Relaxed);
        self.gate.service.lock().leave(self.ticket);
    }
}
