//! The player's half of packet-rate feedback (Cen 4.3): each step, it asks for the lesser of the rates of two
//! [`policy`] blocks. A gap in the packet numbers plugs in the loss policy, and a queueing delay above the target the
//! latency policy. Each is unplugged when its symptom has been absent for a while.

mod policy;
#[cfg(test)]
mod tests;

use weir_feedback::{Block, Every, Guarded, Limit, LowPass, Mux, WindowedMin};
use weir_wire::{Bitrate, Instant, Profile, Span, Stamp};

use self::policy::{LatencyPolicy, LossPolicy};

/// The constants in which the profiles differ. Times are in seconds.
struct Tuning {
    /// `T`.
    period: f64,
    /// `F`.
    target: f64,
    /// `K`.
    gain: f64,
    /// `R`, as a share of the rate. The thesis gives no value.
    most_change: f64,
    /// The least `Δ`, as a share of the rate.
    increment: f64,
    /// `OutTime`.
    hold: f64,
    /// `RlpPara`.
    rate_gain: f64,
    /// The longest gap between packets that counts towards the rate; the rest is the origin having nothing to send.
    longest_gap: f64,
    /// How far back the least latency is looked for.
    base_memory: f64,
}

/// Those of the modem experiments (Cen 4.4.1).
const PAPER: Tuning = Tuning {
    period: 2.0,
    target: 0.4,
    gain: 0.94,
    most_change: 0.1,
    increment: 0.0,
    hold: 60.0,
    rate_gain: 0.01,
    longest_gap: f64::INFINITY,
    base_memory: f64::INFINITY,
};

const DEFAULT: Tuning = Tuning {
    period: 0.25,
    target: 0.08,
    gain: 0.4,
    most_change: 0.5,
    increment: 0.1,
    hold: 2.0,
    rate_gain: 0.03,
    longest_gap: 4.0,
    base_memory: 120.0,
};

/// What QUIC adds to a datagram. The origin's pacer counts it, so the rate asked for must too.
const TRANSPORT_HEADER: usize = 30;
/// `LlpPara`.
const LATENCY_GAIN: f64 = 0.2;

#[derive(Clone, Copy)]
struct Arrival {
    at: Instant,
    number: u32,
    stamp: Stamp,
}

/// Watches the packets that arrive, and tells the rate to ask for.
pub(crate) struct PacketRate {
    tuning: &'static Tuning,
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
    pub fn new(profile: Profile) -> Self {
        let tuning = if profile == Profile::Paper { &PAPER } else { &DEFAULT };
        let latency = LatencyPolicy {
            target: tuning.target,
            gain: tuning.gain / tuning.period,
            limit: Limit(tuning.most_change),
        };
        Self {
            tuning,
            newest: None,
            delay: Span::ZERO,
            base_delay: WindowedMin::new(tuning.base_memory),
            queueing: LowPass::new(LATENCY_GAIN),
            size: LowPass::new(tuning.rate_gain),
            gap: LowPass::new(tuning.rate_gain),
            steps: Every::new(tuning.period),
            on_loss: Guarded::new(LossPolicy { packets: 1.0, share: tuning.increment }, tuning.hold),
            on_latency: Guarded::new(latency, tuning.hold),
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
        if queueing > self.tuning.target {
            self.on_latency.fire(now);
        }
        let queueing = self.queueing.step(queueing);

        let usual_gap = self.gap.value().filter(|gap| *gap > 0.0).unwrap_or(f64::INFINITY);
        let gap = self.gap.step((at - last.at).as_secs().min(self.tuning.longest_gap * usual_gap));
        let size = (size + TRANSPORT_HEADER) as f64;
        let mean_size = self.size.step(size);
        if self.steps.lap(now).is_some() && gap > 0.0 {
            let rate = mean_size / gap;
            let rates = [self.on_loss.step((now, (rate, size))), self.on_latency.step((now, (rate, queueing)))];
            self.wanted = Mux::Least.step(rates).map(Bitrate::bytes_per_sec);
        }
    }
}
