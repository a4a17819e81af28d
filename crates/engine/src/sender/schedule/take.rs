//! A take: one transmission of one GOP, cut into chunks. A later take of a GOP replaces an earlier one.

use std::collections::VecDeque;
use std::ops::Range;

use weir_wire::{FrameKind, MAX_GOP_FRAMES, MediaTime, Span, Title, Unit, VideoFrame, is_alternate};

use super::MediaPayload;
use super::encodings::Order;
use super::thin::{Budget, Planned};
use crate::media::{Frame, Segment, is_end_mark};

/// A frame is dropped only if the origin's clock released it this long ago. If the clock itself is behind, the player
/// must receive the late frames to notice that and correct it.
const MIN_WAIT: Span = Span::millis(100);
/// A reference frame up to this late is still sent, since the frames that need it may be in time.
const CATCH_UP: Span = Span::millis(500);
/// An alternate's reference frames are repaired for this long after their GOP, since later GOPs need them.
const CHAIN_REPAIR: Span = Span::millis(4000);
/// A keyframe holds up about this many frames after it.
const RECENT_FRAMES: usize = 15;

pub(super) struct Take {
    pub order: Order,
    pub number: u8,
    /// How many of the frames are in the encoding of the order's head.
    head_frames: usize,
    /// How many frames of the order's own encoding come before the first that is sent.
    skipped: usize,
    /// The part of the GOP that is to be seen; for pre-roll, of the GOP that needs it.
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
        order: Order,
        number: u8,
        shown: Range<MediaTime>,
        (frames, head_frames): (Segment, usize),
        planned: VecDeque<Planned>,
    ) -> Self {
        let remaining = planned.iter().map(|frame| frames[frame.index].data.len()).sum();
        Self {
            order,
            number,
            head_frames,
            skipped: 0,
            shown,
            frames,
            planned,
            serial: 0,
            offset: 0,
            remaining,
            room: None,
        }
    }

    /// Lets the take go on with the frames that its GOP does not have yet, unless it has been thinned.
    pub fn let_grow(&mut self, budget: Budget, skipped: usize, title: &Title, edge: MediaTime) {
        let bytes = budget.bytes.saturating_sub(self.remaining);
        let is_unthinned = self.planned.len() == self.frames.len() || is_alternate(self.order.encoding);
        (self.room, self.skipped) = (is_unthinned.then_some(Budget { bytes, ..budget }), skipped);
        self.settle(title, edge);
    }

    pub fn is_growing(&self) -> bool {
        self.room.is_some()
    }

    /// When the last of its frames so far is shown.
    pub fn latest(&self) -> Option<MediaTime> {
        self.frames.last().map(|frame| frame.time)
    }

    /// Adds the new frames of `segment`, which is its GOP in the order's encoding.
    pub fn grow(&mut self, segment: &Segment, title: &Title, edge: MediaTime) {
        let Some(room) = &mut self.room else { return };
        let known = self.frames.len();
        if segment.len() <= self.skipped + known - self.head_frames {
            return;
        }
        self.frames = match (self.head_frames, self.skipped) {
            (0, 0) => segment.clone(),
            (head, skipped) => self.frames[..head].iter().chain(&segment[skipped..]).cloned().collect(),
        };
        let is_reference = |frame: &Frame| frame.kind != FrameKind::Disposable;
        let mut references = self.frames[..known].iter().filter(|frame| is_reference(frame)).count() as u8;
        for (index, frame) in self.frames.iter().enumerate().take(room.frames.min(MAX_GOP_FRAMES)).skip(known) {
            self.planned.push_back(Planned { index, due: frame.time, references });
            references += u8::from(is_reference(frame));
            self.remaining += frame.data.len();
            room.bytes = room.bytes.saturating_sub(frame.data.len());
        }
        self.settle(title, edge);
    }

    /// Makes the frames so far a head, and goes on in the alternate of `order` from its frame at place `key`.
    pub fn enter(&mut self, order: &Order, key: usize) {
        self.order = Order { head: Some(self.order.encoding), ..*order };
        (self.head_frames, self.skipped) = (self.frames.len(), key);
        self.room = Some(Budget { frames: MAX_GOP_FRAMES, bytes: usize::MAX, showing: None });
    }

    /// Makes every frame due by the `edge`, since those that will need it are not known yet; and stops a full take.
    fn settle(&mut self, title: &Title, edge: MediaTime) {
        let is_alternate = is_alternate(self.order.encoding);
        if is_alternate {
            self.planned.iter_mut().for_each(|frame| frame.due = frame.due.min(edge));
        }
        let whole = self.frames.last().is_some_and(|frame| match is_alternate {
            true => is_end_mark(title, self.order.gop, frame),
            // The last frame of a GOP is one interval before its end, give or take half of one for rounding.
            false => frame.time + title.frame_rate.interval() * 1.5 > self.shown.end,
        });
        self.room = self.room.filter(|room| !whole && room.bytes > 0 && self.frames.len() < room.frames);
    }

    /// When the next frame is needed; `None` once all have gone.
    pub fn due(&self) -> Option<MediaTime> {
        self.planned.front().map(|frame| frame.due)
    }

    /// Of those that have been due in the last while, or are to come.
    pub fn largest_frame(&self) -> usize {
        let next = self.planned.front().map_or(self.frames.len(), |next| next.index);
        self.frames[next.saturating_sub(RECENT_FRAMES)..].iter().map(|frame| frame.data.len()).max().unwrap_or(0)
    }

    /// The bytes still to send.
    pub fn remaining(&self) -> usize {
        self.remaining
    }

    /// The bytes still to send of a frame that has begun.
    pub fn rest_of_frame(&self) -> usize {
        let begun = self.planned.front().filter(|_| self.offset > 0);
        begun.map_or(0, |frame| self.frames[frame.index].data.len() - self.offset)
    }

    /// Whether later frames need the next one. They need an alternate's last frame, which tells that none is missing.
    fn is_needed(&self, frame: &Frame) -> bool {
        frame.kind != FrameKind::Disposable || (self.planned.len() == 1 && is_alternate(self.order.encoding))
    }

    /// Drops the frames that a player at `playhead` cannot use. Counts them, and tells whether they were all the rest.
    pub fn drop_late(&mut self, playhead: MediaTime, clock: MediaTime) -> (u32, bool) {
        let before = self.planned.len();
        while let Some(next) = self.planned.front().filter(|next| clock > next.due + MIN_WAIT) {
            let frame = &self.frames[next.index];
            // Nothing could take the place of a live feed's newest GOP in its lowest rendition.
            let is_last_resort = self.room.is_some() && self.order.rendition == 0;
            let is_too_late = playhead > frame.time.max(self.shown.start) + CATCH_UP && !is_last_resort;
            if playhead >= self.shown.end || is_too_late {
                self.planned.clear();
                self.room = None;
            } else if !self.is_needed(frame) && self.offset == 0 && playhead > frame.time {
                self.remaining -= frame.data.len();
                self.planned.pop_front();
            } else {
                break;
            }
        }
        ((before - self.planned.len()) as u32, before > 0 && self.planned.is_empty())
    }

    /// Adds as much of the next frame as fits, and tells whether that finished it.
    pub fn write(&mut self, payload: &mut MediaPayload, room: usize) -> bool {
        let Some(&Planned { index, due, references }) = self.planned.front() else { return false };
        let frame = &self.frames[index];
        let unit = Unit::Video(VideoFrame {
            gop: self.order.gop,
            take: self.number,
            serial: self.serial,
            references,
            last: self.planned.len() == 1 && self.room.is_none(),
            kind: frame.kind,
            rendition: self.order.head.filter(|_| index < self.head_frames).unwrap_or(self.order.encoding),
            time: frame.time,
            early: frame.time - due,
        });
        let written = payload.add(unit, &frame.data, self.offset, room);
        let chain = if is_alternate(self.order.encoding) { CHAIN_REPAIR } else { Span::ZERO };
        let until = if self.is_needed(frame) { self.shown.end + chain } else { frame.time };
        payload.due = payload.due.min(due);
        payload.add_video(self.order.gop, self.number, until);
        self.remaining -= written;
        self.offset += written;
        let finished = self.offset == frame.data.len();
        if finished {
            self.planned.pop_front();
            (self.serial, self.offset) = (self.serial.wrapping_add(1), 0);
        }
        finished
    }
}
