//! The guard against flows that fill the queue, and so would starve SCP.
//!
//! When the queue has not been seen empty for a while, the window shrinks for one round trip. That renews the base
//! RTT. If most of the queue stays, it is someone else's, and until it goes the window is at least that of an
//! additive-increase, multiplicative-decrease flow.

use weir_feedback::{Block, Sustained, WindowedMax};
use weir_wire::Instant;

use super::PACKET;
use super::estimators::Estimators;
use super::headroom::EMPTY_QUEUE;
use crate::rate::Ack;

/// Seconds of unbroken queue before a drain.
const DRAIN_INTERVAL: f64 = 3.0;
/// The same while competing, when each drain gives up the flow's whole place in the queue.
const COMPETING_DRAIN_INTERVAL: f64 = 10.0;
/// The window while draining, as a share of the bandwidth–delay product.
const DRAIN_SHARE: f64 = 0.6;
/// The least queue, in seconds, that counts as a rival's. Other SCP flows leave less.
const RIVAL_QUEUE: f64 = 0.025;
/// The least share of the queue that must survive the drain.
const RIVAL_SHARE: f64 = 0.5;
/// Bytes added each round trip while competing, and each second: Cubic grows by time, however long the queue.
const INCREASE: f64 = PACKET;
const INCREASE_PER_SECOND: f64 = 3.0 * PACKET;

struct Drain {
    since: Instant,
    window: f64,
    queue_before: f64,
}

pub(super) struct Rivals {
    queue_stands: Sustained,
    best_rate: WindowedMax,
    drain: Option<Drain>,
    competing_window: Option<f64>,
}

impl Default for Rivals {
    fn default() -> Self {
        Self {
            queue_stands: Sustained::new(DRAIN_INTERVAL),
            best_rate: WindowedMax::new(10.0),
            drain: None,
            competing_window: None,
        }
    }
}

impl Rivals {
    pub fn on_ack(&mut self, now: Instant, ack: &Ack, path: &mut Estimators, steady: bool) {
        let queue = ack.rtt.as_secs() - path.base();
        if let Some(rate) = path.rate() {
            self.best_rate.step((now.as_secs(), rate));
        }
        if let Some(drain) = self.drain.take_if(|drain| ack.sent > drain.since) {
            let rival = queue > RIVAL_QUEUE && queue > RIVAL_SHARE * drain.queue_before;
            let half_share = self.best_rate.value().unwrap_or(0.0) * ack.rtt.as_secs() / 2.0;
            self.competing_window = rival.then(|| self.competing_window.unwrap_or(half_share).max(2.0 * PACKET));
            self.queue_stands = Sustained::new(if rival { COMPETING_DRAIN_INTERVAL } else { DRAIN_INTERVAL });
            path.hold_rate(now);
        }
        if self.drain.is_some() {
            return;
        }

        if let Some(window) = self.competing_window.as_mut().filter(|_| !ack.app_limited) {
            *window += INCREASE.max(INCREASE_PER_SECOND * ack.rtt.as_secs()) * ack.bytes as f64 / *window;
        }
        let due = self.queue_stands.step((now.as_secs(), queue >= EMPTY_QUEUE || self.present()));
        if let Some(rate) = path.rate().filter(|_| due && steady && !ack.app_limited) {
            let window = (DRAIN_SHARE * rate * path.base()).max(PACKET);
            self.drain = Some(Drain { since: now, window, queue_before: path.queue() });
            path.hold_rate(now);
        }
    }

    pub fn back_off(&mut self, factor: f64) {
        self.competing_window = self.competing_window.map(|window| (window * factor).max(2.0 * PACKET));
    }

    pub fn present(&self) -> bool {
        self.competing_window.is_some()
    }

    /// The window to use in place of SCP's own.
    pub fn adjust(&self, window: f64) -> f64 {
        match &self.drain {
            Some(drain) => drain.window.min(window),
            None => window.max(self.competing_window.unwrap_or(0.0)),
        }
    }
}
