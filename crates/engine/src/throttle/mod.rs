//! Symbiotic throttling (Khan 4–6): a timeout drops the stream from its satisfied rate `H` to a frugal rate `h`, until
//! some time `T` after acknowledgements return.
//!
//! iEXP takes `h = 0.35 · the current rate` and `T = 4 s`. iOPT takes both from a [`Ramp`], with what the stream has
//! produced since the last acknowledgement as the backlog `Q`; where no rate meets the bound, it takes the least.
//!
//! The model's link speeds up for ever, so at today's round trips it would never throttle. The default profile adds
//! that the link gives no more than `H`: `h ≤ H − Q/d` and `T ≥ Q/(H − h)`.

mod optimal;
#[cfg(test)]
mod tests;

pub use optimal::Ramp;
use weir_feedback::{Block, WindowedRate};
use weir_wire::{Bitrate, Instant, Span};

use crate::rate::{Ack, PACKET, Signal, Subscriber};
use crate::tuning::SenderTuning;
use crate::{Config, Throttle};

const EXPONENTIAL_RATIO: f64 = 0.35;
const EXPONENTIAL_TIME: Span = Span::millis(4000);
/// The least frugal rate: enough for audio and the lowest rendition.
const MIN_RATE: Bitrate = Bitrate::kbps(200);
/// Below this share of `H` the backlog drains hardly any sooner, so iOPT goes no lower.
const MIN_SHARE: f64 = 0.2;
const LONGEST_RECOVERY: Span = Span::millis(30_000);
/// `H` is a mean over this many seconds of acknowledgements.
const SATISFIED_SPAN: f64 = 4.0;

/// The round trip until one has been measured.
const ASSUMED_RTT: Span = Span::millis(100);

/// Configures symbiotic throttling.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ThrottleConfig {
    /// Whether iOPT assumes that the link recovers to no more than the satisfied rate `H`.
    pub link_limited: bool,
}

impl ThrottleConfig {
    /// As published.
    pub const PAPER: Self = Self { link_limited: false };

    /// The default profile's.
    pub const DEFAULT: Self = Self { link_limited: true };
}

/// The policy that `config` names.
pub fn policy(config: &Config) -> Option<Box<dyn Subscriber>> {
    tuned_policy(config.throttle, SenderTuning::of(config.loops.profile).throttle)
}

pub(crate) fn tuned_policy(kind: Throttle, config: ThrottleConfig) -> Option<Box<dyn Subscriber>> {
    let bound = match kind {
        Throttle::Off => return None,
        Throttle::Exponential => None,
        Throttle::Optimal(bound) => Some(bound),
    };
    Some(Box::new(SymbioticThrottle::new(config, bound)))
}

/// Khan's frugal state.
#[derive(Clone, Copy)]
struct Frugal {
    /// `H`.
    satisfied: Bitrate,
    /// `h`.
    rate: Bitrate,
    /// `T`.
    recovery: Span,
    /// The bytes produced since the last acknowledgement, counted up to `counted`.
    backlog: usize,
    counted: Instant,
    /// `None` until acknowledgements return.
    ends: Option<Instant>,
}

struct SymbioticThrottle {
    config: ThrottleConfig,
    /// iOPT's `dQ`. iEXP has none.
    bound: Option<Span>,
    acknowledged: WindowedRate,
    /// The last acknowledgement, or the end of the last idle period. The backlog counts from here.
    heard: Instant,
    rtt: Span,
    frugal: Option<Frugal>,
}

impl SymbioticThrottle {
    fn new(config: ThrottleConfig, bound: Option<Span>) -> Self {
        let acknowledged = WindowedRate::new(SATISFIED_SPAN);
        Self { config, bound, acknowledged, heard: Instant::ZERO, rtt: ASSUMED_RTT, frugal: None }
    }

    fn on_ack(&mut self, now: Instant, ack: &Ack) {
        (self.heard, self.rtt) = (now, ack.smoothed_rtt);
        if self.cap(now).is_some() {
            self.acknowledged.reset();
        } else {
            self.acknowledged.step((now.as_secs(), ack.bytes as f64));
        }
    }

    fn on_timeout(&mut self, now: Instant) {
        // `H` is not measured while throttled, so just after a frugal state the previous `H` is used.
        let measured = self.acknowledged.value().map(Bitrate::bytes_per_sec);
        let Some(satisfied) = measured.or(self.frugal.map(|frugal| frugal.satisfied)) else { return };
        let rate = self.cap(now).unwrap_or(satisfied);
        let mut frugal = self.frugal.filter(|frugal| frugal.ends.is_none()).unwrap_or(Frugal {
            satisfied,
            rate,
            recovery: EXPONENTIAL_TIME,
            backlog: 0,
            counted: self.heard,
            ends: None,
        });
        match self.bound {
            Some(bound) => self.optimize(now, bound, &mut frugal),
            None => frugal.rate = (rate * EXPONENTIAL_RATIO).max(MIN_RATE),
        }
        self.frugal = Some(frugal);
    }

    fn on_recovered(&mut self, now: Instant) {
        let Some(mut frugal) = self.frugal.filter(|frugal| frugal.ends.is_none()) else { return };
        if let Some(bound) = self.bound {
            self.optimize(now, bound, &mut frugal);
        }
        self.frugal = Some(Frugal { ends: Some(now + frugal.recovery.min(LONGEST_RECOVERY)), ..frugal });
    }

    fn optimize(&self, now: Instant, bound: Span, frugal: &mut Frugal) {
        frugal.backlog = frugal.backlog.saturating_add(frugal.rate.bytes_in(now - frugal.counted));
        frugal.counted = now;
        let Frugal { satisfied, backlog, .. } = *frugal;
        let (ramp, bound) = (Ramp::new(PACKET, self.rtt), bound - self.rtt * 0.5);
        let less = |rate: Bitrate| Bitrate::bps(satisfied.as_bps().saturating_sub(rate.as_bps()));
        let limited = self.config.link_limited;
        let most = if limited { less(Bitrate::of(backlog, bound)) } else { satisfied };
        let least = (satisfied * MIN_SHARE).max(MIN_RATE);
        frugal.rate = ramp.frugal_rate(backlog, bound).unwrap_or(Bitrate::ZERO).min(most).max(least);
        frugal.recovery = ramp.recovery_time(backlog, frugal.rate);
        if limited && frugal.rate < satisfied {
            frugal.recovery = frugal.recovery.max(less(frugal.rate).time_for(backlog));
        }
    }
}

impl Subscriber for SymbioticThrottle {
    fn handle(&mut self, now: Instant, signal: &Signal) {
        match signal {
            Signal::Ack(ack) => self.on_ack(now, ack),
            Signal::Timeout => self.on_timeout(now),
            Signal::Recovered => self.on_recovered(now),
            Signal::Resumed => self.heard = now,
            Signal::NewPath => *self = Self { heard: now, ..Self::new(self.config, self.bound) },
            _ => {}
        }
    }

    fn cap(&self, now: Instant) -> Option<Bitrate> {
        let frugal = self.frugal?;
        (frugal.rate < frugal.satisfied && frugal.ends.is_none_or(|ends| now < ends)).then_some(frugal.rate)
    }
}
