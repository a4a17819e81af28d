//! No congestion control, as a baseline for experiments: media leaves as soon as the origin's clock releases it.

use weir_wire::{Bitrate, Instant, RateState};

use super::{RateController, Signal};

/// A window and a pace that no stream reaches.
const WINDOW: usize = 1 << 30;
const PACE: Bitrate = Bitrate::kbps(1_000_000);

pub(super) struct Open;

impl RateController for Open {
    fn handle(&mut self, _: Instant, _: &Signal) {}

    fn window(&self) -> usize {
        WINDOW
    }

    fn pace(&self) -> Bitrate {
        PACE
    }

    fn capacity(&self) -> Option<Bitrate> {
        None
    }

    fn state(&self) -> RateState {
        RateState::Steady
    }
}
