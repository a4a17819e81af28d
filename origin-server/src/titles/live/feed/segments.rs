//! One track's frames, in numbered segments. A segment grows frame by frame, and any may be missing.

use std::collections::BTreeMap;
use std::ops::Range;

use weir_engine::media::{Frame, Segment};

pub(super) struct Segments {
    segment_frames: u64,
    /// The number of the first segment, and of the frame after the latest.
    first: u64,
    next: u64,
    segments: BTreeMap<u64, Segment>,
    bytes: usize,
}

impl Segments {
    pub fn new(segment_frames: u32) -> Self {
        Self { segment_frames: segment_frames.into(), first: 0, next: 0, segments: BTreeMap::new(), bytes: 0 }
    }

    /// Takes only the frame that comes next in its segment. Readers keep the segment that they have, so a longer one
    /// replaces it.
    pub fn push(&mut self, number: u64, frame: Frame) {
        let index = number / self.segment_frames;
        let so_far = self.segments.get(&index).map_or(&[][..], |segment| segment);
        if index < self.first || so_far.len() as u64 != number % self.segment_frames {
            return;
        }
        (self.next, self.bytes) = (self.next.max(number + 1), self.bytes + frame.data.len());
        self.segments.insert(index, so_far.iter().cloned().chain([frame]).collect());
    }

    /// Lets go of the segments before the one that holds frame `number`.
    pub fn forget_before(&mut self, number: u64) {
        self.first = self.first.max(number / self.segment_frames);
        self.next = self.next.max(self.first * self.segment_frames);
        let kept = self.segments.split_off(&self.first);
        self.bytes -= std::mem::replace(&mut self.segments, kept).values().map(size).sum::<usize>();
    }

    pub fn remove(&mut self, index: u32) {
        self.bytes -= self.segments.remove(&index.into()).as_ref().map_or(0, size);
    }

    /// Empties it, to go on with the segment that holds frame `number`.
    pub fn restart(&mut self, number: u64) {
        *self = Self::new(self.segment_frames as u32);
        self.forget_before(number);
    }

    pub fn segment(&self, index: u32) -> Option<&Segment> {
        self.segments.get(&index.into())
    }

    pub fn newest(&self) -> Option<&Segment> {
        self.segments.values().next_back()
    }

    pub fn frame(&self, number: u64) -> Option<&Frame> {
        self.segments.get(&(number / self.segment_frames))?.get((number % self.segment_frames) as usize)
    }

    /// The numbers of the frames that it holds, if none is missing.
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
