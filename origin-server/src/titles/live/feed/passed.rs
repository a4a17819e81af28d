//! How a feed takes and gives the publisher's own video.

use std::ops::Range;

use weir_engine::media::{end_mark, step_of};
use weir_wire::{Bitrate, MediaTime, Span};

use super::original::{OriginalFrame, OriginalTrack, Step, step_of_number};
use super::{Feed, State};

impl Feed {
    /// `delay` is how long ago they reached the origin, unless the origin made them up.
    pub fn add_original(&self, frames: impl IntoIterator<Item = OriginalFrame>, delay: Option<Span>) {
        let mut frames = frames.into_iter().peekable();
        if frames.peek().is_none() {
            return;
        }
        let mut state = self.change();
        for frame in frames {
            let decoded = frame.decoded.max(MediaTime::ZERO);
            state.original.push(&self.title, frame);
            self.advance(&mut state, decoded, delay);
        }
        state.wake();
    }

    /// Forgets them all, and expects those from `step` on.
    pub fn restart_original(&self, step: u32) {
        self.change().original = OriginalTrack::starting_at(step);
    }

    /// Ends the step that still grows.
    pub(super) fn end_original(&self, state: &mut State) {
        let step = state.original.open_step();
        if let Some(&last) = state.original.step(step).and_then(|open| open.decoded.last()) {
            let decoded = last + self.title.frame_rate.interval();
            let frame = end_mark(&self.title, step, decoded);
            state.original.push(&self.title, OriginalFrame { frame, decoded, is_usable: true });
        }
    }

    /// What `read` makes of a step that has begun.
    pub fn original_step<T>(&self, step: u32, read: impl FnOnce(&Step) -> T) -> Option<T> {
        self.state.read().original.step(step).map(read)
    }

    /// The first step that is not whole.
    pub fn original_end(&self) -> u32 {
        self.state.read().original.open_step()
    }

    /// Whether viewers can be sent a step, now or as it comes.
    pub fn is_original_ready(&self, step: u32) -> bool {
        let state = self.state.read();
        let open = state.original.open_step();
        let keeps_up = !state.window.ended && open + 1 >= step_of(&self.title, state.window.edge);
        state.original.is_usable(step) && (step < open || keeps_up)
    }

    /// When the last keyframe in or before a step is shown.
    pub fn last_keyframe(&self, step: u32) -> Option<MediaTime> {
        Some(self.state.read().original.step_or_open(step)?.last_key?.1)
    }

    /// The number of the keyframe from which all of `step` can be decoded.
    pub fn original_entry(&self, step: u32) -> Option<u64> {
        self.state.read().original.entry(step)
    }

    /// The step of that keyframe.
    pub fn original_entry_step(&self, step: u32) -> Option<u32> {
        self.original_entry(step).map(step_of_number)
    }

    /// A frame and the number of the next; or else the numbers that are held.
    pub fn original_frame(&self, number: u64) -> Result<(OriginalFrame, u64), Range<u64>> {
        let original = &self.state.read().original;
        original.frame(number).ok_or_else(|| original.held())
    }

    pub fn original_held(&self) -> Range<u64> {
        self.state.read().original.held()
    }

    pub fn original_bitrate(&self) -> Option<Bitrate> {
        self.state.read().original.bitrate
    }
}
