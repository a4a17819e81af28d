//! TCP-friendly rate control (Tos 3.15): `u = l / (R · (√(2s/3) + 12s·√(3s/8)·(1 + 32s²)))`, at most doubling a sample.
//!
//! In the paper profile `s` is the last sample's loss fraction, as Tos has it. In the default it is TFRC's own loss
//! event rate: the losses of one round trip are one event, and the mean is over eight intervals between events.

use weir_feedback::{Block, MovingAverage};
use weir_wire::{Bitrate, Span};

use super::PACKET;
use super::pid::PAPER_CEILING;
use super::sampled::{FLOOR, Law, START, Sample};

const PERIOD: Span = Span::millis(100);
/// The intervals between loss events that are averaged.
const INTERVALS: usize = 8;
/// The least that the first interval is taken to be, in packets.
const MIN_FIRST_INTERVAL: f64 = 4.0;
/// The weight of the open interval's excess over the mean.
const OPEN_INTERVAL_WEIGHT: f64 = 0.5;
/// The most that one sample multiplies the rate by.
const MAX_GROWTH: f64 = 2.0;

/// Configures TCP-friendly rate control.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TfrcConfig {
    /// `l`, in bytes.
    pub packet_size: usize,
    /// Whether `s` is TFRC's loss event rate, without random loss, in place of the last sample's loss fraction.
    pub counts_loss_events: bool,
    /// The rate until the first report.
    pub initial_rate: Bitrate,
    /// `Bmax`. `None` is twice what the link has delivered.
    pub max_rate: Option<Bitrate>,
}

impl TfrcConfig {
    /// Tos's table 3.2.
    pub const PAPER: Self =
        Self { packet_size: 258, counts_loss_events: false, initial_rate: FLOOR, max_rate: Some(PAPER_CEILING) };

    /// The default profile's.
    pub const DEFAULT: Self =
        Self { packet_size: PACKET, counts_loss_events: true, initial_rate: START, max_rate: None };
}

/// The TCP throughput equation at the top of this file. With no loss there is no limit.
fn friendly_rate(packet: usize, rtt: Span, loss: f64) -> Bitrate {
    let timeouts = 12.0 * loss * (3.0 * loss / 8.0).sqrt() * (1.0 + 32.0 * loss * loss);
    Bitrate::bytes_per_sec(packet as f64 / (rtt.as_secs() * ((2.0 * loss / 3.0).sqrt() + timeouts)))
}

/// The packets between loss events.
#[derive(Clone)]
struct LossHistory {
    closed: MovingAverage,
    /// The open interval: the packets and the time since the last loss event began.
    open: (f64, Span),
}

impl LossHistory {
    /// The loss event rate.
    fn step(&mut self, sample: &Sample) -> f64 {
        self.open = (self.open.0 + f64::from(sample.expected), self.open.1 + sample.length);
        if sample.lost > 0 && self.closed.value().is_none() {
            // Seed the history so that the equation's first term gives the delivery rate: `1/s = 2/3 · window²`.
            let window = sample.delivered.bytes_in(sample.rtt) as f64 / PACKET as f64;
            self.closed.step((window * window * 2.0 / 3.0).max(MIN_FIRST_INTERVAL));
            self.open = (0.0, Span::ZERO);
        } else if sample.lost > 0 && self.open.1 >= sample.rtt {
            self.closed.step(self.open.0);
            self.open = (0.0, Span::ZERO);
        }
        // The open interval counts only when it is long, so that the rate rises while nothing is lost.
        self.closed.value().map_or(0.0, |mean| 1.0 / (mean + (self.open.0 - mean).max(0.0) * OPEN_INTERVAL_WEIGHT))
    }
}

#[derive(Clone)]
pub(super) struct Tfrc {
    config: TfrcConfig,
    history: Option<LossHistory>,
    rate: Bitrate,
}

impl Tfrc {
    pub fn new(config: TfrcConfig) -> Self {
        let history = LossHistory { closed: MovingAverage::new(INTERVALS), open: (0.0, Span::ZERO) };
        Self { config, history: config.counts_loss_events.then_some(history), rate: config.initial_rate }
    }
}

impl Law for Tfrc {
    fn period(&self) -> Span {
        PERIOD
    }

    fn step(&mut self, sample: Sample) {
        let loss = self.history.as_mut().map_or(sample.loss(), |history| history.step(&sample.without_noise()));
        let ceiling = self.config.max_rate.unwrap_or(sample.ceiling(self.rate));
        let friendly = friendly_rate(self.config.packet_size, sample.rtt, loss).min(ceiling);
        self.rate = friendly.min(self.rate * MAX_GROWTH).max(FLOOR);
    }

    fn rate(&self) -> Bitrate {
        self.rate
    }

    fn starting(&self) -> bool {
        self.history.as_ref().is_some_and(|history| history.closed.value().is_none())
    }
}
