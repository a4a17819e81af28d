//! Which picture each arriving frame lets out of the decoder.
//!
//! A decoder for a stream with B frames keeps a few pictures inside to put them in order, and gives the earliest only
//! when it is given another frame. So a picture is ready, not when its own frame arrives, but when that later one does.

use weir_feedback::{Block, WindowedMin};
use weir_wire::{Instant, MediaTime};

/// The depth is the fewest pictures that stayed inside over this many seconds. More were only a backlog.
const MEMORY: f64 = 0.5;
/// H.264 allows no more.
const MAX_DEPTH: usize = 16;

pub(super) struct Reorder {
    depth: WindowedMin,
    /// The pictures that would be inside, latest first.
    inside: Vec<MediaTime>,
}

impl Reorder {
    pub const fn new() -> Self {
        Self { depth: WindowedMin::new(MEMORY), inside: Vec::new() }
    }

    pub fn restart(&mut self) {
        self.inside.clear();
    }

    /// A picture came out of the decoder, and left `held` inside.
    pub fn handle_decoded(&mut self, now: Instant, held: usize) {
        self.depth.step((now.as_secs(), held.min(MAX_DEPTH) as f64));
    }

    /// The picture that can come out now that the frame for `time` has arrived.
    pub fn release(&mut self, time: MediaTime) -> Option<MediaTime> {
        let depth = self.depth.value().unwrap_or(0.0) as usize;
        self.inside.insert(self.inside.partition_point(|&later| later > time), time);
        let released = self.inside.get(depth).copied();
        self.inside.truncate(depth);
        released
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pictures_are_released_in_order_and_as_late_as_the_decoder_is_deep() {
        let mut reorder = Reorder::new();
        assert_eq!(reorder.release(MediaTime::micros(7)), Some(MediaTime::micros(7)));
        reorder.handle_decoded(Instant::ZERO, 2);
        reorder.handle_decoded(Instant::ZERO, 5);
        let released = [10, 14, 12, 11, 13, 18, 16].map(|time| reorder.release(MediaTime::micros(time)));
        assert_eq!(released[..2], [None; 2]);
        assert_eq!(released[2..], [10, 11, 12, 13, 14].map(|time| Some(MediaTime::micros(time))));
    }
}
