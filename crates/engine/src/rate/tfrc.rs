//! TCP-friendly rate control (Tos 3.15): `u = l / (R · (√(2s/3) + 12s·√(3s/8)·(1 + 32s²)))`, at most doubling a sample.
//!
//! In the paper profile `s` is the last sample's loss fraction, as Tos has it. In the default it is TFRC's own loss
//! event rate: the losses of one round trip are one event, and the mean is over eight intervals between events.

use weir_feedback::{Block, MovingAverage};
use weir_wire::{Bitrate, Profile, Span};

use super::PACKET;
use super::pid::PAPER_CEILING;
use super::sampled::{FLOOR, Law, START, Sample};

const PERIOD: Span = Span::millis(100);
/// `l`, from table 3.2.
const PAPER_PACKET: usize = 258;
const INTERVALS: usize = 8;

/// What TCP would get. With no loss there is no limit.
fn friendly_rate(packet: usize, rtt: Span, loss: f64) -> Bitrate {
    let timeouts = 12.0 * loss * (3.0 * loss / 8.0).sqrt() * (1.0 + 32.0 * loss * loss);
    Bitrate::bytes_per_sec(packet as f64 / (rtt.as_secs() * ((2.0 * loss / 3.0).sqrt() + timeouts)))
}

/// The packets between loss events.
#[derive(Clone)]
struct LossHistory {
    closed: MovingAverage,
    /// The packets since the last event began, and the time.
    open: (f64, Span),
}

impl LossHistory {
    /// The loss event rate.
    fn step(&mut self, sample: &Sample) -> f64 {
        self.open = (self.open.0 + f64::from(sample.expected), self.open.1 + sample.length);
        if sample.lost > 0 && self.closed.value().is_none() {
            // The first interval is the one at which the first term of the equation gives what was delivered.
            let window = sample.delivered.bytes_in(sample.rtt) as f64 / PACKET as f64;
            self.closed.step((window * window * 2.0 / 3.0).max(4.0));
            self.open = (0.0, Span::ZERO);
        } else if sample.lost > 0 && self.open.1 >= sample.rtt {
            self.closed.step(self.open.0);
            self.open = (0.0, Span::ZERO);
        }
        // The open interval counts only when it is long, so that the rate rises while nothing is lost.
        self.closed.value().map_or(0.0, |mean| 1.0 / (mean + (self.open.0 - mean).max(0.0) / 2.0))
    }
}

#[derive(Clone)]
pub(super) struct Tfrc {
    /// Kept in the default profile.
    history: Option<LossHistory>,
    rate: Bitrate,
}

impl Tfrc {
    pub fn new(profile: Profile) -> Self {
        let history = LossHistory { closed: MovingAverage::new(INTERVALS), open: (0.0, Span::ZERO) };
        match profile {
            Profile::Paper => Self { history: None, rate: FLOOR },
            Profile::Default => Self { history: Some(history), rate: START },
        }
    }
}

impl Law for Tfrc {
    fn period(&self) -> Span {
        PERIOD
    }

    fn step(&mut self, sample: Sample) {
        let friendly = match &mut self.history {
            None => friendly_rate(PAPER_PACKET, sample.rtt, sample.loss()).min(PAPER_CEILING),
            Some(history) => {
                friendly_rate(PACKET, sample.rtt, history.step(&sample.without_noise())).min(sample.ceiling(self.rate))
            }
        };
        self.rate = friendly.min(self.rate * 2.0).max(FLOOR);
    }

    fn rate(&self) -> Bitrate {
        self.rate
    }

    fn starting(&self) -> bool {
        self.history.as_ref().is_some_and(|history| history.closed.value().is_none())
    }

    fn capacity(&self) -> Option<Bitrate> {
        self.history.is_none().then_some(self.rate)
    }
}
