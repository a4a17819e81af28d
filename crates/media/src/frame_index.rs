//! Where each frame of a source lies in its file, and which of them make each step of the title's grid.

use bytes::{Buf, BufMut};
use weir_engine::media::step_of;
use weir_wire::{MAX_CHAIN_STEPS, MAX_FRAME_BYTES, MediaTime, Title};

use crate::mp4::MAX_FRAGMENT_BYTES;

/// The most frames in an index: 14 hours at 30 a second. The ladder serves the rest.
pub const MAX_INDEXED_FRAMES: usize = 1_500_000;
/// No frame is decoded more than this many frames after a later one.
const MAX_REORDER: usize = 32;
/// The most frames in a step, which leaves room in a take for the head of another encoding.
const MAX_STEP_FRAMES: usize = 180;
const ENTRY_BYTES: usize = 20;
const KEY: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IndexedFrame {
    pub offset: u64,
    /// On the title's timeline.
    pub time: MediaTime,
    pub size: u32,
    pub is_key: bool,
}

#[derive(Clone, Copy)]
struct Step {
    /// One past its last frame.
    end: u32,
    bytes: u32,
    /// The last keyframe in or before it; `None` if its frames cannot be sent, or cannot be decoded from there.
    key: Option<MediaTime>,
}

/// It can be used while it grows.
#[derive(Default)]
pub struct FrameIndex {
    /// In decode order.
    frames: Vec<IndexedFrame>,
    steps: Vec<Step>,
}

impl FrameIndex {
    /// Adds the frames that come next in decode order. With `is_last`, every step up to the title's end is complete.
    pub fn extend(&mut self, title: &Title, frames: &[IndexedFrame], is_last: bool) {
        self.frames.extend(frames.iter().take(MAX_INDEXED_FRAMES - self.frames.len()));
        let is_last = is_last && self.frames.len() < MAX_INDEXED_FRAMES;
        while title.gop_start(self.steps.len() as u32) < title.end() {
            let (number, start) = (self.steps.len() as u32, self.steps.last().map_or(0, |step| step.end as usize));
            let mut end = start;
            for (place, frame) in self.frames.iter().enumerate().skip(start) {
                if place >= end + MAX_REORDER {
                    break;
                }
                end = if step_of(title, frame.time) <= number { place + 1 } else { end };
            }
            if end + MAX_REORDER > self.frames.len() && !is_last {
                return;
            }
            self.close_step(title, start, end);
        }
    }

    fn close_step(&mut self, title: &Title, start: usize, end: usize) {
        let number = self.steps.len() as u32;
        for place in start..end {
            // A keyframe is no place to join if frames that are shown before it follow it.
            let IndexedFrame { time, is_key, .. } = self.frames[place];
            let mut following = self.frames[place + 1..].iter().take(MAX_REORDER);
            self.frames[place].is_key = is_key && following.all(|later| later.time > time);
        }
        let frames = &self.frames[start..end];
        let bytes: u64 = frames.iter().map(|frame| u64::from(frame.size)).sum();
        let fits = frames.len() <= MAX_STEP_FRAMES
            && bytes <= MAX_FRAGMENT_BYTES.into()
            && frames.iter().all(|frame| frame.size as usize <= MAX_FRAME_BYTES / 4 * 3);
        let key = frames.iter().rfind(|frame| frame.is_key).map(|key| key.time);
        let key = key.or(self.steps.last().and_then(|step| step.key));
        let key = key.filter(|&key| fits && number < step_of(title, key).saturating_add(MAX_CHAIN_STEPS));
        self.steps.push(Step { end: end as u32, bytes: bytes.try_into().unwrap_or(u32::MAX), key });
    }

    /// When the last keyframe in or before a step is shown; `None` if the step cannot be sent.
    pub fn last_keyframe(&self, step: u32) -> Option<MediaTime> {
        self.steps.get(step as usize)?.key
    }

    pub fn bytes(&self, step: u32) -> Option<usize> {
        Some(self.steps.get(step as usize)?.bytes as usize)
    }

    /// A step's frames, if it can be sent.
    pub fn frames_of(&self, step: u32) -> Option<&[IndexedFrame]> {
        let start = step.checked_sub(1).and_then(|before| self.steps.get(before as usize)).map_or(0, |step| step.end);
        let end = self.steps.get(step as usize).filter(|step| step.key.is_some())?.end;
        Some(&self.frames[start as usize..end as usize])
    }

    pub fn frames(&self) -> &[IndexedFrame] {
        &self.frames
    }
}

pub fn encode(frames: &[IndexedFrame]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(frames.len() * ENTRY_BYTES);
    for frame in frames {
        bytes.put_u64(frame.offset);
        bytes.put_i64(frame.time.as_micros());
        bytes.put_u32(frame.size.min(KEY - 1) | if frame.is_key { KEY } else { 0 });
    }
    bytes
}

pub fn decode(bytes: &[u8]) -> Vec<IndexedFrame> {
    let frame = |mut entry: &[u8]| {
        let (offset, time, size) = (entry.get_u64(), MediaTime::micros(entry.get_i64()), entry.get_u32());
        IndexedFrame { offset, time, size: size & !KEY, is_key: size & KEY != 0 }
    };
    bytes.chunks_exact(ENTRY_BYTES).map(frame).collect()
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use weir_wire::{FrameRate, Span};

    use super::*;

    fn title(seconds: f64) -> Title {
        let (duration, frame_rate, gop) = (Span::secs(seconds), FrameRate::fps(10.0), Span::secs(1.0));
        Title { duration, frame_rate, gop, live: false, renditions: Vec::new(), audio: None }
    }

    /// Frames at these tenths of a second, in decode order.
    fn frames(tenths: impl IntoIterator<Item = i64>, keys: &[i64]) -> Vec<IndexedFrame> {
        let frame = |tenth| IndexedFrame {
            offset: 9,
            time: MediaTime::millis(100 * tenth),
            size: 1,
            is_key: keys.contains(&tenth),
        };
        tenths.into_iter().map(frame).collect()
    }

    fn index(seconds: f64, frames: &[IndexedFrame]) -> FrameIndex {
        let mut index = FrameIndex::default();
        index.extend(&title(seconds), frames, true);
        index
    }

    #[test]
    fn a_step_ends_with_its_last_frame_and_takes_the_reference_that_that_needs() {
        let index = index(4.0, &frames([0, 8, 11, 9, 10, 30], &[0]));
        assert_eq!(
            [0, 1, 2, 3, 4].map(|step| index.frames_of(step).map(<[_]>::len)),
            [Some(4), Some(1), Some(0), Some(1), None]
        );
    }

    #[test]
    fn a_keyframe_with_leading_frames_is_no_place_to_join_and_a_distant_one_serves_no_more() {
        let index = index(30.0, &frames((0..20).chain([22, 20, 21]).chain(23..300), &[0, 22, 255]));
        let keys = [2, 19, 20, 24, 25].map(|step| index.last_keyframe(step).map(MediaTime::as_secs));
        assert_eq!(keys, [Some(0.0), Some(0.0), None, None, Some(25.5)]);
    }

    proptest! {
        #[test]
        fn growing_in_any_portions_gives_the_same_steps_and_each_frame_once(gaps in vec(1..15i64, 1..200), portion in 1..50usize) {
            let times = gaps.iter().scan(0, |time, gap| Some(std::mem::replace(time, *time + gap)));
            let mut times: Vec<_> = times.collect();
            let (keys, seconds) = (times.iter().copied().step_by(4).collect::<Vec<_>>(), times[times.len() - 1] / 10 + 1);
            times.chunks_exact_mut(4).for_each(|gop| gop[1..].rotate_right(1));
            let all = decode(&encode(&frames(times, &keys)));
            let mut grown = FrameIndex::default();
            all.chunks(portion).for_each(|frames| grown.extend(&title(seconds as f64), frames, false));
            grown.extend(&title(seconds as f64), &[], true);
            let steps = |index: &FrameIndex| (0..seconds as u32).map(|step| index.frames_of(step).unwrap().to_vec()).collect::<Vec<_>>();
            prop_assert_eq!(steps(&grown), steps(&index(seconds as f64, &all)));
            prop_assert_eq!(steps(&grown).concat(), all);
        }
    }
}
