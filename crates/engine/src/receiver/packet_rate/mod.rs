//! The player's half of packet-rate feedback (Cen 4.3): each step, it asks for the lesser of the rates of two
//! [`policy`] blocks. A gap in the packet numbers plugs in the loss policy, and a queueing delay above the target the
//! latency policy. Each is unplugged when its symptom has been absent for a while.

mod policy;
#[cfg(test)]
mod tests;

use weir_feedback::{Block, Every, Guarded, Limit, LowPass, Mux, WindowedMin};
use weir_wire::{Bitrate, Instant, Span, Stamp};

use self::policy::{LatencyPolicy, LossPolicy};

/// Configures the player's half of packet-rate feedback.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PacketRateConfig {
    /// `T`: the time between requests.
    pub period: Span,
    /// `F`: the queueing delay that the latency policy steers for.
    pub target: Span,
    /// `K`: the share of the error in that delay that one step removes.
    pub gain: f64,
    /// `R`: the latency policy's largest step, as a share of the rate. The thesis gives no value.
    pub max_change: f64,
    /// The loss policy's least `Δ`, as a share of the rate.
    pub increment: f64,
    /// `OutTime`: how long a policy stays plugged in after its last symptom.
    pub hold: Span,
    /// `RlpPara`: the weight of one packet in the received rate.
    pub rate_gain: f64,
    /// A gap between packets counts as at most this multiple of the mean gap. The rest is taken for an idle origin.
    pub max_gap_ratio: f64,
    /// The time over which the least one-way delay is taken. `None` is for ever.
    pub base_memory: Option<Span>,
}

impl PacketRateConfig {
    /// Those of the modem experiments (Cen 4.4.1).
    pub const PAPER: Self = Self {
        period: Span::millis(2000),
        target: Span::millis(400),
        gain: 0.94,
        max_change: 0.1,
        increment: 0.0,
        hold: Span::millis(60_000),
        rate_gain: 0.01,
        max_gap_ratio: f64::INFINITY,
        base_memory: None,
    };

    /// The default profile's.
    pub const DEFAULT: Self = Self {
        period: Span::millis(250),
        target: Span::millis(80),
        gain: 0.4,
        max_change: 0.5,
        increment: 0.1,
        hold: Span::millis(2000),
        rate_gain: 0.03,
        max_gap_ratio: 4.0,
        base_memory: Some(Span::millis(120_000)),
    };
}

/// What QUIC adds to a datagram. The origin's pacer counts it, so the rate asked for must too.
const TRANSPORT_HEADER: usize = 30;
/// `LlpPara`: the weight of one packet in the queueing delay.
const LATENCY_GAIN: f64 = 0.2;

#[derive(Clone, Copy)]
struct Arrival {
    at: Instant,
    number: u32,
    stamp: Stamp,
}

/// Watches the packets that arrive, and tells the rate to ask for.
pub(crate) struct PacketRate {
    config: PacketRateConfig,
    newest: Option<Arrival>,
    /// The newest packet's one-way delay, less the first one's.
    delay: Span,
    base_delay: WindowedMin,
    queueing: LowPass,
    /// The rate is `size / gap`. The thesis smooths `1 / gap`, which packets that come in clumps make infinite.
    size: LowPass,
    gap: LowPass,
    steps: Every,
    on_loss: Guarded<LossPolicy>,
    on_latency: Guarded<LatencyPolicy>,
    wanted: Option<Bitrate>,
}

impl PacketRate {
    pub fn new(config: PacketRateConfig) -> Self {
        let (period, hold) = (config.period.as_secs(), config.hold.as_secs());
        let latency = LatencyPolicy {
            target: config.target.as_secs(),
            gain: config.gain / period,
            limit: Limit(config.max_change),
        };
        Self {
            config,
            newest: None,
            delay: Span::ZERO,
            base_delay: WindowedMin::new(config.base_memory.map_or(f64::INFINITY, Span::as_secs)),
            queueing: LowPass::new(LATENCY_GAIN),
            size: LowPass::new(config.rate_gain),
            gap: LowPass::new(config.rate_gain),
            steps: Every::new(period),
            on_loss: Guarded::new(LossPolicy { packets: 1.0, share: config.increment }, hold),
            on_latency: Guarded::new(latency, hold),
            wanted: None,
        }
    }

    /// What to ask for, while a policy is plugged in.
    pub fn wanted(&self) -> Option<Bitrate> {
        self.wanted
    }

    pub fn on_packet(&mut self, at: Instant, number: u32, stamp: Stamp, size: usize) {
        if self.newest.is_some_and(|newest| number <= newest.number) {
            return;
        }
        let now = at.as_secs();
        let last = self.newest.replace(Arrival { at, number, stamp });
        let Some(last) = last else {
            self.base_delay.step((now, 0.0));
            return;
        };
        if number - last.number > 1 {
            self.on_loss.fire(now);
        }
        // Taken modulo the stamp's range, the change is right even after a long silence.
        let arrived = Stamp::at(at).0.wrapping_sub(Stamp::at(last.at).0);
        self.delay += Stamp(arrived).since(Stamp(stamp.0.wrapping_sub(last.stamp.0)));
        let queueing = self.delay.as_secs() - self.base_delay.step((now, self.delay.as_secs()));
        if queueing > self.config.target.as_secs() {
            self.on_latency.fire(now);
        }
        let queueing = self.queueing.step(queueing);

        let usual_gap = self.gap.value().filter(|gap| *gap > 0.0).unwrap_or(f64::INFINITY);
        let gap = self.gap.step((at - last.at).as_secs().min(self.config.max_gap_ratio * usual_gap));
        let size = (size + TRANSPORT_HEADER) as f64;
        let mean_size = self.size.step(size);
        if self.steps.lap(now).is_some() && gap > 0.0 {
            let rate = mean_size / gap;
            let rates = [self.on_loss.step((now, (rate, size))), self.on_latency.step((now, (rate, queueing)))];
            self.wanted = Mux::Least.step(rates).map(Bitrate::bytes_per_sec);
        }
    }
}
