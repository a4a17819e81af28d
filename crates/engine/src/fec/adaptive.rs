//! [`Afec`], alone or with its [`LongTerm`] part, as a [`Redundancy`]: `h = hS + hL` (Tuan and Park IV.A).
//!
//! The paper gives every block `h` packets. Blocks here differ widely in size, so the default profile gives
//! `h·√(size / 8)`, which follows the spread of the number lost. It also ignores a block that was sent with far less
//! parity than it would get now, so that one burst of loss is not answered once for each block in flight.

use weir_wire::Instant;

use super::afec::Afec;
use super::long_term::LongTerm;
use super::{BlockReport, Redundancy};
use crate::Fec;
use crate::rate::Signal;

/// The media packets in a block that gets exactly `h` parity packets.
const USUAL_BLOCK: f64 = 8.0;
/// A block's report is stale if the block had this many parity packets fewer than it would get now.
const STALE_SHORTFALL: f64 = 1.5;

/// Configures adaptive parity.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AfecConfig {
    /// The share of blocks to recover. [`Config::target_hit_rate`](crate::Config::target_hit_rate) overrides it.
    pub target_hit_rate: f64,
    /// `ε`: the parity packets added for each lost block. The paper gives no value.
    pub gain: f64,
    /// Whether a block of `n` media packets gets `h·√(n / 8)` parity packets, in place of `h`.
    pub scales_with_block: bool,
    /// Whether to ignore a block that was sent with far less parity than it would get now.
    pub ignores_stale_reports: bool,
}

impl AfecConfig {
    /// As published.
    pub const PAPER: Self =
        Self { target_hit_rate: 0.92, gain: 0.25, scales_with_block: false, ignores_stale_reports: false };

    /// One lost reference frame spoils the rest of its GOP, so few misses can be afforded.
    pub const DEFAULT: Self =
        Self { target_hit_rate: 0.995, gain: 0.8, scales_with_block: true, ignores_stale_reports: true };
}

pub(super) struct Adaptive {
    mode: Fec,
    config: AfecConfig,
    short_term: Afec,
    long_term: Option<LongTerm>,
    /// The fraction of a packet that earlier blocks did not get.
    carry: f64,
}

impl Adaptive {
    pub fn new(mode: Fec, config: AfecConfig) -> Self {
        let long_term = (mode != Fec::Afec).then(|| LongTerm::new(config.target_hit_rate));
        Self { mode, config, short_term: Afec::new(config.target_hit_rate, config.gain), long_term, carry: 0.0 }
    }

    fn wanted(&self, data: u8) -> f64 {
        let redundancy = self.short_term.redundancy() + self.long_term.as_ref().map_or(0.0, LongTerm::redundancy);
        if self.config.scales_with_block { redundancy * (f64::from(data) / USUAL_BLOCK).sqrt() } else { redundancy }
    }
}

impl Redundancy for Adaptive {
    fn protects(&self, resend_in_time: bool) -> bool {
        self.mode != Fec::Auto || !resend_in_time
    }

    fn parity(&mut self, _: Instant, data: u8) -> u8 {
        let due = self.carry + self.wanted(data);
        self.carry = due.fract();
        due as u8
    }

    fn report(&mut self, now: Instant, block: &BlockReport) {
        if !self.config.ignores_stale_reports || f64::from(block.parity) + STALE_SHORTFALL > self.wanted(block.data) {
            self.short_term.report(block);
        }
        if let Some(long_term) = &mut self.long_term {
            long_term.report(now, block);
        }
    }

    fn handle(&mut self, _: Instant, signal: &Signal) {
        if *signal == Signal::NewPath {
            *self = Self::new(self.mode, self.config);
        }
    }
}
