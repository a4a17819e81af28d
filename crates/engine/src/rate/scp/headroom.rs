//! Widens SCP's steady window, and tells congestion from random loss. Weir's addition to Cen 5.2.
//!
//! `W = (r̂ · (base RTT + cushion) + WΔ + one acknowledgement's bytes) · growth`. Browsers acknowledge many packets at
//! once, and a window without room for them starves the link. `growth` exceeds 1 only while the queue is empty: WΔ
//! alone would take minutes to find a fast link. A loss is congestion only if loss is heavy, or the queueing delay is
//! well above what this flow's own window explains.

use weir_feedback::{Block, LowPass, TimedLowPass, WindowedMax};
use weir_wire::Instant;

use super::estimators::Estimators;
use super::{HeadroomConfig, PACKET};
use crate::rate::Ack;

/// What a loss with a non-empty queue multiplies the cushion by: the router's buffer may be smaller than the cushion.
const CUSHION_BACK_OFF: f64 = 0.8;
/// The time constant with which the cushion grows back, in seconds.
const CUSHION_RECOVERY: f64 = 5.0;
/// A queueing delay under this many seconds counts as an empty queue.
pub(super) const EMPTY_QUEUE: f64 = 0.004;
/// Slow start ends at a queueing delay of the cushion and this share of the base RTT, as in HyStart++.
const SLOW_START_EXIT_SHARE: f64 = 1.0 / 8.0;
/// Above `CAUTIOUS_QUEUE` seconds of queueing delay, slow start adds only `CAUTIOUS_GAIN` for each acknowledged byte.
const CAUTIOUS_QUEUE: f64 = 2.0 * EMPTY_QUEUE;
const CAUTIOUS_GAIN: f64 = 0.25;
/// A loss is congestion if the queue is this many times what this flow's own window keeps there.
const UNUSUAL_QUEUE: f64 = 1.5;
/// Seconds over which the largest acknowledgement is taken.
const ACK_SIZE_MEMORY: f64 = 0.5;
/// The loss rate is a mean over about this many bytes.
const LOSS_MEMORY: f64 = 100.0 * PACKET;

pub(super) struct Headroom {
    config: HeadroomConfig,
    cushion: TimedLowPass,
    ack_size: WindowedMax,
    loss: LowPass,
}

impl Headroom {
    pub fn new(config: HeadroomConfig) -> Self {
        Self {
            config,
            cushion: TimedLowPass::new(CUSHION_RECOVERY),
            ack_size: WindowedMax::new(ACK_SIZE_MEMORY),
            loss: LowPass::new(0.0),
        }
    }

    pub fn on_ack(&mut self, now: Instant, ack: &Ack) {
        self.cushion.step((now.as_secs(), self.config.cushion.as_secs()));
        self.ack_size.step((now.as_secs(), ack.bytes as f64));
        self.count(ack.bytes, 0.0);
    }

    /// Whether the loss is a sign of congestion.
    pub fn on_loss(&mut self, now: Instant, bytes: usize, path: &Estimators, increment: f64) -> bool {
        let own_queue =
            self.config.cushion.as_secs() + path.rate().map_or(0.0, |rate| (increment + self.ack_allowance()) / rate);
        if path.queue() > EMPTY_QUEUE {
            let cushion = self.cushion.step((now.as_secs(), self.config.cushion.as_secs()));
            self.cushion.set_value(cushion * CUSHION_BACK_OFF);
        }
        self.count(bytes, 1.0) > self.config.max_random_loss || path.queue() > UNUSUAL_QUEUE * own_queue
    }

    pub fn ends_slow_start(&self, path: &Estimators) -> bool {
        path.queue() > self.config.cushion.as_secs() + path.base() * SLOW_START_EXIT_SHARE
    }

    /// Slow start's exit lags the queue by a round trip, in which a doubling window would overflow it. So growth slows
    /// at the first queueing delay.
    pub fn slow_start_gain(&self, path: &Estimators) -> f64 {
        if path.queue() > CAUTIOUS_QUEUE { CAUTIOUS_GAIN } else { 1.0 }
    }

    /// The steady window, from the `published` law's.
    pub fn widen(&self, published: f64, rate: f64, path: &Estimators) -> f64 {
        let window =
            published + rate * self.cushion.value().unwrap_or(self.config.cushion.as_secs()) + self.ack_allowance();
        if path.queue() < EMPTY_QUEUE { window * self.config.growth } else { window }
    }

    fn ack_allowance(&self) -> f64 {
        let largest = self.ack_size.value().filter(|_| self.config.allows_for_ack_size);
        (largest.unwrap_or(0.0) - PACKET).max(0.0)
    }

    /// Updates the loss rate with `bytes` that were lost (1) or acknowledged (0).
    fn count(&mut self, bytes: usize, lost: f64) -> f64 {
        self.loss.set_gain((bytes as f64 / LOSS_MEMORY).min(1.0));
        self.loss.step(lost)
    }
}
