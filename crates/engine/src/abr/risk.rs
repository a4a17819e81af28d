//! Whether the link is unsteady enough to insure against an outage.
//!
//! The shortfall is how far the short-term estimate lies under the long-term one, as a share of it. Bandwidth beyond what
//! the top rendition needs does not count. `risk = lowpass(max(0, lowpass(shortfall) − NOISE))`.

use weir_feedback::{Block, Chain, Compose, DeadZone, Hysteresis, Inspect, Panel, TimedLowPass};

use super::rule::Question;

/// The two filters' time constants, in seconds. The first hides the dip of SCP's own RTT probe.
const SMOOTHING: f64 = 1.0;
const MEMORY: f64 = 60.0;
/// The estimate of a steady link wavers by up to this share.
const NOISE: f64 = 0.12;
/// Insurance begins at the higher risk, which a fall by half reaches in about a second, and ends at the lower.
const RISKS: (f64, f64) = (0.0005, 0.001);
/// The bandwidth that counts, as a multiple of the top rendition's bitrate.
const NEED: f64 = 2.0;

pub(super) struct Risk {
    is_insurable: bool,
    shortfall: Chain<TimedLowPass, DeadZone>,
    guard: Chain<TimedLowPass, Hysteresis>,
}

impl Risk {
    pub fn new(is_insurable: bool) -> Self {
        let [mut shortfall, mut risk] = [SMOOTHING, MEMORY].map(TimedLowPass::new);
        shortfall.set_value(0.0);
        risk.set_value(0.0);
        let (shortfall, guard) = (shortfall.then(DeadZone(NOISE)), risk.then(Hysteresis::new(RISKS.0, RISKS.1)));
        Self { is_insurable, shortfall, guard }
    }
}

impl Block<Question<'_>> for Risk {
    type Out = bool;

    fn step(&mut self, Question { now, step, .. }: Question) -> bool {
        let (link, time) = (now.measured, now.time.as_secs());
        let ample = (now.bitrate(step, now.top_at(step)) + now.audio()) * NEED;
        let shortfall = if link.measured { (1.0 - link.short_term / link.long_term.min(ample)).max(0.0) } else { 0.0 };
        self.guard.step((time, self.shortfall.step((time, shortfall)))) && self.is_insurable && now.may_insure
    }

    fn reset(&mut self) {
        self.shortfall.reset();
        self.guard.reset();
    }
}

impl Inspect for Risk {
    fn expose(&mut self, panel: &mut Panel) {
        self.guard.expose(panel);
    }
}
