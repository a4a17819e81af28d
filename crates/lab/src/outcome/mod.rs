//! What happened in a simulation, and the figures drawn from it.

mod dump;
mod log;
mod period;
mod watching;

use weir_wire::{Bitrate, FrameRate, Instant};

use crate::Link;
use crate::link::Passage;
pub use log::{Sample, SentFrame, Shown, Start, ViewerLog, Violation};
pub use period::Period;
pub use watching::Watching;

/// One packet offered to the link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PacketRecord {
    pub at: Instant,
    /// Viewers are numbered first, then flows, then cross traffic.
    pub party: u32,
    pub bytes: u32,
    pub passage: Passage,
}

/// The record of one run. Figures are taken over a [`Period`] of it.
#[derive(Debug)]
pub struct Outcome {
    /// When the run ended.
    pub end: Instant,
    /// Each viewer's own record, in the scenario's order.
    pub viewers: Vec<ViewerLog>,
    /// How many competing flows there were.
    pub flows: usize,
    pub(crate) links: Vec<(Instant, Link)>,
    pub(crate) frame_rate: FrameRate,
    pub(crate) audio: Option<Bitrate>,
    pub(crate) publisher: Option<crate::Publisher>,
    /// In the order of sending.
    pub(crate) packets: Vec<PacketRecord>,
}

impl Outcome {
    /// The whole run.
    pub fn whole(&self) -> Period<'_> {
        self.after(Instant::ZERO)
    }

    /// The run from `start` on.
    pub fn after(&self, start: Instant) -> Period<'_> {
        self.between(start, self.end)
    }

    /// A part of the run.
    pub fn between(&self, start: Instant, end: Instant) -> Period<'_> {
        let end = end.min(self.end);
        Period { outcome: self, start: start.min(end), end }
    }
}
