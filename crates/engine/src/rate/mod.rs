//! Rate controllers: each turns [`Signal`]s into a window and a pace.

mod delivery_limit;
mod external;
pub(crate) mod mrac;
mod open;
pub(crate) mod packet_rate;
pub(crate) mod pid;
pub(crate) mod sampled;
pub(crate) mod scp;
mod signal;
pub(crate) mod tfrc;

pub use pid::pid_poles;
pub use scp::Scp;
pub use signal::{Ack, Signal, Subscriber};
use weir_wire::{Bitrate, Instant, RateState};

use self::sampled::Sampled;
use crate::tuning::SenderTuning;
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
    tuned_controller(config.rate_control, SenderTuning::of(config.loops.profile))
}

pub(crate) fn tuned_controller(kind: RateControl, tuning: &SenderTuning) -> Box<dyn RateController> {
    match kind {
        RateControl::Scp => Box::new(Scp::with_config(tuning.scp)),
        RateControl::PacketRate => {
            Box::new(Sampled::new(tuning.sampled, packet_rate::Requested::new(tuning.packet_rate)))
        }
        RateControl::Pid => Box::new(Sampled::new(tuning.sampled, pid::LossPid::new(tuning.pid))),
        RateControl::Mrac => Box::new(Sampled::new(tuning.sampled, mrac::Mrac::new(tuning.mrac))),
        RateControl::Tfrc => Box::new(Sampled::new(tuning.sampled, tfrc::Tfrc::new(tuning.tfrc))),
        RateControl::Cubic => Box::new(external::External::new(None)),
        RateControl::Bbr => Box::new(external::External::new(Some(delivery_limit::DeliveryLimit::new()))),
        RateControl::Open => Box::new(open::Open),
    }
}
