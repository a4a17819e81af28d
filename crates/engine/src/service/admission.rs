//! Admission control: nobody new is let in from when the starvation count passes a threshold until it recedes
//! (GRAMS, appendix A). The count takes a second to answer, so admissions are also paced, and slowly after overload.

use weir_feedback::{Block, Hysteresis, Integrator};

const CLOSE_ABOVE: f64 = 0.3;
const OPEN_BELOW: f64 = 0.1;
/// The most viewers admitted in a round, and at once after a quiet spell.
const MAX_PACE: f64 = 8.0;
const MAX_BURST: f64 = 32.0;
/// After overload the pace grows from nothing by this much a round: one viewer in a second, nine in three.
const PACE_GROWTH: f64 = 0.02;
/// Each idle core adds this multiple of the pace: at most 40 viewers a round, who take a twentieth of a core to fill
/// their buffers. After overload only one core counts, since it may not have been the processor that was short.
const GAIN_FOR_AN_IDLE_CORE: f64 = 5.0;

pub(super) struct Admission {
    closed: Hysteresis,
    /// Viewers a round.
    pace: Integrator,
    /// Viewers that may be let in now.
    credit: Integrator,
}

impl Admission {
    pub fn new() -> Self {
        let (mut pace, mut credit) = (Integrator::new(), Integrator::new());
        pace.set_value(MAX_PACE);
        credit.set_value(MAX_BURST);
        Self { closed: Hysteresis::new(OPEN_BELOW, CLOSE_ABOVE), pace, credit }
    }

    pub fn end_round(&mut self, starvation: f64, idle_cores: f64) {
        if self.closed.step(starvation) {
            self.pace.reset();
            self.credit.reset();
        } else {
            let pace = self.pace.step(PACE_GROWTH.min(MAX_PACE - self.pace.value()));
            let idle_cores = if pace > MAX_PACE - PACE_GROWTH { idle_cores } else { idle_cores.min(1.0) };
            let extra = pace * idle_cores * GAIN_FOR_AN_IDLE_CORE;
            self.credit.step((pace + extra).min(MAX_BURST + extra - self.credit.value()));
        }
    }

    /// Whether one more viewer may come in now.
    pub fn take(&mut self) -> bool {
        let allowed = self.credit.value() >= 1.0;
        if allowed {
            self.credit.step(-1.0);
        }
        allowed
    }

    pub fn is_closed(&self) -> bool {
        self.closed.is_on()
    }
}
