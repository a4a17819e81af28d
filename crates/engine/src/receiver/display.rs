//! Takes frames from the buffer through the decoder to the screen.
//!
//! A frame is decoded only after all of its references, so a damaged picture is never shown. A hole is waited for
//! until the frame behind it is needed. Where an alternate's GOP needs earlier ones that the decoder has not had, the
//! cursor goes back to their keyframe, and those pictures are not shown.

use std::collections::VecDeque;

use weir_wire::{FrameKind, Instant, MediaTime, Span, Speed, Title, VideoFrame, is_alternate};

use super::cursor::{Cursor, Rewound};
use super::decoder::{Decoder, MAX_HELD};
use super::take::Take;
use super::video_buffer::VideoBuffer;
use super::{Output, Outputs};
use crate::timeline::{self, ROUNDING};

/// The most pictures in the decoder and waiting for the screen: decoders stall at about ten.
const MAX_OUTSTANDING: usize = 8;
/// A decoder with no output for `SILENCE` is taken to be waiting for more input, and gets up to `MAX_HELD_BACK` frames.
const SILENCE: Span = Span::millis(150);
const MAX_HELD_BACK: usize = 20;
/// A slow decoder must also have been silent for this many times its cost for a frame.
const SILENT_FRAMES: f64 = 3.0;
/// A take is not begun earlier than this, so that the origin may still replace it.
const BINDING_LEAD: Span = Span::millis(300);
/// A hole is given up this long before the frame behind it is due.
const GIVE_UP: Span = Span::millis(50);
/// While it goes through hidden frames, the decoder may hold this many, whatever waits for the screen.
const MAX_HIDDEN: usize = 4;
/// An alternate's late GOPs are waited for this far behind the playhead, since the coming ones need them.
const MAX_CATCH_UP_GOPS: u32 = 2;
/// A picture may be drawn this much early, which saves a timer.
const EARLY: Span = Span::millis(3);

/// The playhead, at one moment.
#[derive(Clone, Copy)]
pub(super) struct PlayheadSnapshot {
    pub now: Instant,
    pub position: MediaTime,
    pub speed: Speed,
    pub moving: bool,
}

impl PlayheadSnapshot {
    /// Whether a moving playhead is within `lead`, in real time, of `time`, or past it.
    fn nears(&self, time: MediaTime, lead: Span) -> bool {
        self.moving && time <= self.position + self.speed.media_span(lead)
    }
}

/// Frames that arrived whole.
#[derive(Clone, Copy, Default)]
pub(super) struct FrameCounts {
    pub shown: u32,
    /// Left out because the decoder or the screen could not keep up.
    pub shed: u32,
    /// Left out because they, or frames that they need, came too late.
    pub late: u32,
    /// Given to a busy decoder after they were due, since an alternate's later frames need them.
    pub behind: u32,
}

#[derive(Default)]
pub(super) struct Display {
    cursor: Cursor,
    pub decoder: Decoder,
    /// The time and encoding of decoded pictures, in order.
    decoded: VecDeque<(MediaTime, u8)>,
    /// The moment whose picture is to be shown first, until it has been.
    seeking: Option<MediaTime>,
    /// An alternate's frames may be far apart, so the last one before that moment is kept until the next is known.
    before_target: Option<(MediaTime, u8)>,
    /// The encoding of the last keyframe that the decoder had.
    pub decoding: Option<u8>,
    /// The take that the first picture came from.
    first_take: Option<(u32, u8)>,
    /// Pictures up to this one have been seen, and are not drawn again.
    seen: Option<MediaTime>,
    /// The picture on screen is being decoded again from a better take.
    redrawing: bool,
    /// Of the picture on screen.
    pub encoding: Option<u8>,
    pub counts: FrameCounts,
}

impl Display {
    /// Starts over at `position`, after the shell has dropped every picture.
    pub fn restart(&mut self, title: &Title, position: MediaTime) {
        self.decoder.clear();
        self.decoded.clear();
        self.before_target = None;
        self.aim(title, position);
    }

    /// Restarts video decoding at `position` without an [`Output::Reset`], which would drop the audio too.
    pub fn redo(&mut self, title: &Title, position: MediaTime, outputs: &mut Outputs) {
        self.decoder.abandon(outputs);
        outputs.extend(self.decoded.drain(..).chain(self.before_target.take()).map(|(time, _)| Output::Discard(time)));
        self.aim(title, position);
    }

    /// As [`Self::redo`], and draws the picture on screen again unless the playhead moves first.
    pub fn redraw_paused(&mut self, title: &Title, position: MediaTime, outputs: &mut Outputs) {
        self.redo(title, position, outputs);
        self.redrawing = true;
    }

    fn aim(&mut self, title: &Title, position: MediaTime) {
        self.cursor = Cursor::at(timeline::first_gop(title, position));
        (self.seeking, self.first_take, self.redrawing) = (Some(position), None, false);
    }

    /// Lets the next picture be one that has been seen already.
    pub fn forget_seen(&mut self) {
        self.seen = None;
    }

    pub fn seeking(&self) -> Option<MediaTime> {
        self.seeking
    }

    /// The take that is being decoded.
    pub fn in_use(&self) -> Option<(u32, u8)> {
        self.cursor.take.map(|take| (self.cursor.gop, take))
    }

    /// Whether the picture for `position` came from a take that a complete one has since replaced.
    pub fn is_outdated(&self, title: &Title, position: MediaTime, video: &VideoBuffer) -> bool {
        let gop = timeline::first_gop(title, position);
        let used = [self.first_take, self.in_use()].into_iter().flatten().find(|take| take.0 == gop);
        used.zip(video.best(gop, false)).is_some_and(|((_, used), best)| best.is_complete() && best.number > used)
    }

    /// When the next picture is to be drawn.
    pub fn next_frame(&self) -> Option<MediaTime> {
        self.decoded.front().map(|frame| frame.0)
    }

    pub fn handle_decoded(&mut self, now: Instant, title: &Title, time: MediaTime, outputs: &mut Outputs) {
        let Some(encoding) = self.decoder.accept(now, time) else { return outputs.push_back(Output::Discard(time)) };
        let is_past_target = self.seeking.is_some_and(|position| time > position + ROUNDING);
        match self.before_target.take() {
            Some(before) if is_past_target => self.decoded.push_back(before),
            before => outputs.extend(before.map(|(time, _)| Output::Discard(time))),
        }
        match self.is_preroll(title, time) {
            true if is_alternate(encoding) => self.before_target = Some((time, encoding)),
            true => outputs.push_back(Output::Discard(time)),
            false => self.decoded.push_back((time, encoding)),
        }
    }

    /// Draws the newest picture that is due, and tells whether there was one.
    pub fn show(&mut self, playhead: PlayheadSnapshot, outputs: &mut Outputs) -> bool {
        let due = self.decoded.iter().take_while(|frame| playhead.nears(frame.0, EARLY)).count();
        let first = usize::from(self.seeking.is_some() && !playhead.moving && !self.decoded.is_empty());
        let Some(overtaken) = due.max(first).checked_sub(1) else { return false };
        outputs.extend(self.decoded.drain(..overtaken).map(|(time, _)| Output::Discard(time)));
        self.counts.shed += if self.seeking.take().is_some() { 0 } else { overtaken as u32 };
        let Some((time, encoding)) = self.decoded.pop_front() else { return false };
        // Another encoding may time the same picture a little differently, as Matroska's whole milliseconds do.
        let is_same = self.seen <= Some(time + ROUNDING);
        let redraw = std::mem::take(&mut self.redrawing) && !playhead.moving && is_same;
        if self.seen >= Some(time - ROUNDING) && !redraw {
            outputs.push_back(Output::Discard(time));
            return false;
        }
        outputs.push_back(Output::Show(time));
        (self.seen, self.encoding) = (Some(time), Some(encoding));
        self.counts.shown += 1;
        true
    }

    /// Gives the decoder all that it should have by now.
    pub fn feed(&mut self, playhead: PlayheadSnapshot, title: &Title, video: &VideoBuffer, outputs: &mut Outputs) {
        let reached = title.gop_at(playhead.position);
        if playhead.moving && reached > self.cursor.shown_gop() && !self.leads_to(reached, video) {
            self.leave_for(reached, video);
        }
        // At a live edge, frames are still arriving when a stored title's would be overdue.
        let deadline_lead = if title.live { Span::ZERO } else { GIVE_UP };
        while self.has_room(playhead.now) {
            let Some(take) = self.bind(playhead, title, video) else {
                // Until a keyframe follows them, the last pictures of a GOP stay in the decoder.
                let needed = self.decoder.earliest().is_some_and(|time| playhead.nears(time, deadline_lead));
                let start = title.gop_start(self.cursor.gop) + title.frame_rate.interval() * 0.5;
                // A flush would end an alternate's chain, whose next frames push those pictures out anyway.
                let goes_on = self.cursor.open.is_some() && video.end().is_none_or(|end| start < end);
                if (needed || self.seeking.is_some()) && !goes_on {
                    self.decoder.flush(outputs);
                    self.cursor.open = None;
                    self.decoded.extend(self.before_target.take_if(|_| self.decoder.len() == 0));
                }
                let next = self.cursor.shown_gop().saturating_add(1);
                if playhead.nears(title.gop_start(next), GIVE_UP) && video.best(next, true).is_some() {
                    self.leave_for(next, video);
                    continue;
                }
                return;
            };
            let Cursor { gop, serial, references, rewound, .. } = self.cursor;
            let next = take.whole_frames(serial).next().filter(|(frame, _)| {
                let hole = usize::from(frame.serial) > serial && rewound.is_none();
                frame.references == references && (!hole || playhead.nears(frame.time - frame.early, GIVE_UP))
            });
            match next {
                Some((frame, data)) => self.pass(playhead, title, take, (frame, data), outputs),
                None if playhead.nears(title.gop_start(gop.saturating_add(1)), deadline_lead)
                    && (!take.has_alternate || video.best(gop.saturating_add(1), true).is_some()) =>
                {
                    self.leave_for(gop.saturating_add(1), video);
                }
                None if self.decoded.is_empty()
                    && video.best(gop, false).is_some_and(|best| best.number > take.number) =>
                {
                    // The origin has abandoned this take for a newer one. A live picture moves while that catches up.
                    let from = self.seen.filter(|_| title.live && playhead.moving).unwrap_or(playhead.position);
                    self.redo(title, from.min(playhead.position).max(title.gop_start(gop)), outputs);
                }
                None => return,
            }
        }
    }

    /// Whether the way to `gop` leads through the frames at the cursor, however late they are.
    fn leads_to(&self, gop: u32, video: &VideoBuffer) -> bool {
        match video.best(gop, true) {
            Some(take) => video.chain_start(take).is_some_and(|start| {
                let is_begun = self.cursor.open.is_some() || self.cursor.take.is_some();
                start.gop <= self.cursor.gop && is_begun && self.decoding == take.links.continues
            }),
            None => self.decoding.is_some_and(is_alternate) && gop <= self.cursor.gop + MAX_CATCH_UP_GOPS,
        }
    }

    fn has_room(&self, now: Instant) -> bool {
        let held_back =
            self.decoded.is_empty() && self.decoder.silence(now) > SILENCE.max(self.decoder.cost() * SILENT_FRAMES);
        // Hidden pictures are freed as they come out, so they may pass those that wait for the screen.
        let is_hidden = self.cursor.rewound.is_some() && self.decoder.len() < MAX_HIDDEN;
        is_hidden || self.decoder.len() + self.decoded.len() < if held_back { MAX_HELD_BACK } else { MAX_OUTSTANDING }
    }

    /// The cursor's take, which is chosen when its GOP draws near.
    fn bind<'a>(&mut self, playhead: PlayheadSnapshot, title: &Title, video: &'a VideoBuffer) -> Option<&'a Take> {
        let Cursor { gop, open, .. } = self.cursor;
        if let Some(number) = self.cursor.take {
            return video.take(gop, number);
        }
        if self.cursor.rewound.is_some() {
            let take = video.leading_on(gop, open?)?;
            self.cursor.take = Some(take.number);
            return Some(take);
        }
        let start = title.gop_start(gop);
        let lead = playhead.speed.media_span(BINDING_LEAD.max(self.decoder.delay()));
        let take = video.best(gop, playhead.nears(start, GIVE_UP))?;
        let is_held = open.is_some()
            && self.decoded.is_empty()
            && self.decoder.earliest().is_some_and(|time| time <= playhead.position + lead);
        if start > playhead.position + lead && self.seeking.is_none() && !is_held {
            return None;
        }
        self.first_take = self.first_take.or(Some((gop, take.number)));
        if take.links.continues.is_none_or(|encoding| open == Some(encoding)) {
            self.cursor.take = Some(take.number);
            return Some(take);
        }
        // The first picture may lie in an earlier GOP, if frames are far apart.
        let shown_from = if self.seeking.is_some() && self.decoder.earliest().is_none() {
            MediaTime::ZERO
        } else {
            start - title.frame_rate.interval() * 0.5
        };
        let first = video.chain_start(take)?;
        self.cursor = Cursor::rewound_to(first, Rewound { gop, shown_from })?;
        Some(first)
    }

    /// Decodes a frame, or leaves it out if nothing needs it and it would not be seen.
    fn pass(
        &mut self,
        playhead: PlayheadSnapshot,
        title: &Title,
        take: &Take,
        (frame, data): (&VideoFrame, &[u8]),
        outputs: &mut Outputs,
    ) {
        let half_frame = title.frame_rate.interval() * 0.5;
        let shown_from = self.cursor.rewound.map(|rewound| rewound.shown_from);
        let is_shown = shown_from.is_none_or(|from| frame.time >= from);
        let is_late = playhead.nears(frame.time, -half_frame);
        if frame.kind == FrameKind::Key {
            let before = self.decoding.replace(frame.rendition).filter(|&before| before != frame.rendition);
            if shown_from.is_some() || before.is_some_and(|before| is_alternate(before.max(frame.rendition))) {
                self.supersede((frame.time - half_frame).max(shown_from.unwrap_or(MediaTime::ZERO)), outputs);
            }
        }
        // An alternate's last picture before the target may lie well before it.
        let margin = if take.has_alternate && !playhead.moving { title.gop } else { Span::ZERO };
        // However late it is, it is better than a frozen picture.
        let is_newest_live = || title.live && take.whole_frames(usize::from(frame.serial) + 1).next().is_none();
        match frame.kind {
            FrameKind::Disposable if data.is_empty() || !is_shown || self.is_preroll(title, frame.time + margin) => {}
            FrameKind::Disposable if is_late && !is_newest_live() => self.counts.late += 1,
            FrameKind::Disposable
                if self.decoder.len() > MAX_HELD
                    && playhead.nears(frame.time, self.decoder.delay())
                    && !self.decoder.has_hidden() =>
            {
                self.counts.shed += 1;
            }
            _ => {
                let is_in_step = shown_from.is_none() && self.seeking.is_none() && self.decoder.len() > MAX_HELD;
                self.counts.behind += u32::from(is_late && is_in_step && take.has_alternate && take.is_complete());
                self.decoder.feed(playhead.now, frame, data, is_shown, outputs);
            }
        }
        self.cursor.pass(frame);
    }

    /// Drops the pictures from `time` on, which the encoding before a switch had to decode for its earlier ones.
    fn supersede(&mut self, time: MediaTime, outputs: &mut Outputs) {
        self.decoder.supersede(time);
        let kept = self.decoded.iter().take_while(|frame| frame.0 < time).count();
        outputs.extend(self.decoded.drain(kept..).map(|(time, _)| Output::Discard(time)));
    }

    /// Gives up the rest of the current take.
    fn leave_for(&mut self, gop: u32, video: &VideoBuffer) {
        if let Some(take) = self.in_use().and_then(|(gop, number)| video.take(gop, number)) {
            let count = if take.is_complete() { &mut self.counts.shed } else { &mut self.counts.late };
            *count += take.whole_frames(self.cursor.serial).count() as u32;
        }
        self.cursor = Cursor::at(gop);
    }

    /// Whether the frame at `time` is decoded only for the sake of the first picture.
    fn is_preroll(&self, title: &Title, time: MediaTime) -> bool {
        self.seeking.is_some_and(|position| time + title.frame_rate.interval() <= position + ROUNDING)
    }
}
