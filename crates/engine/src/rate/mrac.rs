//! Model-reference adaptive control (Tos 3.3): the PID law of [`pid`](super::pid) with gains `Kp = 10·Ka` and
//! `Ki = Kd = Ka`, where a PI controller moves `Ka` until the rate `u` agrees with TFRC's `um`:
//! `Ka = K′p·(um − u) + K′i·Σ(um − u)`.
//!
//! `Σe′` is the gain of that outer loop, and on a clean link it would grow until the loop oscillates, so it is bounded.
//! The default profile follows the model until the first loss and then starts at that bound, where the published one
//! takes tens of seconds to warm up. The title's ladder stands in for the coding levels of (3.19).

use weir_feedback::{Block, Clamp, Gains, Pid};
use weir_wire::{Bitrate, Profile, Span};

use super::pid::normalized_error;
use super::sampled::{FLOOR, Law, Sample};
use super::tfrc::Tfrc;

/// The inner gains for `Ka = 1`.
const SHAPE: Gains = Gains { p: 10.0, i: 1.0, d: 1.0 };
const PAPER_ADJUSTMENT: Gains = Gains { p: 0.0005, i: 0.00002, d: 0.0 };
const PAPER_SUM: Clamp = Clamp { low: 0.0, high: 1000.0 };
const DEFAULT_ADJUSTMENT: Gains = Gains { p: 0.0005, i: 0.00012, d: 0.0 };
const DEFAULT_SUM: Clamp = Clamp { low: 50.0, high: 200.0 };
/// How far above the rate the model may count while there is a queue (default profile).
const CAUTIOUS_LEAD: f64 = 1.05;
const MAX_STEPS: u32 = 3;

#[derive(Clone)]
pub(super) struct Mrac {
    profile: Profile,
    model: Tfrc,
    /// From `e′` to `u / Ka`.
    inner: Pid,
    /// From `um − u` to `Ka`.
    adjustment: Pid,
    rate: Bitrate,
}

impl Mrac {
    pub fn new(profile: Profile) -> Self {
        let (gains, range) =
            if profile == Profile::Paper { (PAPER_ADJUSTMENT, PAPER_SUM) } else { (DEFAULT_ADJUSTMENT, DEFAULT_SUM) };
        let model = Tfrc::new(profile);
        let inner = Pid::new(SHAPE).within(range.low, range.high);
        Self { profile, rate: model.rate(), model, inner, adjustment: Pid::new(gains).within(0.0, f64::INFINITY) }
    }

    /// Continues from `rate`, with the outer loop at its quickest.
    fn take(&mut self, rate: Bitrate) {
        self.rate = rate;
        self.inner.hold(self.inner.range.high);
        self.adjustment.hold(rate.as_bps() as f64 / self.inner.range.high);
    }
}

impl Law for Mrac {
    fn period(&self) -> Span {
        self.model.period()
    }

    fn step(&mut self, sample: Sample) {
        let starting = self.starting();
        self.model.step(sample);
        let model = self.model.rate();
        let guarded = self.profile == Profile::Default;
        // Smoothness is no reason to send twice a fair share.
        if guarded && (starting || self.rate > model * 2.0) {
            return self.take(if starting { model } else { model * 1.5 });
        }
        let loss = if guarded { sample.without_noise().loss() } else { sample.loss() };
        // A queue says that the link is full, well before a loss tells the model.
        let model = if guarded && sample.has_queue() { model.min(self.rate * CAUTIOUS_LEAD) } else { model };
        // The gains are per period, and a player with a deep buffer reports less often.
        for _ in 0..((sample.length / self.period()).round() as u32).clamp(1, MAX_STEPS) {
            let gain = self.adjustment.step(model.as_bps() as f64 - self.rate.as_bps() as f64);
            self.rate = Bitrate::bps((gain * self.inner.step(normalized_error(loss))) as u64).max(FLOOR);
        }
    }

    fn rate(&self) -> Bitrate {
        self.rate
    }

    fn starting(&self) -> bool {
        self.model.starting()
    }

    fn capacity(&self) -> Option<Bitrate> {
        (self.profile == Profile::Paper).then_some(self.rate)
    }
}
