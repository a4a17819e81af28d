//! Makes the publisher's own H.264 a feed's top rendition: finds when each frame is decoded, and cuts the frames into
//! the steps of the title's grid.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use weir_engine::media::{Frame, end_mark, live_step};
use weir_ffmpeg::feed::Source;
use weir_media::packet::{Codec, Packet};
use weir_media::{Original, Unusable, h264};
use weir_wire::{FrameKind, MAX_CHAIN_STEPS, MAX_FRAME_BYTES, MAX_GOP_FRAMES, MediaTime, Span, Title};

use crate::titles::live::feed::OriginalFrame;

/// H.264 lets a decoder hold no more frames than this.
const MAX_REORDER_DEPTH: usize = 16;
/// A picture whose shape differs from the title's by more than this fraction would be seen to be stretched.
const MAX_STRETCH: f64 = 0.03;
/// While there is no video, an empty frame this often tells viewers and transcoders that the feed goes on.
const FILLER_INTERVAL: Span = Span::millis(100);

pub(super) struct Passthrough<'a> {
    title: &'a Title,
    original: &'a Original,
    size: (u32, u32),
    max_height: u16,
    /// The times of the frames that a decoder holds back. A frame is decoded when the earliest of them is shown.
    held: BinaryHeap<Reverse<MediaTime>>,
    reorder_depth: usize,
    /// When the newest frame is decoded.
    decoded: Option<MediaTime>,
    /// The step that grows, and the frames in it.
    step: u32,
    count: usize,
    key_step: u32,
    /// Whether players can show the frames since the last keyframe.
    is_usable: bool,
}

impl<'a> Passthrough<'a> {
    /// `None` if the source cannot be sent as it is.
    pub fn new(title: &'a Title, source: &'a Source, max_height: u16) -> Option<Self> {
        Some(Self {
            title,
            original: source.original.as_ref().ok()?,
            size: source.size,
            max_height,
            held: BinaryHeap::new(),
            reorder_depth: (source.reorder_depth as usize).min(MAX_REORDER_DEPTH),
            decoded: None,
            step: 0,
            count: 0,
            key_step: 0,
            is_usable: false,
        })
    }

    /// What the feed gets for this packet: the ends of earlier steps, and the frame. An error is for good.
    pub fn frame(&mut self, packet: &Packet) -> Result<Vec<OriginalFrame>, Unusable> {
        if packet.codec != Codec::H264 {
            return Ok(Vec::new());
        }
        let Ok((kind, data)) = self.original.frame(&h264::with_lengths(&packet.data)) else { return Ok(Vec::new()) };
        let frame = Frame { time: packet.time, kind, data: data.into() };
        let decoded = self.decode_time(frame.time);
        let mut frames = self.close_steps_before(&frame, decoded);
        if kind == FrameKind::Key {
            (self.key_step, self.is_usable) = (self.step, self.fits(&frame.data));
        }
        self.is_usable &= frame.data.len() <= MAX_FRAME_BYTES;
        frames.push(self.add(frame, decoded));
        match () {
            () if self.step - self.key_step >= MAX_CHAIN_STEPS && self.count > 1 => Err(Unusable::FewKeyframes),
            // An end mark must still fit.
            () if self.count >= MAX_GOP_FRAMES - 1 => Err(Unusable::FrameRate),
            () => Ok(frames),
        }
    }

    /// The publisher has sent no video for the time before `until`.
    pub fn absence(&mut self, until: MediaTime) -> Vec<OriginalFrame> {
        if self.decoded.is_none_or(|decoded| until < decoded + FILLER_INTERVAL) {
            return Vec::new();
        }
        self.decoded = Some(until);
        let filler = Frame { time: until, kind: FrameKind::Disposable, data: <_>::default() };
        let mut frames = self.close_steps_before(&filler, until);
        // An end mark has done its job.
        if frames.is_empty() {
            frames.push(self.add(filler, until));
        }
        frames
    }

    fn decode_time(&mut self, shown: MediaTime) -> MediaTime {
        if self.decoded > Some(shown) {
            self.reorder_depth = (self.reorder_depth + 1).min(MAX_REORDER_DEPTH);
        }
        self.held.push(Reverse(shown));
        let lacking = (self.reorder_depth + 1).saturating_sub(self.held.len());
        let Reverse(earliest) =
            if lacking == 0 { self.held.pop() } else { self.held.peek().copied() }.unwrap_or(Reverse(shown));
        let decoded = earliest - self.title.frame_rate.interval() * lacking as f64;
        *self.decoded.insert(self.decoded.map_or(decoded, |before| before.max(decoded)))
    }

    fn close_steps_before(&mut self, frame: &Frame, decoded: MediaTime) -> Vec<OriginalFrame> {
        let steps = self.step..live_step(self.title, self.step, frame, decoded);
        if !steps.is_empty() {
            (self.step, self.count) = (steps.end, 0);
        }
        let is_usable = self.is_usable;
        steps.map(|step| OriginalFrame { frame: end_mark(self.title, step, decoded), decoded, is_usable }).collect()
    }

    fn add(&mut self, frame: Frame, decoded: MediaTime) -> OriginalFrame {
        self.count += 1;
        OriginalFrame { frame, decoded, is_usable: self.is_usable }
    }

    /// A publisher may change its size, as a browser does on a thin link. Another shape needs the rungs' black bars.
    fn fits(&self, keyframe: &[u8]) -> bool {
        let shape = |(width, height): (u32, u32)| f64::from(width) / f64::from(height);
        h264::sequence(keyframe).is_some_and(|h264::Sequence { size, is_plain, .. }| {
            is_plain
                && size.0.min(size.1) <= u32::from(self.max_height)
                && (shape(size) / shape(self.size) - 1.0).abs() <= MAX_STRETCH
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use weir_engine::media::{is_end_mark, step_of};
    use weir_media::bitstream::{Bitstream, Format};
    use weir_media::{ExactRate, live_title};

    use super::*;

    const RATE: ExactRate = ExactRate { frames: 30, seconds: 1 };

    fn source(reorder_depth: u32) -> Source {
        let bitstream = Bitstream::new(Format::H264, &[1, 66, 0, 30, 0xff, 0xe0, 0], 8).unwrap();
        let original = Original { bitstream, bt601: false, full_range: false, packet_head: 0, bitrate: 0 };
        Source { size: (64, 48), original: Ok(original), reorder_depth }
    }

    /// Closed GOPs in decode order, with a pyramid of three B frames between two others where there is room.
    fn packets(gop: u64, has_b_frames: bool) -> impl Iterator<Item = Packet> {
        (0..).map(move |number| {
            let (first, place) = (number - number % gop, number % gop);
            let run = place.checked_sub(1).map(|place| place - place % 4).filter(|run| has_b_frames && run + 4 < gop);
            let shown = run.map_or(place, |run| run + [4, 2, 1, 3][(place - 1 - run) as usize]);
            let data = vec![0, 0, 1, if place == 0 { 0x65 } else { 0x41 }, 1].into();
            Packet { codec: Codec::H264, time: RATE.time_of(first + shown), is_key: place == 0, data }
        })
    }

    #[test]
    fn video_without_keyframes_is_given_up() {
        let (title, source) = (live_title(RATE, &[], None), source(0));
        let mut passthrough = Passthrough::new(&title, &source, u16::MAX).unwrap();
        let failed = packets(10_000, false).find_map(|packet| Some((passthrough.frame(&packet).err()?, packet.time)));
        assert_eq!(failed, Some((Unusable::FewKeyframes, RATE.time_of(601))));
    }

    proptest! {
        #[test]
        fn no_frame_is_decoded_after_it_is_shown_or_lies_in_a_later_step(gop in 1..300u64, has_b_frames: bool) {
            let (title, source) = (live_title(RATE, &[], None), source(2 * u32::from(has_b_frames)));
            let (mut passthrough, mut step) = (Passthrough::new(&title, &source, u16::MAX).unwrap(), 0);
            let frames = packets(gop, has_b_frames).take(305).flat_map(|packet| passthrough.frame(&packet).unwrap());
            let mut before = MediaTime::secs(-1.0);
            for OriginalFrame { frame, decoded, .. } in frames {
                prop_assert!(before <= decoded && decoded <= frame.time && step <= step_of(&title, frame.time));
                prop_assert!(frame.kind != FrameKind::Key || step == step_of(&title, frame.time));
                (before, step) = (decoded, step + u32::from(is_end_mark(&title, step, &frame)));
            }
            prop_assert_eq!(step, 10);
        }
    }
}
