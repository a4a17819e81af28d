//! What a person at the screen would note: pictures, waits and freezes.

use weir_engine::Event;
use weir_wire::{FrameRate, Instant, MediaTime, Span, Speed};

use crate::measure::FREEZE;
use crate::{Action, Shown, Start, ViewerLog};

pub struct Screen {
    frame_interval: Span,
    speed: Speed,
    playing: bool,
    /// After opening or a seek, the first picture is a still: it does not show that the video moves.
    awaits_still: bool,
    /// The engine may draw the picture on screen again: after a reset, or in a better rendition while paused.
    may_redraw: bool,
    /// When the picture last changed, once it moves.
    last_change: Option<Instant>,
    stalled_since: Option<Instant>,
}

impl Screen {
    pub fn new(frame_rate: FrameRate) -> Self {
        Self {
            frame_interval: frame_rate.interval(),
            speed: Speed::NORMAL,
            playing: false,
            awaits_still: true,
            may_redraw: false,
            last_change: None,
            stalled_since: None,
        }
    }

    pub fn act(&mut self, now: Instant, action: Action, log: &mut ViewerLog) {
        match action {
            Action::Play if !self.playing => self.playing = true,
            Action::Seek(_) => {
                self.awaits_still = true;
                log.seeks.push(now);
            }
            Action::Pause | Action::Leave => self.playing = false,
            Action::Speed(speed) => return self.speed = speed,
            Action::Play | Action::Reconnect | Action::Decoder(_) => return,
        }
        self.end_hold(now, log);
        self.end_stall(now, log);
        if self.playing {
            log.starts.push(Start { asked: now, moving: None });
        }
    }

    pub fn handle_reset(&mut self) {
        self.may_redraw = true;
    }

    pub fn handle_event(&mut self, now: Instant, event: &Event, log: &mut ViewerLog) {
        match event {
            Event::Waiting if self.last_change.is_some() => self.stalled_since = self.stalled_since.or(Some(now)),
            Event::Playing => self.end_stall(now, log),
            Event::Ended => {
                self.act(now, Action::Pause, log);
                // Whatever is shown next follows a seek, or a replay.
                self.awaits_still = true;
            }
            _ => {}
        }
    }

    pub fn show(&mut self, now: Instant, time: MediaTime, height: u16, heard: Option<MediaTime>, log: &mut ViewerLog) {
        let is_still = std::mem::take(&mut self.awaits_still);
        let may_redraw = std::mem::take(&mut self.may_redraw) || !self.playing;
        let last = log.shown.last().map(|last| last.time).filter(|_| !is_still);
        if let Some(redrawn) = log.shown.last_mut().filter(|_| may_redraw && last == Some(time)) {
            return redrawn.lines = height;
        }
        if last >= Some(time) {
            log.violation(now, "a picture was shown twice, or out of order", time);
        }
        log.shown.push(Shown { at: now, time, lines: height, behind_sound: heard.map(|heard| heard - time) });
        if self.playing && !is_still {
            self.end_hold(now, log);
            self.last_change = Some(now);
            if let Some(start) = log.starts.last_mut() {
                start.moving.get_or_insert(now);
            }
        }
    }

    fn end_hold(&mut self, now: Instant, log: &mut ViewerLog) {
        // Slow motion holds every picture for long.
        let limit = FREEZE.max(self.speed.real_span(self.frame_interval) * 1.5);
        log.freezes.extend(self.last_change.take().filter(|since| now - *since > limit).map(|since| since..now));
    }

    fn end_stall(&mut self, now: Instant, log: &mut ViewerLog) {
        log.stalls.extend(self.stalled_since.take().map(|since| since..now));
    }
}
