//! The window while another flow fills the queue: it grows and backs off much as that flow's does.

use weir_wire::Instant;

use super::PACKET;
use crate::rate::Ack;

/// Growth for each acknowledged byte until the first loss, which wins a share back quickly.
const OPENING_GAIN: f64 = 0.4;
/// Bytes added each round trip after that, and each second: Cubic grows by time, however long the queue.
const INCREASE: f64 = 1.5 * PACKET;
const INCREASE_PER_SECOND: f64 = 8.0 * PACKET;
const BACK_OFF: f64 = 0.8;
const LEAST_WINDOW: f64 = 4.0 * PACKET;
/// A rival keeps the queue about as long as it was found. One that is this many times longer, and this many seconds
/// more, is this flow's own.
const OWN_QUEUE_FACTOR: f64 = 2.0;
const OWN_QUEUE_MARGIN: f64 = 0.1;

pub(super) struct Contest {
    pub window: f64,
    /// Seconds of queue that the last drain left.
    pub rival_queue: f64,
    backed_off_at: Option<Instant>,
}

impl Contest {
    pub fn new(window: f64, rival_queue: f64) -> Self {
        Self { window: window.max(LEAST_WINDOW), rival_queue, backed_off_at: None }
    }

    pub fn on_ack(&mut self, ack: &Ack) {
        let increase = INCREASE.max(INCREASE_PER_SECOND * ack.rtt.as_secs());
        if (2 * (ack.in_flight + ack.bytes)) as f64 > self.window && !ack.app_limited {
            self.window +=
                ack.bytes as f64 * if self.backed_off_at.is_none() { OPENING_GAIN } else { increase / self.window };
        }
    }

    pub fn on_loss(&mut self, now: Instant, sent: Instant) {
        if self.backed_off_at <= Some(sent) {
            (self.window, self.backed_off_at) = ((self.window * BACK_OFF).max(LEAST_WINDOW), Some(now));
        }
    }

    pub fn is_mistaken(&self, queue: f64) -> bool {
        queue > OWN_QUEUE_FACTOR * self.rival_queue + OWN_QUEUE_MARGIN
    }
}
