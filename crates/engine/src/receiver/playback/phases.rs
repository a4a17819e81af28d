//! When the playhead starts, stalls and ends.

use weir_wire::{Instant, MediaTime, Span};

use super::{Phase, Playback, TICK};
use crate::receiver::intent::Intent;
use crate::receiver::playhead::Playhead;
use crate::receiver::{Event, Output, Outputs};

/// After waiting this long at a gap with media beyond it, the player assumes that no repair will come, and skips it.
const HOLE_TIMEOUT: Span = Span::millis(4000);

impl Playback {
    pub(super) fn run_or_stop(
        &mut self,
        now: Instant,
        playable: MediaTime,
        visible: bool,
        intent: &Intent,
        outputs: &mut Outputs,
    ) {
        let (position, was_ready) = (self.position(now), self.phase == Phase::Ready);
        match self.phase {
            Phase::Seeking(_)
                if !(visible && self.display.seeking().is_some()) && self.has_enough(position, playable) =>
            {
                self.phase = Phase::Ready;
                outputs.push_back(Output::Event(Event::Ready));
            }
            Phase::Stalled(_) if self.has_enough(position, playable) => self.phase = Phase::Ready,
            Phase::Seeking(since) | Phase::Stalled(since)
                if now > since + HOLE_TIMEOUT && self.has_gone_past(position) =>
            {
                outputs.extend(matches!(self.phase, Phase::Seeking(_)).then_some(Output::Event(Event::Ready)));
                (self.skip_holes_until, self.phase) =
                    (self.furthest().min(position + self.title.gop.max(TICK)), Phase::Ready);
                return self.run_or_stop(now, self.skip_holes_until, visible, intent, outputs);
            }
            _ => {}
        }
        if self.phase != Phase::Ready {
            return;
        }
        let never_waits = self.sync.never_stalls(intent.latency());
        let end = self.end();
        if !intent.playing {
            self.stop(position, outputs);
        } else if position >= end && (playable >= end || never_waits) {
            self.finish(outputs);
        } else if position >= playable && !never_waits {
            self.stop(playable, outputs);
            self.phase = Phase::Stalled(now);
            self.stalls += 1;
            self.sync.handle_stall();
            outputs.push_back(Output::Event(Event::Waiting));
        } else if !self.is_moving() {
            self.start_with_speaker(now, was_ready, outputs);
        }
    }

    pub(super) fn start(&mut self, now: Instant, position: MediaTime, outputs: &mut Outputs) {
        let speed = self.playhead.speed();
        self.playhead = Playhead::standing_at(position, speed);
        self.playhead.start(now);
        outputs.extend(self.audio.as_ref().map(|_| Output::StartSound { position, speed }));
        outputs.push_back(Output::Event(Event::Playing));
    }

    pub(super) fn finish(&mut self, outputs: &mut Outputs) {
        self.stop(self.end(), outputs);
        self.phase = Phase::Ended;
        outputs.push_back(Output::Event(Event::Ended));
    }

    /// Whether enough is buffered to start or resume. Gaps in the video are ignored, as some are never repaired.
    fn has_enough(&self, position: MediaTime, playable: MediaTime) -> bool {
        let needed = (position + self.sync.needed_to_start(matches!(self.phase, Phase::Stalled(_)))).min(self.end());
        let video = self.buffered_until.max(self.video.furthest(&self.title));
        playable >= needed && video >= needed
    }

    /// Whether the origin has sent more than would be needed, were there no hole.
    fn has_gone_past(&self, position: MediaTime) -> bool {
        let needed = position + self.sync.needed_to_start(true);
        self.furthest() > needed && (self.title.renditions.is_empty() || self.video.furthest(&self.title) > needed)
    }

    /// How far the master track has arrived, ignoring gaps.
    pub(super) fn furthest(&self) -> MediaTime {
        let audio = self.audio.as_ref().map(|audio| audio.horizon(true)).filter(|&(_, ends)| !ends);
        audio.map_or(self.video.furthest(&self.title), |(time, _)| time)
    }

    pub(super) fn stop(&mut self, at: MediaTime, outputs: &mut Outputs) {
        if self.audible_at.take().is_some() || self.is_moving() {
            self.playhead = Playhead::standing_at(at, self.playhead.speed());
            outputs.extend(self.audio.as_ref().map(|_| Output::StopSound));
        }
    }
}
