//! A video decoder that takes one frame at a time, and checks that it could really decode each.

use std::collections::VecDeque;

use weir_engine::media::MediaSource;
use weir_wire::{Alternate, FrameKind, Instant, MediaTime};

use crate::{DecoderSpeed, Synthetic, ViewerLog};

/// The most frames that wait; more is a fault of the Receiver's.
const MAX_BACKLOG: usize = 1 << 16;

/// A picture's time and height.
type DecodedFrame = (MediaTime, u16);

pub struct Decoder {
    media: Synthetic,
    speed: DecoderSpeed,
    /// Of the last frame that was queued.
    encoding: u8,
    /// The latest picture since the last keyframe.
    latest: MediaTime,
    /// The encoding and GOP being decoded, and the place in decode order of the first frame that may come next.
    expects: Option<(u8, u32, usize)>,
    /// When each frame is done; `None` is a flush.
    backlog: VecDeque<(Instant, Option<DecodedFrame>)>,
    /// Kept back, since the next frame may be presented before it.
    held: Option<DecodedFrame>,
    /// Pictures that have come out, until the Receiver frees them.
    decoded: Vec<DecodedFrame>,
}

impl Decoder {
    pub fn new(media: Synthetic, speed: DecoderSpeed) -> Self {
        Self {
            media,
            speed,
            encoding: 0,
            latest: MediaTime::ZERO,
            expects: None,
            backlog: VecDeque::new(),
            held: None,
            decoded: Vec::new(),
        }
    }

    pub fn set_speed(&mut self, speed: DecoderSpeed) {
        self.speed = speed;
    }

    pub fn reset(&mut self) {
        (self.expects, self.held) = (None, None);
        self.backlog.clear();
        self.decoded.clear();
    }

    /// Queues a frame. An error names what a real decoder would have tripped on.
    pub fn decode(
        &mut self,
        now: Instant,
        time: MediaTime,
        key: bool,
        encoding: u8,
        data: &[u8],
    ) -> Result<(), &'static str> {
        const UNKNOWN: &str = "the decoder got a frame that is not in the title";
        let rendition = Alternate::rendition_of(self.media.alternates(), encoding);
        let height = self.media.title().renditions.get(usize::from(rendition)).ok_or(UNKNOWN)?.short_side();
        if self.backlog.len() >= MAX_BACKLOG {
            return Err("the decoder's queue overflowed");
        }
        if key && time <= self.latest {
            // A keyframe pushes out all earlier pictures, whatever their times.
            self.backlog.push_back((self.free_at(now), None));
        }
        if std::mem::replace(&mut self.encoding, encoding) != encoding && !self.media.reorders(encoding) {
            // The shell flushes its decoder when it leaves an alternate.
            self.backlog.push_back((self.free_at(now), None));
        }
        self.latest = if key { time } else { self.latest.max(time) };
        let cost = self.speed.cost(height) * self.media.shape(encoding).map_or(1.0, |shape| shape.decoding);
        self.backlog.push_back((self.free_at(now) + cost, Some((time, height))));

        let (gop, frames) = self.media.whole_gop(encoding, time).ok_or(UNKNOWN)?;
        let place = frames.iter().position(|frame| frame.time == time).ok_or(UNKNOWN)?;
        let same_take = self.expects.filter(|expects| (expects.0, expects.1) == (encoding, gop));
        let skipped = same_take.and_then(|(.., next)| frames.get(next..place));
        if place > 0 && !skipped.is_some_and(|skipped| skipped.iter().all(|frame| frame.kind == FrameKind::Disposable))
        {
            return Err("the decoder got a frame without its references, or out of order");
        }
        self.expects = Some((encoding, gop, place + 1));
        if key != (place == 0) || frames[place].data != data {
            return Err("the decoder got a damaged frame");
        }
        Ok(())
    }

    pub fn flush(&mut self, now: Instant) {
        self.expects = None;
        self.backlog.push_back((self.free_at(now), None));
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.backlog.front().map(|(done, _)| *done)
    }

    /// The next picture to come out by `now`.
    pub fn poll_frame(&mut self, now: Instant, log: &mut ViewerLog) -> Option<MediaTime> {
        while let Some(&(_, decoded)) = self.backlog.front().filter(|(done, _)| *done <= now) {
            self.backlog.pop_front();
            let out = match (self.held, decoded) {
                (None, Some(new)) if !self.media.reorders(self.encoding) => Some(new),
                (Some(held), Some(new)) if new.0 < held.0 => Some(new),
                _ => std::mem::replace(&mut self.held, decoded),
            };
            if let Some(frame) = out {
                self.decoded.push(frame);
                log.most_pictures = log.most_pictures.max(self.decoded.len());
                return Some(frame.0);
            }
        }
        None
    }

    /// Frees a picture, and tells its height.
    pub fn take_frame(&mut self, time: MediaTime) -> Option<u16> {
        let at = self.decoded.iter().rposition(|frame| frame.0 == time)?;
        Some(self.decoded.remove(at).1)
    }

    fn free_at(&self, now: Instant) -> Instant {
        self.backlog.back().map_or(now, |(done, _)| now.max(*done))
    }
}
