//! When feedback goes to the origin, and what it holds.

use weir_wire::{Feedback, Instant, Span};

use super::playback::SHALLOW;
use super::{Output, Receiver};

/// Feedback follows a gap in the packet numbers this soon.
const GAP_FEEDBACK: Span = Span::millis(10);
/// Feedback intervals: with a shallow buffer, a middling one, a deep one, and with nothing going on.
const SHALLOW_FEEDBACK: Span = Span::millis(50);
const MEDIUM_FEEDBACK: Span = Span::millis(200);
const DEEP_FEEDBACK: Span = Span::millis(600);
const IDLE_FEEDBACK: Span = Span::millis(1000);
const DEEP: Span = Span::millis(15_000);

impl Receiver {
    pub(super) fn feedback_deadline(&self) -> Option<Instant> {
        let playback = self.playback.as_ref().filter(|_| self.connection.epoch.is_some() && !self.connection.failed)?;
        let spell = self.spell();
        let interval = match self.intent.playing || self.inbox.has_unreported_media() {
            _ if self.connection.report_due => Span::ZERO,
            _ if self.inbox.has_unreported_gap() => GAP_FEEDBACK,
            // Reports go with the spells, so that the radio can sleep between them.
            _ if spell > Span::ZERO && self.inbox.has_status_after_media() => Span::ZERO,
            _ if spell > Span::ZERO => spell + DEEP_FEEDBACK,
            true if playback.level() < SHALLOW => SHALLOW_FEEDBACK,
            true if playback.level() < DEEP => MEDIUM_FEEDBACK,
            true => DEEP_FEEDBACK,
            false => IDLE_FEEDBACK,
        };
        Some(self.connection.reported_at + interval)
    }

    pub(super) fn report(&mut self, now: Instant) {
        let (Some(epoch), Some(playback)) = (self.connection.epoch, &self.playback) else { return };
        self.connection.reports = self.connection.reports.saturating_add(1);
        (self.connection.reported_at, self.connection.report_due) = (now, false);
        let feedback = Feedback {
            number: self.connection.reports,
            epoch,
            arrivals: self.inbox.report(now),
            playout: playback.playout(now),
            steer: playback.steer(),
            quality: playback.quality(&self.intent, self.inbox.delivery()),
            packet_rate: self.inbox.packet_rate(),
        };
        self.outputs.push_back(Output::Datagram(feedback.encode_with(playback.choices())));
    }
}
