//! How far the default profile's window goes beyond the published one, and which losses it answers.
//!
//! `W = (r̂ · (base RTT + cushion) + WΔ + one acknowledgement's bytes) · growth`. Browsers acknowledge many packets at
//! once, and a window without room for them starves the link. `growth` exceeds 1 only while the queue is empty: WΔ
//! alone would take minutes to find a fast link. A loss with no unusual queue behind it is taken for noise.

use weir_feedback::{Block, LowPass, TimedLowPass, WindowedMax};
use weir_wire::Instant;

use super::PACKET;
use super::estimators::Estimators;
use crate::rate::Ack;

/// Seconds of queue that keep a link busy through jitter.
const CUSHION: f64 = 0.02;
/// What each loss at a standing queue leaves of the cushion, since the router's buffer may be smaller than it.
const CUSHION_BACK_OFF: f64 = 0.8;
const CUSHION_RECOVERY: f64 = 5.0;
/// A queue shorter than this counts as empty.
pub(super) const EMPTY_QUEUE: f64 = 0.004;
const GROWTH: f64 = 1.2;
const CAUTIOUS_GAIN: f64 = 0.25;
/// A larger share of lost bytes is congestion, whatever the queue.
const MAX_NOISE: f64 = 0.15;
/// The loss rate is a mean over about this many bytes.
const LOSS_MEMORY: f64 = 100.0 * PACKET;

pub(super) struct Headroom {
    cushion: TimedLowPass,
    ack_size: WindowedMax,
    loss: LowPass,
}

impl Default for Headroom {
    fn default() -> Self {
        Self { cushion: TimedLowPass::new(CUSHION_RECOVERY), ack_size: WindowedMax::new(0.5), loss: LowPass::new(0.0) }
    }
}

impl Headroom {
    pub fn on_ack(&mut self, now: Instant, ack: &Ack) {
        self.cushion.step((now.as_secs(), CUSHION));
        self.ack_size.step((now.as_secs(), ack.bytes as f64));
        self.count(ack.bytes, 0.0);
    }

    /// Whether the loss is a sign of congestion.
    pub fn on_loss(&mut self, now: Instant, bytes: usize, path: &Estimators, increment: f64) -> bool {
        let own_queue = CUSHION + path.rate().map_or(0.0, |rate| (increment + self.ack_allowance()) / rate);
        if path.queue() > EMPTY_QUEUE {
            let cushion = self.cushion.step((now.as_secs(), CUSHION));
            self.cushion.set_value(cushion * CUSHION_BACK_OFF);
        }
        self.count(bytes, 1.0) > MAX_NOISE || path.queue() > 1.5 * own_queue
    }

    pub fn ends_slow_start(&self, path: &Estimators) -> bool {
        path.queue() > CUSHION + path.base() / 8.0
    }

    /// The first sign of a queue comes a round trip before the proof, and a doubled window would overflow by then.
    pub fn slow_start_gain(&self, path: &Estimators) -> f64 {
        if path.queue() > 2.0 * EMPTY_QUEUE { CAUTIOUS_GAIN } else { 1.0 }
    }

    pub fn widen(&self, published: f64, rate: f64, path: &Estimators) -> f64 {
        let window = published + rate * self.cushion.value().unwrap_or(CUSHION) + self.ack_allowance();
        if path.queue() < EMPTY_QUEUE { window * GROWTH } else { window }
    }

    fn ack_allowance(&self) -> f64 {
        (self.ack_size.value().unwrap_or(0.0) - PACKET).max(0.0)
    }

    fn count(&mut self, bytes: usize, lost: f64) -> f64 {
        self.loss.set_gain((bytes as f64 / LOSS_MEMORY).min(1.0));
        self.loss.step(lost)
    }
}
