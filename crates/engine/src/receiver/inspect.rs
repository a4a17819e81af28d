//! The player's loops by name, for a scope. docs/internals/loops.md lists the ports and the probes.

use weir_feedback::{Inspect, Panel};
use weir_wire::{RateState, Status};

use super::Receiver;
use crate::guard::Guard;

/// The guards that fire at the origin, as its status packets tell of them.
#[derive(Default)]
pub(super) struct OriginGuards {
    congested: Guard,
    throttled: Guard,
    paths: Guard,
}

impl OriginGuards {
    pub fn note(&mut self, status: &Status, path_changes: u32) {
        self.congested.note(status.state == RateState::Congested);
        self.throttled.note(status.frugal);
        self.paths.note(path_changes);
    }
}

/// [`Inspect::attach`] gives each loop's state, and has a scope record their guard events from then on. There are none
/// before [`Output::Opened`](super::Output::Opened), and a new connection may bring new ones, so attach again at each
/// reading.
impl Inspect for Receiver {
    fn expose(&mut self, panel: &mut Panel) {
        let OriginGuards { congested, throttled, paths } = &mut self.origin_guards;
        panel.part("origin.congested", congested);
        panel.part("origin.throttled", throttled);
        panel.part("origin.paths", paths);
        self.playback.iter_mut().for_each(|playback| playback.expose(panel));
    }
}
