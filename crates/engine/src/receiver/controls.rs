//! What a viewer can do.

use weir_wire::{Command, Instant, MediaTime, Span, Speed};

use super::intent::Place;
use super::playback::Playback;
use super::{Preferences, Receiver};

impl Receiver {
    /// Plays as soon as there is enough; after the end of a stored title, from its start.
    pub fn play(&mut self, now: Instant) {
        self.intent.playing = true;
        if self.intent.place == Place::Stored && self.playback.as_ref().is_some_and(Playback::has_ended) {
            self.seek(now, MediaTime::ZERO);
        }
        self.handle_timeout(now);
    }

    /// Holds the playhead. The buffer goes on filling.
    pub fn pause(&mut self, now: Instant) {
        self.intent.playing = false;
        if self.playback.as_ref().is_some_and(Playback::is_moving) && self.leave_edge() {
            return self.replan(now);
        }
        self.handle_timeout(now);
        self.command(Command::Pause);
    }

    /// Shows the frame at `to`, and plays on from there unless paused. At or past a live feed's edge, it follows that.
    pub fn seek(&mut self, now: Instant, to: MediaTime) {
        self.start = to;
        let Some(playback) = &mut self.playback else { return };
        playback.forget_seen();
        let (place, to) = playback.locate(now, to, &self.intent);
        self.intent.place = place;
        self.begin_epoch(now, to);
    }

    /// Changes the speed, within the limits of [`Speed`]. At a live edge, only a slower one has an effect.
    pub fn set_speed(&mut self, now: Instant, speed: Speed) {
        let before = self.intent.speed();
        self.intent.speed = speed.clamp(Speed::SLOWEST, Speed::FASTEST);
        if speed < Speed::NORMAL {
            self.leave_edge();
        }
        if self.intent.speed() != before {
            self.replan(now);
        }
    }

    /// Changes what the viewer wants.
    pub fn set_preferences(&mut self, now: Instant, preferences: Preferences) {
        let latency = self.intent.latency();
        self.connection.report_due |= std::mem::replace(&mut self.intent.preferences, preferences) != preferences;
        if latency != self.intent.latency() {
            self.replan(now);
        }
        self.handle_timeout(now);
    }

    /// Sets how long after reaching the origin a live frame is shown. Zero is the least that jitter allows.
    pub fn set_latency_target(&mut self, now: Instant, target: Span) {
        self.intent.target = target.max(Span::ZERO);
        self.handle_timeout(now);
    }

    /// Stops following the live edge, and tells whether it was.
    fn leave_edge(&mut self) -> bool {
        let following = self.intent.is_following();
        if following {
            self.intent.place = Place::Behind;
        }
        following
    }

    /// Starts a new epoch where the playhead is.
    fn replan(&mut self, now: Instant) {
        if self.playback.as_ref().is_some_and(|playback| !playback.has_ended()) {
            self.begin_epoch(now, self.position(now));
        }
    }
}
