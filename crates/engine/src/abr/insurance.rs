//! How far ahead the buffer reaches on an unsteady link, in which rendition, and how much of the link that takes.
//!
//! The three thresholds move up to the configured level, and the high rate is set so that filling takes a share of the
//! link: `rate = share · bandwidth / (insurance's bitrate + audio)`. The share is larger while the buffer is low.

use std::ops::Range;

use weir_feedback::{Inspect, Panel};
use weir_wire::{Bitrate, Span, Speed};

use super::Situation;
use crate::guard::Guard;

/// The share of the link for filling, from an empty buffer to one that is half full.
const EMPTY_SHARE: f64 = 0.5;
const SHARE: f64 = 0.3;
/// The least and the most of the high rate.
const RATES: (f64, f64) = (1.5, 8.0);
/// From this share of the level on, the insurance counts as full: the upper layer goes first, and may draw it down.
const FULL: f64 = 5.0 / 6.0;
/// Filling ends, so the upper layer's choice allows for only this share of what it takes.
const FILLING_WEIGHT: f64 = 0.6;
/// About the share of a GOP's bytes that its reference frames hold.
const THINNED_SHARE: f64 = 0.6;
/// With the top rendition's load under this, one layer fills quickly enough.
const AMPLE_LOAD: f64 = 0.6;
/// An upper layer is expected while the second rendition's load, on what the insurance leaves, is under this.
const UPPER_LOAD: f64 = 1.15;

/// With this much buffered, a smooth picture matters more than a deeper buffer.
const FILL_IN_LEVEL: Span = Span::millis(5000);

/// What the controller wants of buffer synchronization. Zero and `None` leave it its own.
#[derive(Clone, Copy, Default)]
pub(crate) struct BufferGoal {
    pub middle: Span,
    pub high_rate: Option<Speed>,
}

#[derive(Default)]
pub(super) struct Cover {
    pub goal: BufferGoal,
    /// New steps go in the lowest rendition; with only their reference frames; after the upper layer's.
    pub is_cheap: bool,
    pub is_thinned: bool,
    pub may_wait: bool,
    /// They may also wait while thinned steps get their other frames.
    pub may_fill_in: bool,
    /// What they take of the link, beyond the audio at the playing speed.
    pub cost: Bitrate,
}

pub(super) struct Insurance {
    level: Span,
    /// Records 1 when it is taken out, and 0 when it ends.
    is_on: Guard,
}

impl Insurance {
    pub fn new(level: Span) -> Self {
        Self { level, is_on: Guard::default() }
    }

    /// `held` is the insurance that lies beyond the chosen `rendition`.
    pub fn cover(&mut self, now: &Situation, held: Range<u32>, rendition: u8, is_unsteady: bool) -> Cover {
        self.is_on.note(is_unsteady);
        let (step, top, bandwidth) = (held.start, now.top_at(held.start), now.link.long_term);
        // An encoder that works for this viewer has enough to do with one layer.
        if !is_unsteady || now.paused || !(now.floor..=top).all(|rendition| now.is_ready(step, rendition)) {
            return Cover::default();
        }
        let goal = BufferGoal { middle: self.level, high_rate: None };
        let is_ample = held.is_empty() && now.load(step, top, bandwidth) <= AMPLE_LOAD;
        if is_ample || now.floor >= top {
            return Cover { goal, ..Cover::default() };
        }
        let fullness = now.speed.media_span(now.slack(held.end)) / self.level;
        let bitrate = now.bitrate(step, now.floor) * THINNED_SHARE + now.audio();
        let share = (EMPTY_SHARE - (EMPTY_SHARE - SHARE) * 2.0 * fullness).max(SHARE);
        let rate = (bandwidth * share / bitrate.max(Bitrate::bps(1))).clamp(RATES.0, RATES.1);
        let is_full = fullness >= FULL || !now.is_ready(held.end, now.floor);
        let cost = now.video_share(bitrate * if is_full { 1.0 } else { 1.0 + (rate - 1.0) * FILLING_WEIGHT });
        let left = now.without(cost).link;
        let has_upper =
            rendition > now.floor || now.load(step, now.floor + 1, left.long_term.min(left.short_term)) < UPPER_LOAD;
        // The link does not carry even the lowest rendition whole.
        let is_short = now.load(step, now.floor, bandwidth) > 1.0;
        Cover {
            goal: BufferGoal { high_rate: Some(Speed::times(if has_upper { rate } else { RATES.1 })), ..goal },
            is_cheap: true,
            is_thinned: has_upper || is_short,
            may_wait: is_full,
            may_fill_in: !is_short && now.slack(held.end) > FILL_IN_LEVEL,
            cost,
        }
    }
}

impl Inspect for Insurance {
    fn expose(&mut self, panel: &mut Panel) {
        self.is_on.expose(panel);
    }
}
