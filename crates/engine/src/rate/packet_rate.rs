//! The origin's half of packet-rate feedback (Cen 4.2): it sends at the rate that the player asks for.
//!
//! While the player has no policy plugged in, the thesis sends as fast as the source allows, which here is twice what
//! the link has delivered. The default profile grows by half each round trip until the first request, and by a fifth
//! each second after it.

use weir_wire::{Bitrate, Span};

use super::sampled::{FLOOR, Law, START, Sample};

/// How the rate grows while the player asks for none.
#[derive(Clone, Copy, Debug)]
pub struct RateGrowth {
    /// The factor for each round trip, until the player's first request.
    pub per_round_trip: f64,
    /// The factor for each second after that.
    pub per_second: f64,
}

/// Configures the origin's half of packet-rate feedback.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct RequestedRateConfig {
    /// The rate until the first report.
    pub initial_rate: Bitrate,
    /// The least rate. The thesis allows zero, but then no packet would come to raise it again.
    pub min_rate: Bitrate,
    /// With `None`, a rate that the player does not limit jumps to twice what the link has delivered.
    pub growth: Option<RateGrowth>,
}

impl RequestedRateConfig {
    /// As published.
    pub const PAPER: Self = Self { initial_rate: FLOOR, min_rate: Bitrate::kbps(8), growth: None };

    /// The default profile's.
    pub const DEFAULT: Self = Self {
        initial_rate: START,
        min_rate: FLOOR,
        growth: Some(RateGrowth { per_round_trip: 1.5, per_second: 1.2 }),
    };
}

#[derive(Clone)]
pub(super) struct Requested {
    config: RequestedRateConfig,
    starting: bool,
    requested: bool,
    rate: Bitrate,
}

impl Requested {
    pub fn new(config: RequestedRateConfig) -> Self {
        Self { config, starting: true, requested: false, rate: config.initial_rate }
    }
}

impl Law for Requested {
    /// The player sets the length of a step, so each report is obeyed at once.
    fn period(&self) -> Span {
        Span::ZERO
    }

    fn step(&mut self, sample: Sample) {
        self.requested = sample.requested.is_some();
        self.starting &= !self.requested;
        let ceiling = sample.ceiling(self.rate);
        let grown = |growth: f64, span| self.rate * growth.powf((sample.length / span).min(1.0));
        let unprompted = match self.config.growth {
            None => ceiling,
            Some(growth) if self.starting => grown(growth.per_round_trip, sample.rtt),
            Some(growth) => grown(growth.per_second, Span::secs(1.0)),
        };
        self.rate = sample.requested.unwrap_or(unprompted).min(ceiling).max(self.config.min_rate);
    }

    fn rate(&self) -> Bitrate {
        self.rate
    }

    fn starting(&self) -> bool {
        self.starting
    }

    fn estimates_link(&self) -> bool {
        self.requested
    }
}
