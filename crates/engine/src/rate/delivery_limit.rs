//! Holds a transport's BBR to what the path delivers. Weir's addition, with BBR version 1's own gains. `B` is the peak
//! delivery rate of the last ten round trips.
//!
//! | When | Limit |
//! | --- | --- |
//! | from a path's first loss | `pace ≤ 1.25 · B` |
//! | while over 2% of bytes are lost | `window ≤ B · (2 · base RTT + ack delay)` |
//!
//! Quinn's BBR updates its bandwidth filter only with a sample above the maximum, so its estimate never falls. On a
//! link that has narrowed it would overflow the queue for the rest of the connection. Waiting for a loss leaves
//! BBR's quicker startup alone. The window's limit must lift, or a flow that fills the queue would starve this one.

use weir_feedback::{Block, LowPass, WindowedMax, WindowedMin};
use weir_wire::{Bitrate, Instant, Span};

use super::{Ack, PACKET};

/// The pace may exceed `B` by this factor, so that more bandwidth is found. At most `1 − 1/gain` of it can overflow.
const PROBING_GAIN: f64 = 1.25;
/// The window, in bandwidth–delay products.
const WINDOW_GAIN: f64 = 2.0;
/// How late a browser may acknowledge.
const ACK_DELAY: Span = Span::millis(25);
/// What may always be sent in a round trip.
const MIN_WINDOW: usize = 4 * PACKET;
/// `B` is the maximum over this many round trips, and over no fewer seconds than that.
const RATE_ROUND_TRIPS: f64 = 10.0;
const MIN_RATE_MEMORY: f64 = 0.5;
/// Seconds over which the base RTT is the minimum.
const BASE_RTT_MEMORY: f64 = 120.0;
/// The window is limited above this share of lost bytes, which is a mean over about `LOSS_MEMORY` bytes.
const MAX_LOSS: f64 = 0.02;
const LOSS_MEMORY: f64 = 100.0 * PACKET as f64;

pub(super) struct DeliveryLimit {
    /// `B`, in bytes a second.
    bandwidth: WindowedMax,
    base_rtt: WindowedMin,
    loss: LowPass,
    has_lost: bool,
}

impl DeliveryLimit {
    pub fn new() -> Self {
        let (bandwidth, base_rtt) = (WindowedMax::new(MIN_RATE_MEMORY), WindowedMin::new(BASE_RTT_MEMORY));
        Self { bandwidth, base_rtt, loss: LowPass::new(0.0), has_lost: false }
    }

    pub fn on_ack(&mut self, now: Instant, ack: &Ack) {
        self.count(ack.bytes, 0.0);
        let base_rtt = self.base_rtt.step((now.as_secs(), ack.rtt.as_secs()));
        self.bandwidth.set_span((RATE_ROUND_TRIPS * base_rtt).max(MIN_RATE_MEMORY));
        // An application-limited sample is only a lower bound, so it may raise `B` but must not make it expire.
        let counts = |rate: &f64| !ack.app_limited || self.bandwidth.value() < Some(*rate);
        if let Some(rate) = ack.rate.map(Bitrate::as_bytes_per_sec).filter(counts) {
            self.bandwidth.step((now.as_secs(), rate));
        }
    }

    pub fn on_loss(&mut self, bytes: usize) {
        self.count(bytes, 1.0);
        self.has_lost = true;
    }

    /// The most bytes in flight, while loss is heavy.
    pub fn window(&self) -> Option<usize> {
        self.loss.value().filter(|&loss| loss > MAX_LOSS)?;
        let round = Span::secs(WINDOW_GAIN * self.base_rtt.value()?) + ACK_DELAY;
        Some(self.bandwidth()?.bytes_in(round).max(MIN_WINDOW))
    }

    /// The highest pace at this smoothed `rtt`, once there has been a loss.
    pub fn pace(&self, rtt: Span) -> Option<Bitrate> {
        Some((self.bandwidth()? * PROBING_GAIN).max(Bitrate::of(MIN_WINDOW, rtt)))
    }

    /// Updates the loss share with `bytes` that were lost (1) or acknowledged (0).
    fn count(&mut self, bytes: usize, lost: f64) {
        self.loss.set_gain((bytes as f64 / LOSS_MEMORY).min(1.0));
        self.loss.step(lost);
    }

    fn bandwidth(&self) -> Option<Bitrate> {
        self.bandwidth.value().filter(|_| self.has_lost).map(Bitrate::bytes_per_sec)
    }
}
