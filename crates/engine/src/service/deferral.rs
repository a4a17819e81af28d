//! Who waits when processor time is short: the viewers with the most buffered. Weir's addition to GRAMS.
//!
//! If every session took its turn, each would be served late. SCP would take that for a queue on its link and shrink its
//! window, and smaller batches cost more for each byte. So once a thread has gone without rest for `MAX_BUSY`, a viewer
//! with `lead` seconds buffered waits `lead · WAIT_SHARE` for its next turn. A turn that has begun is not interrupted.

use weir_wire::Span;

/// An acknowledgement may wait for two such periods, which must stay within the 20 ms of queue that SCP allows for.
const MAX_BUSY: Span = Span::millis(8);
/// A viewer with less than this never gives way.
const MIN_LEAD: Span = Span::millis(3000);
const WAIT_SHARE: f64 = 1.0 / 32.0;
const MAX_WAIT: Span = Span::millis(2000);
/// Fewer viewers than this cannot keep a thread busy. It has only been paused, and their waiting would not help.
pub(super) const MIN_CROWD: usize = 16;

/// A turn ends when there is nothing more to send, or once it has added this much to the buffer.
const MAX_TURN: Span = Span::millis(4000);

/// Divides the sending to one viewer into turns.
#[derive(Default)]
pub struct Turns {
    /// What was buffered when this one began.
    first_lead: Span,
}

impl Turns {
    /// Whether more media would begin a new turn, for a viewer that can play on for `lead`.
    pub fn is_between(&mut self, is_idle: bool, lead: Span) -> bool {
        let has_ended = is_idle || lead > self.first_lead + MAX_TURN;
        self.first_lead = if has_ended { lead } else { self.first_lead.min(lead) };
        has_ended
    }
}

/// How long a viewer that can play on for `lead` is to get no media, from a thread that has been `busy` for this long.
pub fn deferral(busy: Span, lead: Span) -> Option<Span> {
    (busy > MAX_BUSY && lead >= MIN_LEAD).then(|| (lead * WAIT_SHARE).min(MAX_WAIT))
}
