//! Chooses between the audio's two bitrates, block by block. Weir's own rule.
//!
//! `share = high bitrate / estimated bandwidth`. The high one is taken up at `share ≤ limit`, and kept while
//! `share ≤ 1.3 · limit`. The limit is 1/8 beside video, which gains more from the bytes on a thin link, and 1/2 alone.

use weir_wire::{Bitrate, Latency, MediaTime, Span};

use super::SchedulingContext;

const MAX_SHARE_BESIDE_VIDEO: f64 = 1.0 / 8.0;
const MAX_SHARE_ALONE: f64 = 0.5;
const HYSTERESIS: f64 = 1.3;
/// In a deep buffer, a block that is due sooner than this goes at the low bitrate, so that starts and seeks stay quick.
const MIN_SLACK: Span = Span::millis(800);

/// Whether the block that starts at `time` should have the `high` bitrate.
pub(super) fn wants_high(context: &SchedulingContext, high: Bitrate, time: MediaTime, was_high: bool) -> bool {
    let SchedulingContext { estimate, epoch, title, .. } = context;
    let bandwidth = estimate.short_term.min(estimate.long_term).min(estimate.cap.unwrap_or(estimate.long_term));
    let limit = if title.renditions.is_empty() { MAX_SHARE_ALONE } else { MAX_SHARE_BESIDE_VIDEO };
    let has_time = if epoch.latency == Latency::Low { time > epoch.start } else { context.slack(time) >= MIN_SLACK };
    has_time && high * epoch.speed.factor() <= bandwidth * limit * if was_high { HYSTERESIS } else { 1.0 }
}
