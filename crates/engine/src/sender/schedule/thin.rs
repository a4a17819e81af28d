//! Chooses the frames of a GOP to send, evenly, and never one without its references (Cen 6.2).
//!
//! Disposable frames go first. Below the rate of the reference frames, only the GOP's tail can go.

use std::collections::VecDeque;

use weir_wire::{FrameKind, MAX_GOP_FRAMES, MediaTime};

use crate::media::Frame;
use crate::timeline::ROUNDING;

/// A frame that is to be sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Planned {
    /// Its place in the GOP, in decode order.
    pub index: usize,
    /// When it, or a frame that needs it, is presented.
    pub due: MediaTime,
    /// The key and reference frames before it.
    pub references: u8,
}

/// What a GOP must fit in.
#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    pub frames: usize,
    pub bytes: usize,
    /// A seek target. Its frame is sent whatever the budget, and earlier frames only if it refers to them.
    pub showing: Option<MediaTime>,
}

/// The frames to send, in decode order: at least the keyframe.
pub(super) fn plan(frames: &[Frame], budget: Budget) -> VecDeque<Planned> {
    let frames = &frames[..frames.len().min(MAX_GOP_FRAMES)];
    let shown = budget.showing.and_then(|moment| {
        let begun = frames.iter().enumerate().filter(|(_, frame)| frame.time <= moment + ROUNDING);
        begun.max_by_key(|(_, frame)| frame.time).map(|(index, _)| index)
    });
    let size = |kept: &[bool]| frames.iter().zip(kept).map(|(frame, &kept)| usize::from(kept) * frame.data.len()).sum();
    let mut count = budget.frames.clamp(1, frames.len().max(1));
    let mut kept = keep(frames, count, shown);
    while count > 1 && budget.bytes < size(&kept) {
        count -= 1;
        kept = keep(frames, count, shown);
    }
    let mut references = frames.iter().filter(|frame| frame.kind != FrameKind::Disposable).count() as u8;
    let mut due = MediaTime::MAX;
    let mut planned = VecDeque::with_capacity(count);
    for (index, frame) in frames.iter().enumerate().rev() {
        references -= u8::from(frame.kind != FrameKind::Disposable);
        due = due.min(frame.time);
        if kept[index] {
            planned.push_front(Planned { index, due, references });
        }
    }
    planned
}

/// Marks `count` frames, then adjusts for the one that must be `shown` first.
fn keep(frames: &[Frame], count: usize, shown: Option<usize>) -> Vec<bool> {
    let disposable = frames.iter().filter(|frame| frame.kind == FrameKind::Disposable).count();
    let spare = count.saturating_sub(frames.len() - disposable);
    let (mut references_left, mut credit) = (count, disposable / 2);
    let mark = |(index, frame): (usize, &Frame)| {
        if frame.kind != FrameKind::Disposable {
            let kept = references_left > 0 || Some(index) <= shown;
            references_left = references_left.saturating_sub(1);
            return kept;
        }
        credit += spare;
        let its_turn = credit >= disposable;
        credit -= if its_turn { disposable } else { 0 };
        Some(index) == shown || (its_turn && shown.is_none_or(|shown| frame.time > frames[shown].time))
    };
    frames.iter().enumerate().map(mark).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// I P B B B P B B B …, a millisecond and 100 bytes each.
    fn gop(runs: i64) -> Vec<Frame> {
        let frame = |time, kind| Frame { time: MediaTime::millis(time), kind, data: vec![0; 100].into() };
        let run = |n: i64| {
            let between = (1..4).map(move |step| frame(4 * n + step, FrameKind::Disposable));
            [frame(4 * n + 4, FrameKind::Reference)].into_iter().chain(between)
        };
        [frame(0, FrameKind::Key)].into_iter().chain((0..runs).flat_map(run)).collect()
    }

    fn times(frames: usize, bytes: usize, showing: Option<i64>) -> Vec<i64> {
        let gop = gop(3);
        let planned = plan(&gop, Budget { frames, bytes, showing: showing.map(MediaTime::millis) });
        let mut times: Vec<_> = planned.iter().map(|frame| gop[frame.index].time.as_micros() / 1000).collect();
        times.sort();
        times
    }

    #[test]
    fn half_the_rate_is_every_other_frame() {
        assert_eq!(times(7, usize::MAX, None), [0, 2, 4, 6, 8, 10, 12]);
    }

    #[test]
    fn a_small_budget_takes_disposable_frames_and_then_the_tail() {
        assert_eq!(times(13, 400, None), [0, 4, 8, 12]);
        assert_eq!(times(13, 250, None), [0, 4]);
        assert_eq!(times(13, 0, None), [0]);
    }

    #[test]
    fn a_seek_sends_its_frame_and_only_the_references_before_it() {
        assert_eq!(times(13, usize::MAX, Some(7)), [0, 4, 7, 8, 9, 10, 11, 12]);
        assert_eq!(times(1, 0, Some(7)), [0, 4, 7, 8]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), ..ProptestConfig::default() })]

        #[test]
        fn no_frame_goes_without_its_references(
            runs in 0..15i64, frames in 0..70usize, bytes in 0..7000usize, showing in proptest::option::of(0..70i64),
        ) {
            let gop = gop(runs);
            let planned = plan(&gop, Budget { frames, bytes, showing: showing.map(MediaTime::millis) });
            let is_reference = |index: &usize| gop[*index].kind != FrameKind::Disposable;
            prop_assert_eq!(planned[0].index, 0);
            for (sent, frame) in planned.iter().enumerate() {
                let before = planned.iter().take(sent).map(|frame| frame.index).filter(is_reference).count();
                prop_assert_eq!(before, (0..frame.index).filter(is_reference).count());
                prop_assert_eq!(before, usize::from(frame.references));
            }
            prop_assert!(showing.is_some() || planned.len() <= frames.min(bytes / 100).max(1));
        }
    }
}
