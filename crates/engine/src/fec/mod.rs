//! Forward error correction: the code itself, and the policies that set how much parity a block gets.

pub(crate) mod adaptive;
mod afec;
mod direction;
mod fixed;
mod long_term;
pub(crate) mod shard;

use weir_wire::Instant;

use crate::rate::Signal;
use crate::tuning::{AfecConfig, SenderTuning};
use crate::{Config, Fec};

/// What became of one block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockReport {
    /// When its first packet was sent.
    pub sent: Instant,
    /// Its media packets.
    pub data: u8,
    /// Its parity packets.
    pub parity: u8,
    /// How many of all these arrived.
    pub received: u8,
}

impl BlockReport {
    /// Whether the player has, or could rebuild, every media packet.
    pub fn recovered(&self) -> bool {
        self.received >= self.data
    }
}

/// Sets the amount of parity.
pub trait Redundancy: Send {
    /// Whether to open a parity block for a media packet. `resend_in_time` tells that resending alone would protect it.
    fn protects(&self, resend_in_time: bool) -> bool;

    /// How many parity packets follow a block of `data` media packets.
    fn parity(&mut self, now: Instant, data: u8) -> u8;

    /// Learns what became of a block, even of one with no parity.
    fn report(&mut self, _now: Instant, _block: &BlockReport) {}

    /// Learns what happened to the connection.
    fn handle(&mut self, _now: Instant, _signal: &Signal) {}
}

/// The policy that `config` names.
pub fn policy(config: &Config) -> Option<Box<dyn Redundancy>> {
    tuned_policy(config, SenderTuning::of(config.loops.profile).afec)
}

pub(crate) fn tuned_policy(config: &Config, mut afec: AfecConfig) -> Option<Box<dyn Redundancy>> {
    if let Some(rate) = config.target_hit_rate.filter(|rate| (0.0..1.0).contains(rate)) {
        afec.target_hit_rate = rate;
    }
    match config.fec {
        Fec::Auto | Fec::Afec | Fec::AfecMt => Some(Box::new(adaptive::Adaptive::new(config.fec, afec))),
        Fec::Off => None,
        Fec::Fixed(ratio) => Some(Box::new(fixed::Fixed::new(ratio))),
    }
}
