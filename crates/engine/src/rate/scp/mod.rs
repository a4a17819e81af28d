//! The Streaming Control Protocol (Cen 5.2): four states, each with its own law for the window `W`.
//!
//! | State | Law | Left when |
//! | --- | --- | --- |
//! | slow start | `W += acknowledged` | a queue builds, or `W` reaches its threshold |
//! | steady | `W = r̂ · base RTT + WΔ` | a loss or a timeout |
//! | congested | `W` is cut once | a packet sent under the cut window is acknowledged |
//! | paused | `W` decays with the time idle | there is something to send |
//!
//! The default profile adds the guards in [`headroom`] and [`competing_flows`].

mod base_rtt_refresh;
mod competing_flows;
mod competitive_mode;
mod estimators;
mod headroom;
#[cfg(test)]
mod tests;

use weir_wire::{Bitrate, Instant, Profile, RateState, Span};

use self::base_rtt_refresh::BaseRttRefresh;
use self::competing_flows::CompetingFlowDetector;
use self::estimators::Estimators;
use self::headroom::Headroom;
use super::{Ack, RateController, Signal};

const PACKET: f64 = super::PACKET as f64;
/// Slow start ends when the round trip is this many times its base (paper profile).
const RTT_THRESHOLD: f64 = 2.0;
/// An idle window halves in this many seconds (default profile): stored video leaves in one burst a GOP.
const IDLE_HALF_LIFE: f64 = 2.0;
const SLOW_START_PACING_GAIN: f64 = 2.0;

/// The constants in which the profiles differ. Sizes are in bytes.
struct Tuning {
    initial_window: f64,
    least_window: f64,
    window_limit: f64,
    /// WΔ.
    increment: f64,
    /// What a loss leaves of the window.
    back_off: f64,
    /// How many seconds the base RTT looks back.
    base_memory: f64,
}

const PAPER: Tuning = Tuning {
    initial_window: PACKET,
    least_window: PACKET,
    window_limit: 43.0 * PACKET,
    increment: 3.0 * PACKET,
    back_off: 0.5,
    base_memory: 120.0,
};

const DEFAULT: Tuning = Tuning {
    initial_window: 10.0 * PACKET,
    least_window: 2.0 * PACKET,
    window_limit: 8e6,
    increment: 2.0 * PACKET,
    back_off: 0.7,
    base_memory: 120.0,
};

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
    profile: Profile,
    tuning: &'static Tuning,
    state: RateState,
    window: f64,
    /// Wss.
    threshold: f64,
    path: Estimators,
    guards: Option<(Headroom, CompetingFlowDetector)>,
    refresh: BaseRttRefresh,
    backed_off_at: Option<Instant>,
    paused_at: Option<Instant>,
    undo: Option<Undo>,
}

impl Scp {
    /// Paused, and knowing nothing of the path.
    pub fn new(profile: Profile) -> Self {
        let tuning = if profile == Profile::Paper { &PAPER } else { &DEFAULT };
        Self {
            profile,
            tuning,
            state: RateState::Paused,
            window: tuning.initial_window,
            threshold: tuning.window_limit,
            path: Estimators::new(tuning.base_memory),
            guards: (profile == Profile::Default).then(Default::default),
            refresh: BaseRttRefresh::new(tuning.base_memory),
            backed_off_at: None,
            paused_at: None,
            undo: None,
        }
    }

    fn set_window(&mut self, window: f64) {
        self.window = window.clamp(self.tuning.least_window, self.tuning.window_limit);
    }

    fn on_ack(&mut self, now: Instant, ack: &Ack) {
        let fresh_rate = self.path.step(now, ack);
        if let Some((headroom, detector)) = &mut self.guards {
            headroom.on_ack(now, ack);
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
        let queue_built = match &self.guards {
            Some((headroom, _)) => headroom.ends_slow_start(&self.path),
            None => ack.smoothed_rtt.as_secs() >= RTT_THRESHOLD * self.path.base(),
        };
        if queue_built {
            self.threshold = self.window;
        } else {
            // A window that is not in use proves nothing about the link.
            let proven = (2.0 * self.path.peak_flight()).max(self.window);
            let gain = self.guards.as_ref().map_or(1.0, |(headroom, _)| headroom.slow_start_gain(&self.path));
            self.set_window((self.window + gain * ack.bytes as f64).min(proven).min(self.threshold));
        }
        self.state = self.running_state();
    }

    fn steady(&mut self, rate: f64) {
        let published = rate * self.path.base() + self.tuning.increment;
        self.set_window(match &self.guards {
            Some((headroom, _)) => headroom.widen(published, rate, &self.path),
            None => published,
        });
        self.threshold = self.window;
    }

    fn on_loss(&mut self, now: Instant, sent: Instant, bytes: usize) {
        // What was sent before the last back-off says nothing about its effect.
        let answered = self.backed_off_at > Some(sent);
        let congested = self.guards.as_mut().is_none_or(|(headroom, detector)| {
            detector.on_loss(now, sent, (self.state == RateState::Steady).then_some(self.window), &self.path);
            headroom.on_loss(now, bytes, &self.path, self.tuning.increment)
        });
        if congested && !answered && self.state != RateState::Paused {
            self.undo = Some(Undo { lost: sent, window: self.window, threshold: self.threshold, state: self.state });
            self.back_off(now, self.tuning.back_off);
            self.threshold = self.window;
        }
    }

    fn on_timeout(&mut self, now: Instant) {
        self.undo = None;
        if let Some((_, detector)) = &mut self.guards {
            // With no answer at all, there is nothing to compete for.
            *detector = CompetingFlowDetector::default();
        }
        self.back_off(now, 0.5);
        // The default keeps its threshold, and so climbs back by slow start when an outage ends.
        if self.profile == Profile::Paper {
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
        let half_life = if self.profile == Profile::Paper { self.path.base() } else { IDLE_HALF_LIFE };
        let decayed = self.window * 0.5f64.powf(idle / half_life);
        self.set_window(decayed.max(self.tuning.initial_window.min(self.window)));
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
            Signal::NewPath => *self = Self::new(self.profile),
            Signal::Recovered | Signal::Report { .. } | Signal::Window(_) => {}
        }
    }

    fn window(&self) -> usize {
        let window = if self.refresh.is_probing() { PACKET } else { self.window };
        self.guards.as_ref().map_or(window, |(_, detector)| detector.adjust(window)) as usize
    }

    fn pace(&self) -> Bitrate {
        let mut gain = 1.0;
        let mut round = self.path.base();
        if let Some((_, detector)) = &self.guards {
            if detector.is_competing() {
                // The base RTT is far below the real one, and would let the window out in a burst.
                round += self.path.queue() / 2.0;
            } else if self.state == RateState::SlowStart {
                gain = SLOW_START_PACING_GAIN;
            }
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
