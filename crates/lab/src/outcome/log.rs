//! The record of one viewer.

use std::ops::Range;

use weir_engine::{Event, SenderStats, Stats};
use weir_wire::{FrameKind, Instant, MediaTime, Span};

/// The most violations kept: the first few tell the story.
const MAX_VIOLATIONS: usize = 1000;

/// A picture on the screen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shown {
    /// When it was drawn.
    pub at: Instant,
    /// Its place in the title.
    pub time: MediaTime,
    /// Its height.
    pub lines: u16,
    /// How far the audio was ahead of it, if audio was playing.
    pub behind_sound: Option<Span>,
}

/// A video frame that the origin began to send.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SentFrame {
    /// When its first byte left.
    pub at: Instant,
    /// Its place in the title.
    pub time: MediaTime,
    /// Its rendition.
    pub rendition: u8,
    /// What other frames need of it.
    pub kind: FrameKind,
    /// Its size.
    pub bytes: usize,
    /// When all of it had crossed the link, if it did so without the help of parity.
    pub arrived: Option<Instant>,
}

/// A wait for the picture to move: after joining, a seek, or play.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Start {
    /// When the viewer asked.
    pub asked: Instant,
    /// When the picture moved, if it did.
    pub moving: Option<Instant>,
}

impl Start {
    /// How long the viewer waited.
    pub fn wait(&self) -> Option<Span> {
        self.moving.map(|moving| moving - self.asked)
    }
}

/// Something that the engine must never do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Violation {
    /// When.
    pub at: Instant,
    /// What.
    pub fault: &'static str,
    /// To which frame; zero if to none.
    pub time: MediaTime,
}

/// Both ends' own figures at one moment.
#[derive(Clone, Debug)]
pub struct Sample {
    /// When.
    pub at: Instant,
    /// The origin's, once it has the connection.
    pub sender: Option<SenderStats>,
    /// The player's.
    pub receiver: Stats,
}

/// All that happened to one viewer. Each list is in order of time.
#[derive(Clone, Debug, Default)]
pub struct ViewerLog {
    /// Every picture drawn.
    pub shown: Vec<Shown>,
    /// Every video frame sent.
    pub sent: Vec<SentFrame>,
    /// Joining, and then each seek and each press of play.
    pub starts: Vec<Start>,
    /// When the viewer jumped.
    pub seeks: Vec<Instant>,
    /// Pictures held over 250 ms while playing.
    pub freezes: Vec<Range<Instant>>,
    /// Times when the playhead stood still for want of media.
    pub stalls: Vec<Range<Instant>>,
    /// Times when the sound card ran without audio.
    pub silences: Vec<Range<Instant>>,
    /// What the player told its page.
    pub events: Vec<(Instant, Event)>,
    /// The first thousand violations. A correct engine has none.
    pub violations: Vec<Violation>,
    /// The most decoded pictures held at once.
    pub most_pictures: usize,
    /// Both ends' figures, at the scenario's interval.
    pub samples: Vec<Sample>,
}

impl ViewerLog {
    /// From starting to connect until the picture first moved.
    pub fn first_moving_frame(&self) -> Option<Span> {
        self.starts.first()?.wait()
    }

    pub(crate) fn violation(&mut self, at: Instant, fault: &'static str, time: MediaTime) {
        if self.violations.len() < MAX_VIOLATIONS {
            self.violations.push(Violation { at, fault, time });
        }
    }

    pub(crate) fn silence(&mut self, gap: Range<Instant>) {
        match self.silences.last_mut() {
            Some(last) if last.end >= gap.start => last.end = gap.end,
            _ => self.silences.push(gap),
        }
    }
}
