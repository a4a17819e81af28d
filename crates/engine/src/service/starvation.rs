//! One viewer's starvation count: `C ← α·C + (1 − α)·I` each round (GRAMS, appendix A, scaled to lie in 0..1).
//!
//! `I` is the share of the round in which the origin failed the viewer. A buffer that the viewer's own link keeps
//! empty does not count: turning others away would not fill it.

use weir_feedback::{Block, TimedLowPass, Watchdog};
use weir_wire::{Bitrate, Instant, Span};

/// The count's time constant in seconds, which makes α 0.9.
const MEMORY: f64 = 1.0;
/// Service later than this has missed its round. It is well above what a busy machine's scheduler adds.
const TOO_LATE: Span = Span::millis(50);
/// A viewer that has wanted next to nothing for this many seconds has paused or finished, and is left out.
const IDLE_AFTER: f64 = 10.0;
/// "Next to nothing", as a share of the floor rate: keep-alives and figures stay under it.
const IDLE_SHARE: f64 = 0.2;

/// What happened to a viewer since its last report.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Report {
    /// The longest that the origin got to it after it was due: processor time is short.
    pub late: Span,
    /// How long it waited for its turns at the egress limit, or for the store.
    pub held: Span,
    /// Whether its buffer is under the low threshold while media is due.
    pub starved: bool,
    /// What it was sent.
    pub bytes: usize,
}

pub(super) struct Starvation {
    count: TimedLowPass,
    last_report: Instant,
    idle: Watchdog,
}

impl Starvation {
    pub fn new(now: Instant) -> Self {
        let (mut count, mut idle) = (TimedLowPass::new(MEMORY), Watchdog::new(IDLE_AFTER));
        count.step((now.as_secs(), 0.0));
        idle.feed(now.as_secs());
        Self { count, last_report: now, idle }
    }

    pub fn update(&mut self, now: Instant, report: Report, floor: Bitrate) {
        let elapsed = (now - std::mem::replace(&mut self.last_report, now)).max(Span::micros(1));
        let late = if report.late > TOO_LATE { report.late.max(super::ROUND) } else { Span::ZERO };
        // Waiting does no harm while the buffer is well filled.
        let held = if report.starved { report.held } else { Span::ZERO };
        self.count.step((now.as_secs(), (late.max(held) / elapsed).min(1.0)));
        if report.starved || Bitrate::of(report.bytes, elapsed) > floor * IDLE_SHARE {
            self.idle.feed(now.as_secs());
        }
    }

    /// `None` while the viewer is idle.
    pub fn count(&self, now: Instant) -> Option<f64> {
        self.count.value().filter(|_| !self.idle.expired(now.as_secs()))
    }
}
