//! Keeps the paper profile's base RTT true.
//!
//! The steady law keeps WΔ in the queue, so a busy flow never sees the base RTT again. A windowed minimum would take
//! that queue for the base, add WΔ to it, and so on without end. Before the minimum is forgotten, one packet therefore
//! travels alone.

use weir_wire::{Instant, Span};

use super::estimators::Estimators;
use crate::rate::Ack;

/// A round trip within this multiple of the base confirms it.
const NEAR_BASE: f64 = 1.1;

pub(super) struct Renewal {
    interval: Span,
    confirmed: Option<Instant>,
    draining_since: Option<Instant>,
}

impl Renewal {
    /// For a minimum that looks back `memory` seconds.
    pub fn new(memory: f64) -> Self {
        Self { interval: Span::secs(memory * 0.75), confirmed: None, draining_since: None }
    }

    pub fn on_ack(&mut self, now: Instant, ack: &Ack, path: &mut Estimators) {
        let confirmed = *self.confirmed.get_or_insert(now);
        let drained = self.draining_since.is_some_and(|since| ack.sent > since);
        if let Some(since) = self.draining_since {
            path.hold_rate(since, now);
        }
        if drained || ack.rtt.as_secs() <= NEAR_BASE * path.base() {
            (self.confirmed, self.draining_since) = (Some(now), None);
        } else if now - confirmed > self.interval {
            self.draining_since.get_or_insert(now);
        }
    }

    pub fn is_draining(&self) -> bool {
        self.draining_since.is_some()
    }
}
