//! The buffer of encoded video frames, by GOP and take.

use weir_wire::{Chunk, FrameKind, MAX_CHAIN_STEPS, MediaTime, Title, VideoFrame, is_alternate};

use super::take::Take;

/// The buffer's limits. What does not fit is dropped.
const MAX_BYTES: usize = 256 << 20;
const MAX_TAKES: usize = 512;

#[derive(Default)]
pub(super) struct VideoBuffer {
    /// In order of GOP, then take.
    takes: Vec<Take>,
    bytes: usize,
    /// Earlier GOPs have been played.
    oldest: u32,
    /// When the furthest whole frame is first needed.
    furthest: Option<MediaTime>,
    end: Option<MediaTime>,
    /// Takes with lower numbers came in an earlier epoch. This is added to each number that arrives.
    first_number: u8,
}

impl VideoBuffer {
    /// Whether the chunk completed a frame. The take that is `in_use` stays even when another replaces it.
    pub fn add(&mut self, frame: VideoFrame, chunk: &Chunk, in_use: Option<(u32, u8)>) -> bool {
        let Some(take) = frame.take.checked_add(self.first_number) else { return false };
        let frame = VideoFrame { take, ..frame };
        let (key, is_alternate) = ((frame.gop, frame.take), is_alternate(frame.rendition));
        let consistent = is_alternate || (frame.serial == 0) == (frame.kind == FrameKind::Key);
        if frame.gop < self.oldest_kept(is_alternate) || self.bytes + chunk.size > MAX_BYTES || !consistent {
            return false;
        }
        let index = self.takes.partition_point(|take| (take.gop, take.number) < key);
        if self.takes.get(index).is_none_or(|take| (take.gop, take.number) != key) {
            if self.takes.len() == MAX_TAKES {
                return false;
            }
            self.takes.insert(index, Take::new(frame.gop, frame.take));
        }
        let take = &mut self.takes[index];
        let (size, links) = (take.size(), take.links);
        let completed = take.add(frame, chunk);
        self.bytes += take.size() - size;
        if !completed {
            return false;
        }
        if take.links != links {
            self.anchor_from(index);
        }
        self.furthest = self.furthest.max(Some(frame.time - frame.early));
        if self.takes[index].is_complete() {
            // An alternate's take stays, since those of later GOPs may need it.
            let is_replaced = |old: &Take| old.gop == frame.gop && old.number < frame.take && !old.has_alternate;
            self.remove(|old| is_replaced(old) && in_use != Some((old.gop, old.number)));
        }
        true
    }

    fn anchor_from(&mut self, first: usize) {
        for index in first..self.takes.len() {
            let take = &self.takes[index];
            let opens = take.links.continues.is_none() && take.decodable_until.is_some();
            self.takes[index].is_anchored = opens || self.before(take).is_some();
        }
    }

    /// The take of the GOP before that `take` goes on from.
    fn before(&self, take: &Take) -> Option<&Take> {
        self.leading_on(take.gop.checked_sub(1)?, take.links.continues?)
    }

    /// A take of `gop` that the next GOP can go on from, in this alternate.
    pub fn leading_on(&self, gop: u32, encoding: u8) -> Option<&Take> {
        self.takes_of(gop).iter().rev().find(|take| take.leads_on(encoding))
    }

    /// The take with the keyframe that the first frames of `take` are decoded from.
    pub fn chain_start(&self, take: &Take) -> Option<&Take> {
        std::iter::successors(self.before(take), |take| self.before(take)).find(|take| take.links.last_key.is_some())
    }

    fn oldest_kept(&self, is_alternate: bool) -> u32 {
        self.oldest.saturating_sub(if is_alternate { MAX_CHAIN_STEPS } else { 0 })
    }

    pub fn set_end(&mut self, end: MediaTime) {
        self.end = Some(end);
    }

    pub fn end(&self) -> Option<MediaTime> {
        self.end
    }

    /// An alternate's takes stay back to its last keyframe, so that decoding can start again at the playhead.
    pub fn forget_before(&mut self, gop: u32) {
        if gop <= self.oldest {
            return;
        }
        self.oldest = gop;
        let keyed = self.takes.iter().take_while(|take| take.gop <= gop).filter(|take| take.links.last_key.is_some());
        let keys: Vec<_> = keyed.filter_map(|take| Some((take.gop, take.links.leads_on?))).collect();
        let is_passed = |take: &Take| keys.iter().any(|&(gop, encoding)| take.gop < gop && take.leads_on(encoding));
        let oldest = [false, true].map(|is_alternate| self.oldest_kept(is_alternate));
        self.remove(|take| take.gop < oldest[usize::from(take.has_alternate)] || is_passed(take));
    }

    pub fn take(&self, gop: u32, number: u8) -> Option<&Take> {
        self.takes_of(gop).iter().find(|take| take.number == number)
    }

    /// Lets the takes of a new epoch replace those that are here, if enough numbers are left for them.
    pub fn begin_epoch(&mut self) -> Option<()> {
        let highest = self.takes.iter().map(|take| take.number).max()?;
        (highest < u8::MAX / 2).then(|| self.first_number = highest + 1)
    }

    /// Of this epoch.
    pub fn newest(&self, gop: u32) -> Option<&Take> {
        self.takes_of(gop).last().filter(|take| take.number >= self.first_number)
    }

    /// The first GOP after all that have begun to arrive in this epoch.
    pub fn frontier(&self) -> u32 {
        let last = self.takes.iter().rfind(|take| take.number >= self.first_number);
        last.map_or(self.oldest, |take| take.gop.saturating_add(1))
    }

    /// The take to decode: the newest complete one, or else the newest, or in a `hurry` any that can start.
    pub fn best(&self, gop: u32, hurry: bool) -> Option<&Take> {
        let newest_first = || self.takes_of(gop).iter().rev();
        let candidates = if hurry { usize::MAX } else { 1 };
        newest_first()
            .find(|take| take.is_complete())
            .or_else(|| newest_first().take(candidates).find(|take| take.can_start()))
    }

    /// How far video can play from `position` without a missing reference; [`MediaTime::MAX`] if to its end.
    pub fn horizon(&self, title: &Title, position: MediaTime) -> MediaTime {
        let interval = title.frame_rate.interval();
        let mut gop = title.gop_at(position);
        loop {
            let (start, next) = (title.gop_start(gop), title.gop_start(gop.saturating_add(1)));
            if self.end.is_some_and(|end| start.max(position) + interval * 0.5 >= end) {
                return MediaTime::MAX;
            }
            let Some(take) = self.best(gop, true) else { return start.max(position) };
            let until = take.decodable_until.map_or(start, |time| time + interval);
            if start == next || until + interval * 0.5 < next {
                return until.max(position);
            }
            gop += 1;
        }
    }

    /// The end of the furthest whole frame, whatever is missing before it.
    pub fn furthest(&self, title: &Title) -> MediaTime {
        self.furthest.map_or(MediaTime::ZERO, |due| due + title.frame_rate.interval())
    }

    fn takes_of(&self, gop: u32) -> &[Take] {
        let rest = &self.takes[self.takes.partition_point(|take| take.gop < gop)..];
        &rest[..rest.iter().take_while(|take| take.gop == gop).count()]
    }

    fn remove(&mut self, unwanted: impl Fn(&Take) -> bool) {
        self.bytes -= self.takes.iter().filter(|take| unwanted(take)).map(Take::size).sum::<usize>();
        self.takes.retain(|take| !unwanted(take));
    }
}
