//! The buffer of encoded video frames, by GOP and take (one transmission of a GOP, in one rendition).

use weir_wire::{Chunk, FrameKind, MediaTime, Title, VideoFrame};

use super::assembly::Assembly;

/// The buffer's limits. What does not fit is dropped.
const MAX_BYTES: usize = 192 << 20;
const MAX_TAKES: usize = 512;

/// The frames of one take that have begun to arrive.
pub(super) struct Take {
    pub gop: u32,
    pub number: u8,
    /// By serial.
    frames: Vec<Option<(VideoFrame, Assembly)>>,
    /// The latest frame that can be decoded; [`MediaTime::MAX`] if that is the take's last.
    decodable_until: Option<MediaTime>,
    complete: bool,
}

impl Take {
    /// The whole frames from `serial` on, in decode order.
    pub fn whole_frames(&self, serial: usize) -> impl Iterator<Item = (&VideoFrame, &[u8])> {
        self.frames.iter().skip(serial).flatten().filter_map(|(frame, bytes)| Some((frame, bytes.whole()?)))
    }

    pub fn is_complete(&self) -> bool {
        self.complete
    }

    fn has_key(&self) -> bool {
        self.decodable_until.is_some()
    }

    fn size(&self) -> usize {
        self.frames.iter().flatten().map(|(_, bytes)| bytes.size()).sum()
    }

    /// Follows the chain of references. A missing disposable frame does not break it, and may never come.
    fn update_decodable(&mut self) {
        let (mut references, mut count, mut until, mut last) = (0, 0, None, None);
        for (frame, _) in self.whole_frames(0) {
            if frame.references != references {
                break;
            }
            references = references.saturating_add(u8::from(frame.kind != FrameKind::Disposable));
            until = until.max(Some(frame.time));
            last = frame.last.then_some(usize::from(frame.serial));
            count += 1;
        }
        self.decodable_until = last.map_or(until, |_| Some(MediaTime::MAX));
        self.complete = last.is_some_and(|serial| serial + 1 == count);
    }
}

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
}

impl VideoBuffer {
    /// Whether the chunk completed a frame. The take that is `in_use` stays even when another replaces it.
    pub fn add(&mut self, frame: VideoFrame, chunk: &Chunk, in_use: Option<(u32, u8)>) -> bool {
        let key = (frame.gop, frame.take);
        let consistent = (frame.serial == 0) == (frame.kind == FrameKind::Key);
        if frame.gop < self.oldest || self.bytes + chunk.size > MAX_BYTES || !consistent {
            return false;
        }
        let index = self.takes.partition_point(|take| (take.gop, take.number) < key);
        if self.takes.get(index).is_none_or(|take| (take.gop, take.number) != key) {
            if self.takes.len() == MAX_TAKES {
                return false;
            }
            let (gop, number) = key;
            let take = Take { gop, number, frames: Vec::new(), decodable_until: None, complete: false };
            self.takes.insert(index, take);
        }
        let take = &mut self.takes[index];
        let serial = usize::from(frame.serial);
        if serial >= take.frames.len() {
            take.frames.resize_with(serial + 1, || None);
        }
        let (_, bytes) = take.frames[serial].get_or_insert_with(|| {
            self.bytes += chunk.size;
            (frame, Assembly::new(chunk.size))
        });
        if !bytes.add(chunk) {
            return false;
        }
        take.update_decodable();
        self.furthest = self.furthest.max(Some(frame.time - frame.early));
        if take.complete {
            self.remove(|old| old.gop == frame.gop && old.number < frame.take && in_use != Some((old.gop, old.number)));
        }
        true
    }

    pub fn set_end(&mut self, end: MediaTime) {
        self.end = Some(end);
    }

    pub fn end(&self) -> Option<MediaTime> {
        self.end
    }

    pub fn forget_before(&mut self, gop: u32) {
        if gop > self.oldest {
            self.oldest = gop;
            self.remove(|take| take.gop < gop);
        }
    }

    pub fn take(&self, gop: u32, number: u8) -> Option<&Take> {
        self.takes_of(gop).iter().find(|take| take.number == number)
    }

    /// The take to decode: the newest complete one, or else the newest, or in a `hurry` any that can start.
    pub fn best(&self, gop: u32, hurry: bool) -> Option<&Take> {
        let newest_first = || self.takes_of(gop).iter().rev();
        let candidates = if hurry { usize::MAX } else { 1 };
        newest_first()
            .find(|take| take.complete)
            .or_else(|| newest_first().take(candidates).find(|take| take.has_key()))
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
