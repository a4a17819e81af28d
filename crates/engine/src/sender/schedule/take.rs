//! A take: one transmission of one GOP in one rendition, cut into chunks. A later take of a GOP replaces an earlier one.

use std::collections::VecDeque;
use std::ops::Range;

use weir_wire::{Chunk, FrameKind, MAX_GOP_FRAMES, MediaTime, Span, Unit, VideoFrame};

use super::MediaPayload;
use super::thin::{Budget, Planned};
use crate::media::Segment;

/// A frame is dropped only if the origin's clock released it this long ago. If the clock itself is behind, the player
/// must receive the late frames to notice that and correct it.
const MIN_WAIT: Span = Span::millis(100);
/// A reference frame up to this late is still sent, since the frames that need it may be in time.
const CATCH_UP: Span = Span::millis(500);

pub(super) struct Take {
    pub gop: u32,
    pub number: u8,
    pub rendition: u8,
    /// The part of the GOP that is to be seen.
    shown: Range<MediaTime>,
    frames: Segment,
    planned: VecDeque<Planned>,
    serial: u8,
    /// How much of the first planned frame has gone.
    offset: usize,
    remaining: usize,
    /// The budget left for the frames that a live GOP has yet to get; `None` once it takes no more.
    room: Option<Budget>,
}

impl Take {
    pub fn new(
        gop: u32,
        number: u8,
        rendition: u8,
        shown: Range<MediaTime>,
        frames: Segment,
        planned: VecDeque<Planned>,
    ) -> Self {
        let remaining = planned.iter().map(|frame| frames[frame.index].data.len()).sum();
        Self { gop, number, rendition, shown, frames, planned, serial: 0, offset: 0, remaining, room: None }
    }

    /// Lets the take go on with the frames that its GOP does not have yet, unless it has already left some out.
    pub fn let_grow(&mut self, budget: Budget, interval: Span) {
        let bytes = budget.bytes.saturating_sub(self.remaining);
        self.room = (self.planned.len() == self.frames.len()).then_some(Budget { bytes, ..budget });
        self.close_if_full(interval);
    }

    pub fn is_growing(&self) -> bool {
        self.room.is_some()
    }

    /// Adds the new frames of its GOP. They are all reference frames.
    pub fn grow(&mut self, frames: Segment, interval: Span) {
        let Some(room) = &mut self.room else { return };
        let fresh = frames.iter().enumerate().take(room.frames.min(MAX_GOP_FRAMES)).skip(self.frames.len());
        for (index, frame) in fresh {
            self.planned.push_back(Planned { index, due: frame.time, references: index as u8 });
            self.remaining += frame.data.len();
            room.bytes = room.bytes.saturating_sub(frame.data.len());
        }
        if frames.len() > self.frames.len() {
            self.frames = frames;
        }
        self.close_if_full(interval);
    }

    fn close_if_full(&mut self, interval: Span) {
        // The last frame of a GOP is one interval before its end, give or take half of one for rounding.
        let whole = self.frames.last().is_some_and(|frame| frame.time + interval * 1.5 > self.shown.end);
        self.room = self.room.filter(|room| !whole && room.bytes > 0 && self.frames.len() < room.frames);
    }

    /// When the next frame is needed; `None` once all have gone.
    pub fn due(&self) -> Option<MediaTime> {
        self.planned.front().map(|frame| frame.due)
    }

    /// The bytes still to send.
    pub fn remaining(&self) -> usize {
        self.remaining
    }

    /// Drops the frames that a player at `playhead` cannot use, and counts them.
    pub fn drop_late(&mut self, playhead: MediaTime, clock: MediaTime) -> u32 {
        let before = self.planned.len();
        while let Some(next) = self.planned.front().filter(|next| clock > next.due + MIN_WAIT) {
            let frame = &self.frames[next.index];
            if playhead >= self.shown.end || playhead > frame.time.max(self.shown.start) + CATCH_UP {
                self.planned.clear();
                self.room = None;
            } else if frame.kind == FrameKind::Disposable && self.offset == 0 && playhead > frame.time {
                self.remaining -= frame.data.len();
                self.planned.pop_front();
            } else {
                break;
            }
        }
        (before - self.planned.len()) as u32
    }

    /// Adds as much of the next frame as fits, and tells whether that finished it.
    pub fn write(&mut self, payload: &mut MediaPayload, room: usize) -> bool {
        let Some(&Planned { index, due, references }) = self.planned.front() else { return false };
        let frame = &self.frames[index];
        let end = frame.data.len().min(self.offset + payload.make_room(room));
        let unit = Unit::Video(VideoFrame {
            gop: self.gop,
            take: self.number,
            serial: self.serial,
            references,
            last: self.planned.len() == 1 && self.room.is_none(),
            kind: frame.kind,
            rendition: self.rendition,
            time: frame.time,
            early: frame.time - due,
        });
        let data = &frame.data[self.offset..end];
        Chunk { unit, size: frame.data.len(), offset: self.offset, data }.encode(&mut payload.body);
        let until = if frame.kind == FrameKind::Disposable { frame.time } else { self.shown.end };
        payload.due = payload.due.min(due);
        payload.add_video(self.gop, self.number, until);
        self.remaining -= data.len();
        self.offset = end;
        let finished = end == frame.data.len();
        if finished {
            self.planned.pop_front();
            (self.serial, self.offset) = (self.serial.wrapping_add(1), 0);
        }
        finished
    }
}
