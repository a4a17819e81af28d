//! The origin's half of packet-rate feedback (Cen 4.2): it sends at the rate that the player asks for.
//!
//! While the player has no policy plugged in, the thesis sends as fast as the source allows, which here is twice what
//! the link has delivered. The default profile grows by half each round trip until the first request, and by a fifth
//! each second after it.

use weir_wire::{Bitrate, Profile, Span};

use super::sampled::{FLOOR, Law, START, Sample};

/// The thesis lets the rate reach zero, but then no packet would come to raise it again.
const PAPER_FLOOR: Bitrate = Bitrate::kbps(8);
const GROWTH_PER_ROUND_TRIP: f64 = 1.5;
const GROWTH_PER_SECOND: f64 = 1.2;

#[derive(Clone)]
pub(super) struct Requested {
    profile: Profile,
    starting: bool,
    requested: bool,
    rate: Bitrate,
}

impl Requested {
    pub fn new(profile: Profile) -> Self {
        Self { profile, starting: true, requested: false, rate: if profile == Profile::Paper { FLOOR } else { START } }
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
        let unprompted = match self.profile {
            Profile::Paper => ceiling,
            Profile::Default if self.starting => grown(GROWTH_PER_ROUND_TRIP, sample.rtt),
            Profile::Default => grown(GROWTH_PER_SECOND, Span::secs(1.0)),
        };
        let floor = if self.profile == Profile::Paper { PAPER_FLOOR } else { FLOOR };
        self.rate = sample.requested.unwrap_or(unprompted).min(ceiling).max(floor);
    }

    fn rate(&self) -> Bitrate {
        self.rate
    }

    fn starting(&self) -> bool {
        self.starting
    }

    fn capacity(&self) -> Option<Bitrate> {
        (self.profile == Profile::Paper && self.requested).then_some(self.rate)
    }
}
