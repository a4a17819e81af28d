//! How far the picture runs ahead of the playhead, which follows the audio, at a live edge.
//!
//! Audio is ready later than video: it is encoded in blocks, and the speaker needs it early. People do not notice audio
//! that trails the picture by up to about 90 ms (ITU-R BT.1359), so the picture need not wait for all of that.

use weir_wire::{Instant, Span};

/// The most lead for a viewer who hears the audio. The rest of the 90 ms is for error in when a frame reaches the
/// screen, and in the speaker's stated latency, which a sound server may take ten seconds to get right.
pub(in crate::receiver) const MAX_AUDIBLE_LEAD: Span = Span::millis(50);
/// The lead grows by at most this share of the time that passes, so that no frame is skipped.
const GROWTH: f64 = 0.1;

#[derive(Default)]
pub(in crate::receiver) struct VideoLead {
    lead: Span,
    stepped_at: Option<Instant>,
}

impl VideoLead {
    pub fn value(&self) -> Span {
        self.lead
    }

    /// Moves towards `possible`, the lead at which frames would still be in time. It shrinks no faster than time passes,
    /// so the picture may stand for a moment but never goes back.
    pub fn step(&mut self, now: Instant, possible: Span, is_muted: bool) {
        let elapsed = now - self.stepped_at.replace(now).unwrap_or(now);
        let wanted = if is_muted { possible } else { possible.min(MAX_AUDIBLE_LEAD) };
        self.lead = wanted.min(self.lead + elapsed * GROWTH).max(self.lead - elapsed).max(Span::ZERO);
    }
}
