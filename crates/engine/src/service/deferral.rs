//! Who waits when processor time is short: the viewers with the most buffered. Weir's addition to GRAMS.
//!
//! If every session took its turn, each would be served late. SCP would take that for a queue on its link and shrink its
//! window, and smaller batches cost more for each byte. So once a thread has gone without rest for `MAX_BUSY`, a viewer
//! with `lead` seconds buffered is left alone for `lead · WAIT_SHARE`.

use weir_wire::Span;

/// An acknowledgement may wait for two such periods, which must stay within the 20 ms of queue that SCP allows for.
const MAX_BUSY: Span = Span::millis(8);
/// A viewer with less than this never gives way.
const MIN_LEAD: Span = Span::millis(3000);
const WAIT_SHARE: f64 = 1.0 / 32.0;
const MAX_WAIT: Span = Span::millis(2000);
/// Fewer viewers than this cannot keep a thread busy. It has only been paused, and their waiting would not help.
pub(super) const MIN_CROWD: usize = 16;

/// How long a viewer that can play on for `lead` is to get no media, from a thread that has been `busy` for this long.
pub fn deferral(busy: Span, lead: Span) -> Option<Span> {
    (busy > MAX_BUSY && lead >= MIN_LEAD).then(|| (lead * WAIT_SHARE).min(MAX_WAIT))
}
