//! Which mechanisms a session runs.

use weir_wire::Loops;

/// The origin's choice of mechanisms.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Config {
    /// The profile, and the loops that the player is asked to run.
    pub loops: Loops,
    /// What sets the window and the pace.
    pub rate_control: RateControl,
    /// What sets the amount of parity.
    pub fec: Fec,
    /// What holds the stream's rate down after a timeout.
    pub throttle: Throttle,
}

/// A rate controller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RateControl {
    /// The Streaming Control Protocol (Cen 5).
    #[default]
    Scp,
    /// The transport's own Cubic.
    Cubic,
    /// The transport's own BBR.
    Bbr,
    /// No congestion control at all: the baseline of experiments.
    Open,
}

/// A redundancy policy.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Fec {
    /// No parity.
    #[default]
    Off,
    /// This many parity packets for each media packet.
    Fixed(f64),
}

/// A throttling policy.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Throttle {
    /// Timeouts concern the rate controller alone.
    #[default]
    Off,
}
