//! Rate control of images and of bulk data: while the starvation count is over the class's threshold its rate falls
//! by a factor each round, and afterwards it grows back (GRAMS, appendix A, which gives no law). Bulk gives way first.

use weir_feedback::{Block, Hysteresis, WindowedRate};
use weir_wire::{Bitrate, Instant, Span};

use super::Class;

/// What the rate is multiplied by each round.
const DECREASE: f64 = 0.7;
const INCREASE: f64 = 1.05;
/// A class stops being slowed when the count falls to this share of its threshold.
const RELEASE_SHARE: f64 = 0.5;
/// The control is lifted once it allows this many times what the class takes.
const SLACK: f64 = 4.0;
/// The class's use is measured over this many seconds.
const USE_WINDOW: f64 = 0.5;
/// A timer that fires this late costs the class none of its rate.
const CATCH_UP: Span = Span::millis(10);

struct Tuning {
    /// It is slowed above this starvation count.
    threshold: f64,
    /// It always gets this share of an egress limit, so that no request hangs for ever.
    least_share: f64,
    /// The same where there is no limit.
    least_rate: Bitrate,
}

const IMAGES: Tuning = Tuning { threshold: 0.2, least_share: 0.05, least_rate: Bitrate::kbps(1000) };
const BULK: Tuning = Tuning { threshold: 0.1, least_share: 0.02, least_rate: Bitrate::kbps(250) };
/// The share of an egress limit that viewers can count on.
pub(super) const LEFT_FOR_VIEWERS: f64 = 1.0 - IMAGES.least_share - BULK.least_share;

pub(super) struct LowerClass {
    floor: Bitrate,
    slowed: Hysteresis,
    /// `None` while it is not controlled.
    rate: Option<Bitrate>,
    used: WindowedRate,
    bytes_this_round: usize,
    /// When its last piece counts as sent, and that piece's size.
    last: (Instant, usize),
}

impl LowerClass {
    pub fn new(class: Class, egress: Option<Bitrate>) -> Self {
        let tuning = if class == Class::Images { IMAGES } else { BULK };
        Self {
            floor: egress.map_or(tuning.least_rate, |limit| limit * tuning.least_share),
            slowed: Hysteresis::new(tuning.threshold * RELEASE_SHARE, tuning.threshold),
            rate: None,
            used: WindowedRate::new(USE_WINDOW),
            bytes_this_round: 0,
            last: (Instant::ZERO, 0),
        }
    }

    pub fn end_round(&mut self, now: Instant, starvation: f64) {
        let bytes = std::mem::take(&mut self.bytes_this_round) as f64;
        let used = Bitrate::bytes_per_sec(self.used.step((now.as_secs(), bytes)).unwrap_or(0.0));
        self.rate = if self.slowed.step(starvation) {
            Some((self.rate.unwrap_or(used) * DECREASE).max(self.floor))
        } else {
            // At a low rate one piece takes longer than the measuring window, so `used` may read zero for a busy class.
            let piece_rate = Bitrate::of(self.last.1, Span::secs(USE_WINDOW));
            self.rate.map(|rate| rate * INCREASE).filter(|&rate| rate < used.max(piece_rate) * SLACK)
        };
    }

    /// `spare_from` is when the egress limit has room for this class.
    pub fn request(&mut self, now: Instant, bytes: usize, spare_from: Instant) -> Result<(), Instant> {
        let (sent, size) = self.last;
        let by_rate = self.rate.map_or(sent, |rate| sent + rate.time_for(size));
        let due = by_rate.max(spare_from).min(sent + self.floor.time_for(size));
        if now < due {
            // The rate may change in the next round.
            return Err(due.min(now + super::ROUND));
        }
        self.last = (due.max(now - CATCH_UP), bytes);
        self.bytes_this_round += bytes;
        Ok(())
    }
}
