//! The publisher's own frames, in the steps of the title's grid.
//!
//! A frame's number is `step × 256 + its place in the step`.

use std::collections::VecDeque;
use std::ops::Range;

use weir_engine::media::{Frame, Segment, is_end_mark};
use weir_wire::{Bitrate, FrameKind, MAX_GOP_FRAMES, MediaTime, Title};

use super::segments::size;

const STEP_NUMBERS: u64 = MAX_GOP_FRAMES as u64 + 1;
/// The bitrate is the mean over up to this many whole steps, once there are two.
const BITRATE_STEPS: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::titles::live) struct OriginalFrame {
    pub frame: Frame,
    pub decoded: MediaTime,
    /// Whether players can show it. A transcoder can use it in any case.
    pub is_usable: bool,
}

#[derive(Clone, Default)]
pub(in crate::titles::live) struct Step {
    pub frames: Segment,
    /// When each is decoded.
    pub decoded: Vec<MediaTime>,
    /// The number and time of the last keyframe in or before it.
    pub last_key: Option<(u64, MediaTime)>,
    is_spoilt: bool,
}

#[derive(Default)]
pub(super) struct OriginalTrack {
    first: u32,
    /// The whole steps, from number `first` on. The one after them grows.
    whole: VecDeque<Step>,
    open: Step,
    pub bytes: usize,
    pub bitrate: Option<Bitrate>,
}

impl OriginalTrack {
    pub fn starting_at(first: u32) -> Self {
        Self { first, ..Self::default() }
    }

    pub fn push(&mut self, title: &Title, OriginalFrame { frame, decoded, is_usable }: OriginalFrame) {
        let is_last = is_end_mark(title, self.open_step(), &frame);
        if self.open.frames.len() + usize::from(!is_last) >= MAX_GOP_FRAMES {
            self.open.is_spoilt = true;
            return;
        }
        if frame.kind == FrameKind::Key {
            self.open.last_key = Some((self.held().end, frame.time));
        }
        self.bytes += frame.data.len();
        self.open.is_spoilt |= !is_usable;
        self.open.decoded.push(decoded);
        // Readers keep the segment that they have, so a longer one replaces it.
        self.open.frames = self.open.frames.iter().cloned().chain([frame]).collect();
        if is_last {
            let next = Step { last_key: self.open.last_key, ..Step::default() };
            self.whole.push_back(std::mem::replace(&mut self.open, next));
            let recent = || self.whole.iter().rev().take(BITRATE_STEPS).map(|step| size(&step.frames));
            self.bitrate = (recent().len() > 1).then(|| Bitrate::of(recent().sum(), title.gop * recent().len() as f64));
        }
    }

    /// Lets go of the steps that `step` does not need.
    pub fn forget_before(&mut self, step: u32) {
        let needed = self.entry(step).map_or(step, step_of_number);
        while self.first < needed
            && let Some(old) = self.whole.pop_front()
        {
            (self.first, self.bytes) = (self.first + 1, self.bytes - size(&old.frames));
        }
    }

    pub fn open_step(&self) -> u32 {
        self.first + self.whole.len() as u32
    }

    /// `None` until it has a frame.
    pub fn step(&self, step: u32) -> Option<&Step> {
        self.step_or_open(step).filter(|found| step <= self.open_step() && !found.frames.is_empty())
    }

    /// What is known of a step: of one that has not begun, that of the newest.
    pub fn step_or_open(&self, step: u32) -> Option<&Step> {
        Some(self.whole.get(step.checked_sub(self.first)? as usize).unwrap_or(&self.open))
    }

    /// Whether players can show a step, or will likely be able to.
    pub fn is_usable(&self, step: u32) -> bool {
        let known =
            self.step_or_open(step).map(|found| self.whole.back().filter(|_| found.frames.is_empty()).unwrap_or(found));
        known.is_some_and(|known| !known.is_spoilt && known.last_key.is_some())
    }

    /// The number of the keyframe from which all of `step` can be decoded.
    pub fn entry(&self, step: u32) -> Option<u64> {
        let opens = self.step(step).is_some_and(|found| found.frames[0].kind == FrameKind::Key);
        let before = || Some(self.step_or_open(step.checked_sub(1)?)?.last_key?.0);
        opens.then(|| first_number(step)).or_else(before).filter(|number| *number >= self.held().start)
    }

    pub fn held(&self) -> Range<u64> {
        first_number(self.first)..first_number(self.open_step()) + self.open.frames.len() as u64
    }

    /// A frame, and the number of the one after it.
    pub fn frame(&self, number: u64) -> Option<(OriginalFrame, u64)> {
        let (index, place) = (step_of_number(number), (number % STEP_NUMBERS) as usize);
        let step = self.step(index)?;
        let (frame, decoded) = (step.frames.get(place)?.clone(), *step.decoded.get(place)?);
        let is_last = index < self.open_step() && place + 1 == step.frames.len();
        let next = if is_last { first_number(index + 1) } else { number + 1 };
        Some((OriginalFrame { frame, decoded, is_usable: !step.is_spoilt }, next))
    }
}

fn first_number(step: u32) -> u64 {
    u64::from(step) * STEP_NUMBERS
}

pub(super) fn step_of_number(number: u64) -> u32 {
    (number / STEP_NUMBERS).try_into().unwrap_or(u32::MAX)
}
