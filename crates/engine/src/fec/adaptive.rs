//! [`Afec`], alone or with its [`LongTerm`] part, as a [`Redundancy`]: `h = hS + hL` (Tuan and Park IV.A).
//!
//! The paper gives every block `h` packets. Blocks here differ widely in size, so the default profile gives
//! `h·√(size / 8)`, which follows the spread of the number lost. It also ignores a block that was sent with far less
//! parity than it would get now, so that one burst of loss is not answered once for each block in flight.

use weir_wire::{Instant, Profile};

use super::afec::Afec;
use super::long_term::LongTerm;
use super::{BlockReport, Redundancy};
use crate::rate::Signal;
use crate::{Config, Fec};

const PAPER_TARGET: f64 = 0.92;
/// One lost reference frame spoils the rest of its GOP, so few misses can be afforded.
const DEFAULT_TARGET: f64 = 0.995;
/// `ε`, for which the paper gives no value.
const PAPER_GAIN: f64 = 0.25;
const DEFAULT_GAIN: f64 = 0.8;
const USUAL_BLOCK: f64 = 8.0;

pub(super) struct Adaptive {
    config: Config,
    short_term: Afec,
    long_term: Option<LongTerm>,
    /// The fraction of a packet that earlier blocks did not get.
    carry: f64,
}

impl Adaptive {
    pub fn new(config: &Config) -> Self {
        let (target, gain) = match config.loops.profile {
            Profile::Paper => (PAPER_TARGET, PAPER_GAIN),
            Profile::Default => (DEFAULT_TARGET, DEFAULT_GAIN),
        };
        let target = config.target_hit_rate.filter(|rate| (0.0..1.0).contains(rate)).unwrap_or(target);
        let long_term = (config.fec != Fec::Afec).then(|| LongTerm::new(target));
        Self { config: config.clone(), short_term: Afec::new(target, gain), long_term, carry: 0.0 }
    }

    fn is_paper(&self) -> bool {
        self.config.loops.profile == Profile::Paper
    }

    fn wanted(&self, data: u8) -> f64 {
        let redundancy = self.short_term.redundancy() + self.long_term.as_ref().map_or(0.0, LongTerm::redundancy);
        if self.is_paper() { redundancy } else { redundancy * (f64::from(data) / USUAL_BLOCK).sqrt() }
    }
}

impl Redundancy for Adaptive {
    fn protects(&self, resend_in_time: bool) -> bool {
        self.config.fec != Fec::Auto || !resend_in_time
    }

    fn parity(&mut self, _: Instant, data: u8) -> u8 {
        let due = self.carry + self.wanted(data);
        self.carry = due.fract();
        due as u8
    }

    fn report(&mut self, now: Instant, block: &BlockReport) {
        if self.is_paper() || f64::from(block.parity) + 1.5 > self.wanted(block.data) {
            self.short_term.report(block);
        }
        if let Some(long_term) = &mut self.long_term {
            long_term.report(now, block);
        }
    }

    fn handle(&mut self, _: Instant, signal: &Signal) {
        if *signal == Signal::NewPath {
            *self = Self::new(&self.config);
        }
    }
}
