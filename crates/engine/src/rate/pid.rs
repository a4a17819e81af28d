//! PID control of the loss fraction `s` (Tos 3.2): `u = Kp·e′ + Ki·Σe′ + Kd·Δe′`, where `e′ = 0.05 − s`, times `Ec`
//! when it is positive.
//!
//! The published gains are in bit/s, and suit only a link of about 5 Mbit/s. The default profile sets `ln u` instead,
//! which has the same loop gain on any link. It doubles until the first loss, and applies `Ec` only after a run of
//! samples with no loss, since near the set point `Ec` would bias the mean.

use weir_feedback::{Asymmetric, Block, Gains, Pid};
use weir_wire::{Bitrate, Span};

use super::sampled::{FLOOR, Law, START, Sample};

/// The loss fraction that both of Tos's controllers aim at.
pub(super) const SET_POINT: f64 = 0.05;
/// `Ec`, from table 3.2. Table 3.1's 0.15 would slow the rise that it is there to speed up.
const NORMALIZE: Asymmetric = Asymmetric { negative: 1.0, positive: 8.0 };
/// `Bmax`.
pub(super) const PAPER_CEILING: Bitrate = Bitrate::kbps(5000);

const PERIOD: Span = Span::millis(500);
/// Until the first loss, the logarithmic form multiplies its rate by this, once in this period.
const STARTING_GROWTH: f64 = 2.0;
const STARTING_PERIOD: Span = Span::millis(200);
/// Samples without loss after which the link is taken to have room.
const CLEAN_RUN: u32 = 4;

/// What the PID regulator's output stands for.
#[derive(Clone, Copy, Debug)]
pub enum PidOutput {
    /// The rate in bit/s, up to this `Bmax`.
    Rate(Bitrate),
    /// The rate's natural logarithm. This form also has a slow start, and ignores random loss.
    LogRate,
}

/// Configures PID control of the loss fraction.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PidConfig {
    /// What the regulator sets.
    pub output: PidOutput,
    /// `Kp`, `Ki` and `Kd`, in the output's unit for each unit of loss fraction.
    pub gains: Gains,
    /// The rate until the first report.
    pub initial_rate: Bitrate,
    /// The least rate.
    pub min_rate: Bitrate,
}

impl PidConfig {
    /// As published.
    pub const PAPER: Self = Self {
        output: PidOutput::Rate(PAPER_CEILING),
        gains: Gains { p: 1_200_000.0, i: 410_000.0, d: 150_000.0 },
        initial_rate: Bitrate::kbps(100),
        min_rate: Bitrate::kbps(100),
    };

    /// The default profile's.
    pub const DEFAULT: Self = Self {
        output: PidOutput::LogRate,
        gains: Gains { p: 0.2, i: 0.5, d: 0.05 },
        initial_rate: START,
        min_rate: FLOOR,
    };
}

/// `e′`.
pub(super) fn normalized_error(loss: f64) -> f64 {
    { NORMALIZE }.step(SET_POINT - loss)
}

#[derive(Clone)]
pub(super) struct LossPid {
    config: PidConfig,
    pid: Pid,
    rate: Bitrate,
    starting: bool,
    clean_samples: u32,
}

impl LossPid {
    pub fn new(config: PidConfig) -> Self {
        let pid = Pid::new(config.gains);
        let (pid, starting) = match config.output {
            PidOutput::Rate(max) => (pid.within(config.min_rate.as_bps() as f64, max.as_bps() as f64), false),
            PidOutput::LogRate => (pid, true),
        };
        Self { config, pid, rate: config.initial_rate, starting, clean_samples: 0 }
    }

    fn step_log_rate(&mut self, sample: Sample) -> Bitrate {
        let log = |rate: Bitrate| (rate.as_bps() as f64).ln();
        if self.starting {
            self.starting = sample.lost == 0;
            let rate = if self.starting {
                (self.rate * STARTING_GROWTH).min(sample.ceiling(self.rate))
            } else {
                sample.delivered.max(self.config.min_rate)
            };
            self.pid.hold(log(rate));
            return rate;
        }
        self.clean_samples = if sample.lost == 0 { self.clean_samples.saturating_add(1) } else { 0 };
        let error = if self.clean_samples >= CLEAN_RUN { normalized_error(0.0) } else { SET_POINT - sample.loss() };
        (self.pid.range.low, self.pid.range.high) = (log(self.config.min_rate), log(sample.ceiling(self.rate)));
        if self.rate > sample.ceiling(self.rate) {
            self.pid.hold(self.pid.range.high);
        }
        Bitrate::bps(self.pid.step(error).exp().round() as u64)
    }
}

impl Law for LossPid {
    fn period(&self) -> Span {
        if self.starting { STARTING_PERIOD } else { PERIOD }
    }

    fn step(&mut self, sample: Sample) {
        self.rate = match self.config.output {
            PidOutput::Rate(_) => Bitrate::bps(self.pid.step(normalized_error(sample.loss())) as u64),
            PidOutput::LogRate => self.step_log_rate(sample.without_noise()),
        };
    }

    fn rate(&self) -> Bitrate {
        self.rate
    }

    fn starting(&self) -> bool {
        self.starting
    }
}

/// The two roots of Tos (3.32) other than zero, as `(real, imaginary)`, for the published loop on a link of `capacity`.
///
/// The equation is `λ³ + λ²(Kp + Ki + Kd)/B + λ(Ki + Kd)/B = 0`. A stable loop has both inside the unit circle.
pub fn pid_poles(gains: Gains, capacity: Bitrate) -> [(f64, f64); 2] {
    let capacity = capacity.as_bps() as f64;
    let centre = -(gains.p + gains.i + gains.d) / capacity / 2.0;
    let discriminant = centre * centre - (gains.i + gains.d) / capacity;
    let offset = discriminant.abs().sqrt();
    [-offset, offset].map(|offset| if discriminant < 0.0 { (centre, offset) } else { (centre + offset, 0.0) })
}
