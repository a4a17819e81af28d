//! The Streaming Control Protocol (Cen 5.2): four states, each with its own law for the window `W`.
//!
//! | State | Law | Left when |
//! | --- | --- | --- |
//! | slow start | `W += acknowledged` | a queue builds, or `W` reaches its threshold |
//! | steady | `W = r̂ · base RTT + WΔ` | a loss or a timeout |
//! | congested | `W` is cut once | a packet sent under the cut window is acknowledged |
//! | paused | `W` decays with the time idle | there is something to send |
//!
//! The default profile adds the guards in [`headroom`], [`jitter`] and [`competing_flows`].

mod base_rtt_refresh;
mod competing_flows;
mod competitive_mode;
mod config;
mod estimators;
mod headroom;
mod jitter;
#[cfg(test)]
mod tests;

use weir_wire::{Bitrate, Instant, Profile, RateState, Span};

use self::base_rtt_refresh::BaseRttRefresh;
use self::competing_flows::CompetingFlowDetector;
pub use self::config::{CompetingFlowConfig, HeadroomConfig, ScpConfig};
use self::estimators::Estimators;
use self::headroom::Headroom;
use self::jitter::JitterEstimator;
use super::{Ack, RateController, Signal};
use crate::tuning::SenderTuning;

const PACKET: f64 = super::PACKET as f64;
/// Without [`Headroom`], slow start ends when the round trip is this many times its base.
const RTT_THRESHOLD: f64 = 2.0;
/// Slow start's window stays within this multiple of the bytes that were really in flight.
const MAX_OVER_FLIGHT: f64 = 2.0;
/// What a timeout multiplies the window by.
const TIMEOUT_BACK_OFF: f64 = 0.5;
/// Seconds over which the base RTT is the minimum.
const BASE_RTT_MEMORY: f64 = 120.0;
/// In competitive mode the window is paced over the base RTT and this share of the queueing delay.
const PACED_QUEUE_SHARE: f64 = 0.5;
/// A link that carries a burst of the first size too quickly for it to be measured gets at least the second as `Wss`.
const FAST_LINK_BURST: usize = 50 * super::PACKET;
const FAST_LINK_THRESHOLD: f64 = 100.0 * PACKET;

/// The windows from before a back-off, in case its loss was only reordering.
#[derive(Clone, Copy)]
struct Undo {
    lost: Instant,
    window: f64,
    threshold: f64,
    state: RateState,
}

/// SCP as a [`RateController`].
pub struct Scp {
    config: ScpConfig,
    state: RateState,
    window: f64,
    /// `Wss`, the window at which slow start ends.
    threshold: f64,
    path: Estimators,
    headroom: Option<Headroom>,
    jitter: Option<JitterEstimator>,
    detector: Option<CompetingFlowDetector>,
    /// Runs only without the detector, whose probes do the same job.
    refresh: BaseRttRefresh,
    backed_off_at: Option<Instant>,
    paused_at: Option<Instant>,
    /// The bytes acknowledged since the last pause, unless the link's rate has been sampled in that time.
    unmeasured: Option<usize>,
    undo: Option<Undo>,
}

impl Scp {
    /// Paused, and knowing nothing of the path.
    pub fn new(profile: Profile) -> Self {
        Self::with_config(SenderTuning::of(profile).scp)
    }

    /// As [`Self::new`], with other settings than a profile's.
    pub fn with_config(config: ScpConfig) -> Self {
        Self {
            config,
            state: RateState::Paused,
            window: config.initial_window as f64,
            threshold: config.max_window as f64,
            path: Estimators::new(BASE_RTT_MEMORY),
            headroom: config.headroom.map(Headroom::new),
            jitter: (config.max_jitter > Span::ZERO).then(|| JitterEstimator::new(config.max_jitter)),
            detector: config.competing_flows.map(CompetingFlowDetector::new),
            refresh: BaseRttRefresh::new(BASE_RTT_MEMORY),
            backed_off_at: None,
            paused_at: None,
            unmeasured: None,
            undo: None,
        }
    }

    fn set_window(&mut self, window: f64) {
        self.window = window.min(self.config.max_window as f64).max(self.config.min_window as f64);
    }

    fn on_ack(&mut self, now: Instant, ack: &Ack) {
        if let Some(jitter) = &mut self.jitter {
            self.path.allow_for(jitter.step(now, ack, self.path.least()));
        }
        let fresh_rate = self.path.step(now, ack);
        self.unmeasured = self.unmeasured.filter(|_| ack.app_limited).map(|bytes| bytes.saturating_add(ack.bytes));
        if let Some(headroom) = &mut self.headroom {
            headroom.on_ack(now, ack);
        }
        if let Some(detector) = &mut self.detector {
            detector.on_ack(now, ack, &mut self.path, self.state == RateState::Steady);
        } else {
            self.refresh.on_ack(now, ack, &mut self.path);
        }
        match self.state {
            RateState::SlowStart => self.slow_start(ack),
            RateState::Steady => {
                if let Some(rate) = fresh_rate {
                    self.steady(rate);
                }
            }
            RateState::Congested if self.backed_off_at <= Some(ack.sent) => self.state = self.running_state(),
            RateState::Congested | RateState::Paused => {}
        }
    }

    fn running_state(&self) -> RateState {
        if self.window < self.threshold { RateState::SlowStart } else { RateState::Steady }
    }

    fn slow_start(&mut self, ack: &Ack) {
        let queue_built = match &self.headroom {
            Some(headroom) => headroom.ends_slow_start(&self.path),
            None => ack.smoothed_rtt.as_secs() >= RTT_THRESHOLD * self.path.base(),
        };
        if queue_built {
            self.threshold = self.window;
        } else {
            // An application-limited flow has not tested its window, so that must not grow (RFC 7661).
            let proven = (MAX_OVER_FLIGHT * self.path.peak_flight()).max(self.window);
            let gain = self.headroom.as_ref().map_or(1.0, |headroom| headroom.slow_start_gain(&self.path));
            self.set_window((self.window + gain * ack.bytes as f64).min(proven).min(self.threshold));
        }
        self.state = self.running_state();
    }

    fn steady(&mut self, rate: f64) {
        let published = rate * self.path.base() + self.config.increment as f64;
        self.set_window(match &self.headroom {
            Some(headroom) => headroom.widen(published, rate, &self.path),
            None => published,
        });
        self.threshold = self.window;
    }

    fn on_loss(&mut self, now: Instant, sent: Instant, bytes: usize) {
        // Back off once for each congestion event: this packet may have been sent before the last back-off.
        let answered = self.backed_off_at > Some(sent);
        if let Some(detector) = &mut self.detector {
            detector.on_loss(now, sent, (self.state == RateState::Steady).then_some(self.window), &self.path);
        }
        let increment = self.config.increment as f64;
        let congested =
            self.headroom.as_mut().is_none_or(|headroom| headroom.on_loss(now, bytes, &self.path, increment));
        if congested && !answered && self.state != RateState::Paused {
            self.undo = Some(Undo { lost: sent, window: self.window, threshold: self.threshold, state: self.state });
            self.back_off(now, self.config.loss_back_off);
            self.threshold = self.window;
        }
    }

    fn on_timeout(&mut self, now: Instant) {
        self.undo = None;
        if let Some(detector) = &mut self.detector {
            // A timeout suggests an outage, after which the old competitor's queue says nothing.
            detector.reset();
        }
        self.back_off(now, TIMEOUT_BACK_OFF);
        if !self.config.slow_start_after_timeout {
            self.threshold = self.window;
        }
    }

    fn back_off(&mut self, now: Instant, factor: f64) {
        self.set_window(self.window * factor);
        self.path.forget_rate(now);
        self.backed_off_at = Some(now);
        self.state = RateState::Congested;
    }

    fn on_reordered(&mut self, sent: Instant) {
        if let Some(undo) = self.undo.take_if(|undo| undo.lost == sent) {
            self.window = self.window.max(undo.window);
            self.threshold = self.threshold.max(undo.threshold);
            if self.state != RateState::Paused && undo.state != RateState::Congested {
                self.state = undo.state;
            }
        }
    }

    fn resume(&mut self, now: Instant) {
        let idle = self.paused_at.take().map_or(0.0, |since| (now - since).as_secs());
        let half_life = self.config.idle_half_life.map_or(self.path.base(), Span::as_secs);
        // Where no burst can be measured, nothing else would undo one early end of slow start.
        if self.unmeasured.replace(0) >= Some(FAST_LINK_BURST) && self.config.retries_slow_start {
            self.threshold = self.threshold.max(FAST_LINK_THRESHOLD);
        }
        let decayed = self.window * 0.5f64.powf(idle / half_life);
        self.set_window(decayed.max((self.config.initial_window as f64).min(self.window)));
        self.state = self.running_state();
    }
}

impl RateController for Scp {
    fn handle(&mut self, now: Instant, signal: &Signal) {
        match *signal {
            Signal::Ack(ack) => self.on_ack(now, &ack),
            Signal::Loss { sent, bytes } => self.on_loss(now, sent, bytes),
            Signal::Timeout => self.on_timeout(now),
            Signal::Reordered { sent } => self.on_reordered(sent),
            Signal::Idle => (self.state, self.paused_at) = (RateState::Paused, Some(now)),
            Signal::Resumed => self.resume(now),
            Signal::NewPath => *self = Self::with_config(self.config),
            Signal::Recovered | Signal::Report { .. } | Signal::Window(_) => {}
        }
    }

    fn window(&self) -> usize {
        let window = if self.refresh.is_probing() { PACKET } else { self.window };
        self.detector.as_ref().map_or(window, |detector| detector.adjust(window)) as usize
    }

    fn pace(&self) -> Bitrate {
        let mut gain = 1.0;
        let mut round = self.path.base();
        if self.detector.as_ref().is_some_and(CompetingFlowDetector::is_competing) {
            // The base RTT is far below the real one, and would let the window out in a burst.
            round += self.path.queue() * PACED_QUEUE_SHARE;
        } else if self.state == RateState::SlowStart {
            gain = self.config.slow_start_pacing_gain;
        }
        Bitrate::of(self.window(), Span::secs(round)) * gain
    }

    fn capacity(&self) -> Option<Bitrate> {
        None
    }

    fn state(&self) -> RateState {
        self.state
    }
}
