//! Model-reference adaptive control (Tos 3.3): the PID law of [`pid`](super::pid) with gains `Kp = 10·Ka` and
//! `Ki = Kd = Ka`, where a PI controller moves `Ka` until the rate `u` agrees with TFRC's `um`:
//! `Ka = K′p·(um − u) + K′i·Σ(um − u)`.
//!
//! `Σe′` is the gain of that outer loop, and on a clean link it would grow until the loop oscillates, so it is bounded.
//! The default profile follows the model until the first loss and then starts at that bound, where the published one
//! takes tens of seconds to warm up. The title's ladder stands in for the coding levels of (3.19).

use weir_feedback::{Block, Clamp, Gains, Pid};
use weir_wire::{Bitrate, Span};

use super::pid::normalized_error;
use super::sampled::{FLOOR, Law, Sample};
use super::tfrc::{Tfrc, TfrcConfig};

/// The inner gains for `Ka = 1`.
const SHAPE: Gains = Gains { p: 10.0, i: 1.0, d: 1.0 };
/// While there is a queue, the model's rate counts as at most this multiple of the current one.
const MAX_LEAD_WITH_QUEUE: f64 = 1.05;
/// A rate over `MAX_OVER_MODEL · um` is cut to `CUT_TO_MODEL · um`.
const MAX_OVER_MODEL: f64 = 2.0;
const CUT_TO_MODEL: f64 = 1.5;
/// The most periods that one late report makes up for.
const MAX_STEPS: u32 = 3;

/// Configures model-reference adaptive control.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MracConfig {
    /// The reference model.
    pub model: TfrcConfig,
    /// `K′p` and `K′i`, the gains of the outer loop.
    pub adjustment: Gains,
    /// The range of `u / Ka`, which bounds `Σe′`.
    pub inner_range: Clamp,
    /// Whether the rate is the model's until the first loss, and never over twice the model's after it.
    pub bounded_by_model: bool,
    /// Whether loss counts only with a queue behind it, and a queue stops the rate from following the model up.
    pub heeds_queue: bool,
}

impl MracConfig {
    /// As published.
    pub const PAPER: Self = Self {
        model: TfrcConfig::PAPER,
        adjustment: Gains { p: 0.0005, i: 0.00002, d: 0.0 },
        inner_range: Clamp { low: 0.0, high: 1000.0 },
        bounded_by_model: false,
        heeds_queue: false,
    };

    /// The default profile's.
    pub const DEFAULT: Self = Self {
        model: TfrcConfig::DEFAULT,
        adjustment: Gains { p: 0.0005, i: 0.00012, d: 0.0 },
        inner_range: Clamp { low: 50.0, high: 200.0 },
        bounded_by_model: true,
        heeds_queue: true,
    };
}

#[derive(Clone)]
pub(super) struct Mrac {
    config: MracConfig,
    model: Tfrc,
    /// From `e′` to `u / Ka`.
    inner: Pid,
    /// From `um − u` to `Ka`.
    adjustment: Pid,
    rate: Bitrate,
}

impl Mrac {
    pub fn new(config: MracConfig) -> Self {
        let model = Tfrc::new(config.model);
        let inner = Pid::new(SHAPE).within(config.inner_range.low, config.inner_range.high);
        let adjustment = Pid::new(config.adjustment).within(0.0, f64::INFINITY);
        Self { config, rate: model.rate(), model, inner, adjustment }
    }

    /// Continues from `rate`, with `u / Ka` at its upper bound, where the outer loop's gain is highest.
    fn jump_to(&mut self, rate: Bitrate) {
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
        let MracConfig { bounded_by_model, heeds_queue, .. } = self.config;
        // The outer loop is slow, so a rate far above the TCP-friendly one is cut at once.
        if bounded_by_model && (starting || self.rate > model * MAX_OVER_MODEL) {
            return self.jump_to(if starting { model } else { model * CUT_TO_MODEL });
        }
        let loss = if heeds_queue { sample.without_noise().loss() } else { sample.loss() };
        // TFRC's rate keeps rising until a loss, but a queue already shows that the link is full.
        let model = if heeds_queue && sample.has_queue() { model.min(self.rate * MAX_LEAD_WITH_QUEUE) } else { model };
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
}
