//! No control: media leaves as soon as its clock releases it.

use weir_wire::{Bitrate, Instant, RateState};

use super::{RateController, Signal};

pub(super) struct Open;

impl RateController for Open {
    fn handle(&mut self, _: Instant, _: &Signal) {}

    fn window(&self) -> usize {
        1 << 30
    }

    fn pace(&self) -> Bitrate {
        Bitrate::kbps(1_000_000)
    }

    fn capacity(&self) -> Option<Bitrate> {
        None
    }

    fn state(&self) -> RateState {
        RateState::Steady
    }
}
