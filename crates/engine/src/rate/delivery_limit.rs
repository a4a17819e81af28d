//! Holds a transport's BBR to what the path delivers. After BBR version 1's own law, with its probing gain:
//!
//! `pace ≤ 1.25 · B` and `window ≤ B · (2 · base RTT + ack delay)`, where `B` is the peak delivery rate of the last ten
//! round trips.
//!
//! Quinn's BBR updates its bandwidth filter only with a sample above the maximum, so its estimate never falls. On a
//! link that has narrowed it would overflow the queue for the rest of the connection. The limit starts at a path's
//! first loss, which leaves BBR's quicker startup alone.

use weir_feedback::{Block, WindowedMax, WindowedMin};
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

pub(super) struct DeliveryLimit {
    /// `B`, in bytes a second.
    bandwidth: WindowedMax,
    base_rtt: WindowedMin,
    has_lost: bool,
}

impl DeliveryLimit {
    pub fn new() -> Self {
        let (bandwidth, base_rtt) = (WindowedMax::new(MIN_RATE_MEMORY), WindowedMin::new(BASE_RTT_MEMORY));
        Self { bandwidth, base_rtt, has_lost: false }
    }

    pub fn on_ack(&mut self, now: Instant, ack: &Ack) {
        let base_rtt = self.base_rtt.step((now.as_secs(), ack.rtt.as_secs()));
        self.bandwidth.set_span((RATE_ROUND_TRIPS * base_rtt).max(MIN_RATE_MEMORY));
        // An application-limited sample is only a lower bound, so it may raise `B` but must not make it expire.
        let counts = |rate: &f64| !ack.app_limited || self.bandwidth.value() < Some(*rate);
        if let Some(rate) = ack.rate.map(Bitrate::as_bytes_per_sec).filter(counts) {
            self.bandwidth.step((now.as_secs(), rate));
        }
    }

    pub fn on_loss(&mut self) {
        self.has_lost = true;
    }

    /// The most bytes in flight, once the limit applies.
    pub fn window(&self) -> Option<usize> {
        let round = Span::secs(WINDOW_GAIN * self.base_rtt.value()?) + ACK_DELAY;
        Some(self.bandwidth()?.bytes_in(round).max(MIN_WINDOW))
    }

    /// The highest pace at this smoothed `rtt`, once the limit applies.
    pub fn pace(&self, rtt: Span) -> Option<Bitrate> {
        Some((self.bandwidth()? * PROBING_GAIN).max(Bitrate::of(MIN_WINDOW, rtt)))
    }

    fn bandwidth(&self) -> Option<Bitrate> {
        self.bandwidth.value().filter(|_| self.has_lost).map(Bitrate::bytes_per_sec)
    }
}
