//! Puts whatever a publisher sends on one timeline from zero, before it is decoded. All times are in seconds.
//!
//! The publisher's timestamps set the pace, so a drifting clock costs no frame. A gap stays a gap, and a jump is closed
//! by the same amount in video and audio.

#[cfg(test)]
mod tests;

/// A timestamp step that exceeds the elapsed wall-clock time by more than this is a discontinuity.
const MAX_STEP: f64 = 1.0;
/// ffmpeg turns timestamps that go back into steps of one tick, which say nothing.
const MIN_STEP: f64 = 0.0002;
/// How far apart the tracks may start.
const MAX_FIRST_SKEW: f64 = 15.0;
/// A track counts as absent up to the other's end once it has been silent for this long, or is this far behind.
const MAX_ABSENCE: f64 = 0.7;
const MAX_SKEW: f64 = 3.0;
/// A track that is late by more than the first figure, for as long as the second, gets a new offset.
const MAX_LATENESS: (f64, f64) = (0.1, 2.0);
/// The length of an audio packet until some have been seen.
const FIRST_AUDIO_LENGTH: f64 = 0.02;

#[derive(Clone, Copy, Default)]
struct Track {
    /// How long a packet lasts, and where the latest one ends.
    length: f64,
    end: f64,
    /// What is added to a timestamp to place it.
    offset: Option<f64>,
    stamp: Option<f64>,
    is_unstamped: bool,
    /// When it last had input: by the wall clock, and by the other track's end.
    heard: f64,
    last_input_at: f64,
    on_time: f64,
}

impl Track {
    /// The time of the packet that is stamped `stamp`.
    fn place(&mut self, now: f64, stamp: f64, other: Option<Track>) -> f64 {
        let ahead = self.ahead(now, stamp, other);
        let time = self.end + ahead;
        self.end = self.end.max(time + self.length);
        time
    }

    /// How far past the track's end that is.
    fn ahead(&mut self, now: f64, stamp: f64, other: Option<Track>) -> f64 {
        let (end, step) = (self.end, self.stamp.replace(stamp).map(|last| stamp - last));
        let silence = now - std::mem::replace(&mut self.heard, now);
        self.last_input_at = other.map_or(end, |other| other.end);
        let was_unstamped = std::mem::replace(&mut self.is_unstamped, step.is_some_and(|step| step.abs() < MIN_STEP));
        if self.is_unstamped {
            return 0.0;
        }
        let is_steady = !was_unstamped && step.is_some_and(|step| (0.0..=MAX_STEP + silence).contains(&step));
        if !is_steady {
            let slack = if step.is_some() { MAX_STEP } else { MAX_FIRST_SKEW };
            let plausible = end - slack..=other.map_or(end, |other| other.end.max(end)) + slack;
            let known = [other.and_then(|other| other.offset), self.offset];
            self.offset = known.into_iter().flatten().find(|offset| plausible.contains(&(stamp + offset)));
        }
        let ahead = stamp + *self.offset.get_or_insert(end - stamp) - end;
        if ahead > -MAX_LATENESS.0 - self.length || step.is_none() {
            self.on_time = now;
        } else if now - self.on_time > MAX_LATENESS.1 {
            self.offset = Some(end - stamp);
            return 0.0;
        }
        ahead
    }

    /// Moves an absent track's end up to that of `other`, and gives that time.
    fn absence(&mut self, now: f64, other: Track) -> Option<f64> {
        // When both tracks stall, as with the publisher's link, neither is absent.
        let is_silent = (now - self.heard).min(other.end - self.last_input_at) > MAX_ABSENCE + 2.0 * self.length;
        let behind = other.end - self.end;
        (behind > 0.0 && (is_silent || behind > MAX_SKEW + self.length)).then(|| {
            self.end = other.end;
            self.end
        })
    }
}

pub(super) struct Timeline {
    video: Option<Track>,
    audio: Option<Track>,
    /// From the last audio packet but one to the last.
    audio_step: f64,
}

impl Timeline {
    pub fn new(fps: Option<f64>, has_audio: bool) -> Self {
        let track = |length| Track { length, ..Track::default() };
        let (video, audio) = (fps.map(|fps| track(1.0 / fps)), has_audio.then(|| track(FIRST_AUDIO_LENGTH)));
        Self { video, audio, audio_step: FIRST_AUDIO_LENGTH }
    }

    /// When the frame that is stamped `stamp` is shown. Frames come in decode order.
    pub fn video(&mut self, now: f64, stamp: f64, is_key: bool) -> Option<f64> {
        let track = self.video.as_mut()?;
        // A B frame is shown before one that came earlier. Up to 16 may follow one another.
        let reach = MAX_STEP.max(16.0 * track.length);
        let is_reordered = !is_key && track.stamp.is_some_and(|latest| (MIN_STEP..reach).contains(&(latest - stamp)));
        Some(match track.offset.filter(|_| is_reordered) {
            Some(offset) => stamp + offset,
            None => track.place(now, stamp, self.audio),
        })
    }

    /// When the audio that is stamped `stamp` starts. The timeline starts with the first video frame.
    pub fn audio(&mut self, now: f64, stamp: f64) -> Option<f64> {
        let track = self.audio.as_mut()?;
        if self.video.is_some_and(|video| video.stamp.is_none()) {
            track.heard = now;
            return None;
        }
        // A packet's length shows only in the stamps. One step may be a gap, so it is the lesser of the last two.
        if let Some(step) = track.stamp.map(|last| stamp - last).filter(|step| (MIN_STEP..MAX_STEP).contains(step)) {
            track.length = step.min(std::mem::replace(&mut self.audio_step, step));
        }
        Some(track.place(now, stamp, self.video))
    }

    /// The times up to which video, and audio, must be made up to keep up with the other.
    pub fn absences(&mut self, now: f64) -> [Option<f64>; 2] {
        let (Some(video), Some(audio)) = (&mut self.video, &mut self.audio) else { return [None; 2] };
        [video.absence(now, *audio), audio.absence(now, *video)]
    }

    /// Where the track that is further on ends.
    pub fn end(&self) -> f64 {
        self.video.iter().chain(&self.audio).map(|track| track.end).fold(0.0, f64::max)
    }
}
