//! One track's frames, in numbered segments of which the last may still grow.

use std::collections::VecDeque;
use std::ops::Range;

use weir_engine::media::{Frame, Segment};

pub(super) struct Segments {
    segment_frames: u64,
    /// The number of the first segment, and of the frame that comes next.
    first: u64,
    next: u64,
    segments: VecDeque<Segment>,
    bytes: usize,
}

impl Segments {
    pub fn new(segment_frames: u32) -> Self {
        Self { segment_frames: segment_frames.into(), first: 0, next: 0, segments: VecDeque::new(), bytes: 0 }
    }

    /// Takes only the frame that comes next. Readers keep the segment that they have, so a longer one replaces it.
    pub fn push(&mut self, number: u64, frame: Frame) {
        if number != self.next {
            return;
        }
        self.next += 1;
        self.bytes += frame.data.len();
        let so_far = if number.is_multiple_of(self.segment_frames) { None } else { self.segments.pop_back() };
        self.segments.push_back(so_far.as_deref().unwrap_or_default().iter().cloned().chain([frame]).collect());
    }

    /// Lets go of the segments before the one that holds frame `number`.
    pub fn forget_before(&mut self, number: u64) {
        let first = self.first.max(number / self.segment_frames);
        let old = self.segments.drain(..self.segments.len().min((first - self.first) as usize));
        self.bytes -= old.map(|segment| size(&segment)).sum::<usize>();
        (self.first, self.next) = (first, self.next.max(first * self.segment_frames));
    }

    /// Empties it, to go on with the segment that holds frame `number`.
    pub fn restart(&mut self, number: u64) {
        *self = Self::new(self.segment_frames as u32);
        self.forget_before(number);
    }

    pub fn segment(&self, index: u32) -> Option<&Segment> {
        self.segments.get(u64::from(index).checked_sub(self.first)? as usize)
    }

    pub fn frame(&self, number: u64) -> Option<&Frame> {
        self.segment((number / self.segment_frames).try_into().ok()?)?.get((number % self.segment_frames) as usize)
    }

    /// The numbers of the frames that it holds.
    pub fn held(&self) -> Range<u64> {
        self.first * self.segment_frames..self.next
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

pub(in crate::titles::live) fn size(segment: &Segment) -> usize {
    segment.iter().map(|frame| frame.data.len()).sum()
}
