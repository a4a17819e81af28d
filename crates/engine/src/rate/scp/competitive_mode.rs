//! SCP's window while a loss-based flow fills the queue. Weir's addition, modelled on Reno (RFC 5681) and Cubic
//! (RFC 9438). With `W` in packets:
//!
//! | When | Law |
//! | --- | --- |
//! | until the first loss | `W += 0.4 · acknowledged` |
//! | each round trip after it | `W += max(0.5, 0.72 · W^(2/3) · RTT)`, or `−=` once the flow has its fair share |
//! | a loss | `W = 0.8 · W`, at most once a round trip |

use weir_wire::Instant;

use super::PACKET;
use crate::rate::Ack;

/// Growth for each acknowledged byte until the first loss, which wins a share back quickly.
const OPENING_GAIN: f64 = 0.4;
/// The least growth, in packets a round trip.
const RENO_GAIN: f64 = 0.5;
/// `CUBIC_GAIN · W^CUBIC_EXPONENT` packets a second approximates Cubic's mean growth between losses.
const CUBIC_GAIN: f64 = 0.72;
const CUBIC_EXPONENT: f64 = 2.0 / 3.0;
/// The flow has its fair share if the RTT is over `FAIR_STRETCH` times the RTT without its own packets, and its rate is
/// over `FAIR_SHARE` of its best. Without this limit it would take more than half of the link from BBR.
const FAIR_STRETCH: f64 = 1.5;
const FAIR_SHARE: f64 = 0.5;
/// What a loss multiplies the window by.
const BACK_OFF: f64 = 0.8;
/// The window changes only while more than this share of it is in flight.
const MIN_USE: f64 = 0.5;
const MIN_WINDOW: f64 = 4.0 * PACKET;
/// A queueing delay over `OWN_QUEUE_FACTOR · competitor's + OWN_QUEUE_MARGIN` seconds is this flow's own doing.
const OWN_QUEUE_FACTOR: f64 = 2.0;
const OWN_QUEUE_MARGIN: f64 = 0.1;

pub(super) struct CompetitiveMode {
    pub window: f64,
    /// The queueing delay, in seconds, that remained during the last RTT probe.
    pub competitor_queue: f64,
    backed_off_at: Option<Instant>,
}

impl CompetitiveMode {
    pub fn new(window: f64, competitor_queue: f64) -> Self {
        Self { window: window.max(MIN_WINDOW), competitor_queue, backed_off_at: None }
    }

    /// `best_rate` is the flow's peak delivery rate, and so a lower bound on the link's.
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
