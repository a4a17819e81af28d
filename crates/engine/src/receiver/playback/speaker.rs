//! Keeping time with the speaker, which plays each sample some time after it is given it: its lead.

use weir_wire::{Instant, MediaTime, Span};

use super::Playback;
use crate::receiver::{Event, Output, Outputs};

/// Time-stretching reads this far ahead of what it plays.
pub(super) const STRETCH_LEAD: Span = Span::millis(25);
/// A reported lead is capped at this. AirPlay's is 2 s.
const MAX_LEAD: Span = Span::millis(2500);
/// The lead is a decaying maximum. At each report, `lead −= LEAD_DECAY + EXCESS_DECAY · (lead − reported)`.
const LEAD_DECAY: Span = Span::micros(200);
const EXCESS_DECAY: f64 = 0.02;
/// Audio further than this from the playhead has been interrupted. It is restarted there, and the playhead stays.
const MAX_AUDIO_ERROR: Span = Span::millis(250);
/// After a seek or a stall, up to this much audio is skipped so that the video need not wait for the speaker.
const SKIPPABLE: Span = Span::millis(150);

impl Playback {
    pub fn set_audio_lead(&mut self, lead: Span) {
        // A speaker takes audio in batches, so the longest lead of late is the one that counts.
        let lead = (lead + STRETCH_LEAD).clamp(Span::ZERO, MAX_LEAD);
        self.audio_lead = lead.max(self.audio_lead - LEAD_DECAY - (self.audio_lead - lead) * EXCESS_DECAY);
        self.sync.set_lead(self.audio_lead);
    }

    pub fn follow_audio(&mut self, now: Instant, audible: MediaTime, outputs: &mut Outputs) {
        let (position, speed) = (self.position(now), self.playhead.speed());
        if speed.real_span(audible - position).abs() <= MAX_AUDIO_ERROR {
            self.playhead.follow(now, audible);
        } else if self.is_moving() {
            outputs.push_back(Output::StartSound { position, speed });
        }
    }

    /// Starts the audio, and the playhead once that can be heard. It is called until the playhead moves.
    pub(super) fn start_with_speaker(&mut self, now: Instant, after_pause: bool, outputs: &mut Outputs) {
        let (position, speed) = (self.position(now), self.playhead.speed());
        let wait = if after_pause { self.audio_lead } else { self.audio_lead - SKIPPABLE };
        match self.audible_at {
            None if self.audio.is_none() || wait <= Span::ZERO => self.start(now, position, outputs),
            None => {
                self.audible_at = Some(now + wait);
                outputs.push_back(Output::StartSound { position: position - speed.media_span(wait), speed });
            }
            Some(audible_at) if now >= audible_at => {
                self.audible_at = None;
                self.playhead.start(audible_at);
                outputs.push_back(Output::Event(Event::Playing));
            }
            Some(_) => {}
        }
    }
}
