//! What the origin believes about the player.

use weir_wire::{AlternateSet, Choices, Decision, Feedback, Instant, MediaTime, Playout, Quality, Span, Speed};

use super::schedule::Epoch;
use super::stalls::StallTracker;

/// The playhead is assumed to run on until the next report is overdue, within these bounds. Beyond that it may well
/// have stalled.
const MIN_EXTRAPOLATION: Span = Span::millis(300);
const MAX_EXTRAPOLATION: Span = Span::millis(700);
/// A report is overdue after this multiple of the last interval between reports.
const OVERDUE: f64 = 1.2;
/// A player that is silent for this long is sent no padding.
const SILENCE: Span = Span::millis(1500);
/// The largest buffer that a player may claim.
const MAX_ROOM: Span = Span::millis(150_000);
/// The longest spell that a player may ask for.
const MAX_SPELL: Span = Span::millis(8000);

pub(super) struct Viewer {
    pub playout: Playout,
    pub quality: Quality,
    pub accepted: AlternateSet,
    /// It wants to choose renditions, and what it has chosen in this epoch.
    pub decides: bool,
    pub decision: Option<Decision>,
    /// How far apart it wants its media; zero for an even flow. It may be that much longer between its reports.
    pub spell: Span,
    /// Paused by the viewer, as opposed to stalled.
    pub paused: bool,
    pub stalls: StallTracker,
    speed: Speed,
    reported_at: Instant,
    extrapolation: Span,
    newest_report: u32,
}

impl Viewer {
    pub fn new(now: Instant, epoch: &Epoch, rendition: u8) -> Self {
        let mut viewer = Self {
            playout: Playout::default(),
            quality: Quality { rendition, ..Quality::default() },
            accepted: AlternateSet::default(),
            decides: false,
            decision: None,
            spell: Span::ZERO,
            paused: false,
            stalls: StallTracker::new(now),
            speed: epoch.speed,
            reported_at: now,
            extrapolation: MIN_EXTRAPOLATION,
            newest_report: 0,
        };
        viewer.begin(now, epoch);
        viewer
    }

    pub fn restart(&mut self, now: Instant, epoch: &Epoch) {
        self.stalls.on_pause_or_seek();
        self.begin(now, epoch);
    }

    fn begin(&mut self, now: Instant, epoch: &Epoch) {
        self.playout = Playout { position: epoch.start, moving: false, room: epoch.first_lead() };
        (self.quality.delivery, self.decision, self.spell) = (None, None, Span::ZERO);
        (self.speed, self.paused, self.reported_at) = (epoch.speed, false, now);
    }

    /// Whether feedback with this number is newer than all before it.
    pub fn accept(&mut self, number: u32) -> bool {
        let newer = number > self.newest_report;
        self.newest_report = self.newest_report.max(number);
        newer
    }

    pub fn update(&mut self, now: Instant, feedback: &Feedback, choices: &Choices) {
        (self.decision, self.spell) = (choices.decision, choices.spell.clamp(Span::ZERO, MAX_SPELL));
        self.playout = Playout { room: feedback.playout.room.min(MAX_ROOM), ..feedback.playout };
        self.quality = feedback.quality;
        self.paused &= !feedback.playout.moving;
        self.stalls.report(now, feedback.playout.moving);
        self.extrapolation = ((now - self.reported_at) * OVERDUE).clamp(MIN_EXTRAPOLATION, MAX_EXTRAPOLATION);
        self.reported_at = now;
    }

    pub fn pause(&mut self) {
        (self.paused, self.playout.moving) = (true, false);
        self.stalls.on_pause_or_seek();
    }

    pub fn is_listening(&self, now: Instant) -> bool {
        self.newest_report > 0 && now < self.reported_at + SILENCE + self.spell
    }

    /// Where the playhead will be when a packet sent now arrives.
    pub fn position_on_arrival(&self, now: Instant, rtt: Span) -> MediaTime {
        let elapsed =
            if self.playout.moving { (now - self.reported_at).min(self.extrapolation) + rtt } else { Span::ZERO };
        self.playout.position + self.speed.media_span(elapsed)
    }

    /// Where the player's buffer ends.
    pub fn limit(&self) -> MediaTime {
        self.playout.position + self.playout.room
    }
}
