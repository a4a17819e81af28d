//! The window while another flow fills the queue: it grows and backs off much as that flow's does.

use weir_wire::Instant;

use super::PACKET;
use crate::rate::Ack;

/// Growth for each acknowledged byte until the first loss, which wins a share back quickly.
const OPENING_GAIN: f64 = 0.4;
/// After that the window gains this many packets a round trip, as Reno's does, or if more, `gain · W^(2/3)` a second,
/// as Cubic's does on average.
const RENO_GAIN: f64 = 0.5;
const CUBIC_GAIN: f64 = 0.72;
const CUBIC_EXPONENT: f64 = 2.0 / 3.0;
/// A round trip this many times the one that a drain left is half of this flow's making. BBR would yield more.
const FAIR_STRETCH: f64 = 1.5;
const FAIR_SHARE: f64 = 0.5;
/// What a loss multiplies the window by.
const BACK_OFF: f64 = 0.8;
/// The window changes only while more than this share of it is in flight.
const MIN_USE: f64 = 0.5;
const MIN_WINDOW: f64 = 4.0 * PACKET;
/// A rival keeps the queue about as long as it was found. One that is this many times longer, and this many seconds
/// more, is this flow's own.
const OWN_QUEUE_FACTOR: f64 = 2.0;
const OWN_QUEUE_MARGIN: f64 = 0.1;

pub(super) struct CompetitiveMode {
    pub window: f64,
    /// Seconds of queue that the last drain left.
    pub competitor_queue: f64,
    backed_off_at: Option<Instant>,
}

impl CompetitiveMode {
    pub fn new(window: f64, competitor_queue: f64) -> Self {
        Self { window: window.max(MIN_WINDOW), competitor_queue, backed_off_at: None }
    }

    /// `best_rate` is the most that the flow has had, which the link's rate is at least.
    pub fn on_ack(&mut self, ack: &Ack, base: f64, best_rate: f64) {
        let has_its_share = ack.rtt.as_secs() > FAIR_STRETCH * (base + self.competitor_queue)
            && self.window / ack.rtt.as_secs() > best_rate * FAIR_SHARE;
        let increase =
            PACKET * RENO_GAIN.max(CUBIC_GAIN * (self.window / PACKET).powf(CUBIC_EXPONENT) * ack.rtt.as_secs());
        if (ack.in_flight + ack.bytes) as f64 > self.window * MIN_USE && !ack.app_limited {
            let gain = match self.backed_off_at {
                _ if has_its_share => -increase / self.window,
                None => OPENING_GAIN,
                Some(_) => increase / self.window,
            };
            self.window = (self.window + gain * ack.bytes as f64).max(MIN_WINDOW);
        }
    }

    pub fn on_loss(&mut self, now: Instant, sent: Instant) {
        if self.backed_off_at <= Some(sent) {
            (self.window, self.backed_off_at) = ((self.window * BACK_OFF).max(MIN_WINDOW), Some(now));
        }
    }

    pub fn is_own_queue(&self, queue: f64) -> bool {
        queue > OWN_QUEUE_FACTOR * self.competitor_queue + OWN_QUEUE_MARGIN
    }
}
