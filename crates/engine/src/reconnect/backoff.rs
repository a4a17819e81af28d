//! Capped exponential back-off with "equal jitter": retry `n`, from 0, waits a uniformly random time between half and
//! all of `min(FIRST_DELAY × 2ⁿ, MAX_DELAY)`. The jitter keeps an origin's viewers from all coming back at once.

use weir_wire::{Instant, Span};

const FIRST_DELAY: Span = Span::millis(250);
const MAX_DELAY: Span = Span::millis(2000);
/// How long to retry an origin that has never answered.
const FIRST_CONNECT_TIMEOUT: Span = Span::millis(5000);
/// How long to retry after an origin's last answer.
const RECONNECT_TIMEOUT: Span = Span::millis(60_000);

#[derive(Debug)]
pub struct Backoff {
    /// The longest that the next retry waits.
    ceiling: Span,
    give_up_at: Instant,
    random_state: u32,
}

impl Backoff {
    pub fn new(now: Instant, seed: u32) -> Self {
        Self { ceiling: FIRST_DELAY, give_up_at: now + FIRST_CONNECT_TIMEOUT, random_state: seed }
    }

    /// The origin has answered.
    pub fn reset(&mut self, now: Instant) {
        (self.ceiling, self.give_up_at) = (FIRST_DELAY, now + RECONNECT_TIMEOUT);
    }

    pub fn postpone(&mut self, now: Instant) {
        self.give_up_at = now + RECONNECT_TIMEOUT;
    }

    pub fn has_expired(&self, now: Instant) -> bool {
        now > self.give_up_at
    }

    pub fn next_delay(&mut self) -> Span {
        let delay = self.ceiling * (0.5 + self.random() / 2.0);
        self.ceiling = (self.ceiling + self.ceiling).min(MAX_DELAY);
        delay
    }

    /// Uniform in [0, 1): a Weyl sequence through MurmurHash3's finalizer, so that adjacent seeds are unrelated.
    fn random(&mut self) -> f64 {
        self.random_state = self.random_state.wrapping_add(0x9e37_79b9);
        let mut bits = self.random_state;
        bits = (bits ^ (bits >> 16)).wrapping_mul(0x85eb_ca6b);
        bits = (bits ^ (bits >> 13)).wrapping_mul(0xc2b2_ae35);
        f64::from(bits ^ (bits >> 16)) / (f64::from(u32::MAX) + 1.0)
    }
}
