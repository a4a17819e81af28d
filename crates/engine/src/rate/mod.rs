//! Rate controllers: each turns [`Signal`]s into a window and a pace.

mod external;
mod mrac;
mod open;
mod packet_rate;
mod pid;
mod sampled;
mod scp;
mod signal;
mod tfrc;

pub use pid::pid_poles;
pub use scp::Scp;
pub use signal::{Ack, Signal, Subscriber};
use weir_wire::{Bitrate, Instant, RateState};

use self::sampled::Sampled;
use crate::{Config, RateControl};

/// The size of a packet, in the laws that count packets.
pub const PACKET: usize = 1400;

/// Decides how much may be in flight, and how fast it leaves.
pub trait RateController: Send {
    /// Learns what happened.
    fn handle(&mut self, now: Instant, signal: &Signal);

    /// The most bytes in flight.
    fn window(&self) -> usize;

    /// The pacer's rate.
    fn pace(&self) -> Bitrate;

    /// The rate that the schedule may plan on. `None` leaves that to the Sender's measure of what is delivered.
    fn capacity(&self) -> Option<Bitrate>;

    /// What it is doing.
    fn state(&self) -> RateState;
}

/// The controller that `config` names.
pub fn controller(config: &Config) -> Box<dyn RateController> {
    let profile = config.loops.profile;
    match config.rate_control {
        RateControl::Scp => Box::new(Scp::new(profile)),
        RateControl::PacketRate => Box::new(Sampled::new(profile, packet_rate::Requested::new)),
        RateControl::Pid => Box::new(Sampled::new(profile, pid::LossPid::new)),
        RateControl::Mrac => Box::new(Sampled::new(profile, mrac::Mrac::new)),
        RateControl::Tfrc => Box::new(Sampled::new(profile, tfrc::Tfrc::new)),
        RateControl::Cubic | RateControl::Bbr => Box::new(external::External::default()),
        RateControl::Open => Box::new(open::Open),
    }
}
