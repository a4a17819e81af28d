//! The origin's half of packet-rate feedback (Cen 4.2): it sends at the rate that the player asks for.
//!
//! While the player has no policy plugged in, the thesis sends as fast as the source allows. The default profile grows
//! by half each round trip instead, up to twice what the link has delivered.

use weir_wire::{Bitrate, Profile, Span};

use super::sampled::{FLOOR, Law, START, Sample};

/// The paper profile's rate with no policy plugged in, which is above that of any title.
const UNLIMITED: Bitrate = Bitrate::kbps(100_000);
const GROWTH: f64 = 1.5;

#[derive(Clone)]
pub(super) struct Requested {
    profile: Profile,
    requested: bool,
    rate: Bitrate,
}

impl Requested {
    pub fn new(profile: Profile) -> Self {
        Self { profile, requested: false, rate: if profile == Profile::Paper { UNLIMITED } else { START } }
    }
}

impl Law for Requested {
    /// The player sets the length of a step, so each report is obeyed at once.
    fn period(&self) -> Span {
        Span::ZERO
    }

    fn step(&mut self, sample: Sample) {
        self.requested = sample.requested.is_some();
        self.rate = match self.profile {
            Profile::Paper => sample.requested.unwrap_or(UNLIMITED).min(UNLIMITED),
            Profile::Default => {
                let grown = self.rate * GROWTH.powf((sample.length / sample.rtt).min(1.0));
                sample.requested.unwrap_or(grown).min(sample.ceiling(self.rate)).max(FLOOR)
            }
        };
    }

    fn rate(&self) -> Bitrate {
        self.rate
    }

    fn starting(&self) -> bool {
        !self.requested
    }

    fn capacity(&self) -> Option<Bitrate> {
        (self.profile == Profile::Paper && self.requested).then_some(self.rate)
    }
}
