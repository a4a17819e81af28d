//! Joins two encodings within one GOP, where the second has a keyframe.

use weir_wire::{FrameKind, Span};

use crate::media::{Frame, Segment};

/// The frames of `segment` from its last keyframe on, behind those of `head` that are shown earlier or that such frames
/// need. Also tells how many are the head's. Frames that lie under half an `interval` apart are the same picture.
pub(super) fn from_keyframe(head: &[Frame], segment: &[Frame], interval: Span) -> (Segment, usize) {
    let tail = &segment[segment.iter().rposition(|frame| frame.kind == FrameKind::Key).unwrap_or(0)..];
    let is_shown = |frame: &Frame| tail.first().is_none_or(|key| frame.time + interval * 0.5 <= key.time);
    let needed = &head[..head.iter().rposition(is_shown).map_or(0, |last| last + 1)];
    let kept = || needed.iter().filter(|frame| frame.kind != FrameKind::Disposable || is_shown(frame));
    (kept().chain(tail).cloned().collect(), kept().count())
}

#[cfg(test)]
mod tests {
    use weir_wire::FrameKind::{Disposable, Key, Reference};
    use weir_wire::MediaTime;

    use super::*;

    fn frames(list: &[(i64, FrameKind)]) -> Vec<Frame> {
        list.iter().map(|&(time, kind)| Frame { time: MediaTime::millis(time), kind, data: <_>::default() }).collect()
    }

    #[test]
    fn the_head_keeps_the_reference_that_its_last_frames_need() {
        let head = frames(&[(0, Key), (40, Reference), (10, Disposable), (20, Disposable), (30, Disposable)]);
        let segment = frames(&[(10, Reference), (0, Disposable), (21, Key), (40, Reference), (30, Disposable)]);
        let (joined, head_frames) = from_keyframe(&head, &segment, Span::millis(10));
        let times: Vec<_> = joined.iter().map(|frame| frame.time.as_micros() / 1000).collect();
        assert_eq!((times, head_frames), (vec![0, 40, 10, 21, 40, 30], 3));
    }
}
