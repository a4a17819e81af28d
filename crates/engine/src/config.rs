//! Which mechanisms a session runs.

use std::str::FromStr;

use weir_wire::{Loops, Span};

/// The origin's choice of mechanisms.
#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    /// The profile, and the loops that the player is asked to run.
    pub loops: Loops,
    /// What sets the window and the pace.
    pub rate_control: RateControl,
    /// What sets the amount of parity.
    pub fec: Fec,
    /// The share of blocks that adaptive parity aims to recover, from 0 to under 1. `None` is the profile's own.
    pub target_hit_rate: Option<f64>,
    /// What holds the stream's rate down after a timeout.
    pub throttle: Throttle,
    /// Whether lost packets are sent again while the title plays. Without that, parity can be measured alone.
    pub resend: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            loops: Loops::default(),
            rate_control: RateControl::default(),
            fec: Fec::default(),
            target_hit_rate: None,
            throttle: Throttle::default(),
            resend: true,
        }
    }
}

/// A rate controller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RateControl {
    /// The Streaming Control Protocol (Cen 5).
    #[default]
    Scp,
    /// The rate that the player's loss and latency policies ask for (Cen 4).
    PacketRate,
    /// PID control of the loss fraction (Tos 3.2).
    Pid,
    /// PID control whose gains adapt to follow TFRC (Tos 3.3).
    Mrac,
    /// TCP-friendly rate control, which is MRAC's model.
    Tfrc,
    /// The transport's own Cubic.
    Cubic,
    /// The transport's own BBR, held to the path's delivery rate after a loss.
    Bbr,
    /// No congestion control at all: the baseline of experiments.
    Open,
}

/// A redundancy policy.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Fec {
    /// AFEC-MT, only for packets that a resend would bring too late.
    #[default]
    Auto,
    /// Adaptive parity for every packet (Tuan and Park II).
    Afec,
    /// The same, with prediction at a long time scale (Tuan and Park IV).
    AfecMt,
    /// No parity.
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
    /// iOPT: the highest rate that keeps delay within this bound (Khan 4).
    Optimal(Span),
    /// iEXP: a fixed share of the rate, for a fixed time (Khan 6.3).
    Exponential,
}

impl Throttle {
    /// iOPT's delay bound, where none is named.
    pub const USUAL_BOUND: Span = Span::millis(2000);
}

impl FromStr for RateControl {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Ok(match name {
            "scp" => Self::Scp,
            "packet-rate" => Self::PacketRate,
            "pid" => Self::Pid,
            "mrac" => Self::Mrac,
            "tfrc" => Self::Tfrc,
            "cubic" => Self::Cubic,
            "bbr" => Self::Bbr,
            "open" => Self::Open,
            _ => return Err("expected scp, packet-rate, pid, mrac, tfrc, cubic, bbr or open"),
        })
    }
}

impl FromStr for Fec {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Ok(match (name, name.parse()) {
            ("auto", _) => Self::Auto,
            ("afec", _) => Self::Afec,
            ("afec-mt", _) => Self::AfecMt,
            ("off", _) => Self::Off,
            (_, Ok(ratio @ 0.0..=4.0)) => Self::Fixed(ratio),
            _ => return Err("expected auto, afec, afec-mt, off, or from 0 to 4 parity packets for each media packet"),
        })
    }
}

impl FromStr for Throttle {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Ok(match (name, name.strip_prefix("iopt:").map(str::parse)) {
            ("off", _) => Self::Off,
            ("iexp", _) => Self::Exponential,
            ("iopt", _) => Self::Optimal(Self::USUAL_BOUND),
            (_, Some(Ok(seconds @ 0.1..=60.0))) => Self::Optimal(Span::secs(seconds)),
            _ => return Err("expected off, iexp, iopt, or iopt:SECONDS with a delay bound from 0.1 to 60"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_numbers_are_read_and_checked() {
        assert_eq!("packet-rate".parse(), Ok(RateControl::PacketRate));
        assert_eq!(["afec-mt", "0.25"].map(str::parse), [Ok(Fec::AfecMt), Ok(Fec::Fixed(0.25))]);
        assert_eq!("iopt:4".parse(), Ok(Throttle::Optimal(Span::millis(4000))));
        for bad in ["", "nan", "-1", "1e9", "iopt:nan", "iopt:0"] {
            assert!(bad.parse::<RateControl>().is_err() && bad.parse::<Fec>().is_err(), "{bad}");
            assert!(bad.parse::<Throttle>().is_err(), "{bad}");
        }
    }
}
