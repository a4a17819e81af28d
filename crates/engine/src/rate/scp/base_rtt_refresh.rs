//! Refreshes the base RTT where there is no competing-flow detector to do so. Weir's addition to Cen 5.4.1.
//!
//! The steady law keeps WΔ in the queue, so a busy flow never sees the base RTT again. A windowed minimum would take
//! that queue for the base, add WΔ to it, and so on without end. Before the minimum expires, the window is therefore
//! one packet for one round trip.

use weir_wire::{Instant, Span};

use super::estimators::Estimators;
use crate::rate::Ack;

/// A round trip within this multiple of the base confirms it.
const NEAR_BASE: f64 = 1.1;
/// A probe starts when the base has gone unconfirmed for this share of the minimum's memory.
const REFRESH_AGE: f64 = 0.75;

pub(super) struct BaseRttRefresh {
    interval: Span,
    confirmed: Option<Instant>,
    probing_since: Option<Instant>,
}

impl BaseRttRefresh {
    /// For a minimum that looks back `memory` seconds.
    pub fn new(memory: f64) -> Self {
        Self { interval: Span::secs(memory * REFRESH_AGE), confirmed: None, probing_since: None }
    }

    pub fn on_ack(&mut self, now: Instant, ack: &Ack, path: &mut Estimators) {
        let confirmed = *self.confirmed.get_or_insert(now);
        let probed = self.probing_since.is_some_and(|since| ack.sent > since);
        if let Some(since) = self.probing_since {
            path.hold_rate(since, now);
        }
        if probed || ack.rtt.as_secs() <= NEAR_BASE * path.base() {
            (self.confirmed, self.probing_since) = (Some(now), None);
        } else if now - confirmed > self.interval {
            self.probing_since.get_or_insert(now);
        }
    }

    pub fn is_probing(&self) -> bool {
        self.probing_since.is_some()
    }
}
