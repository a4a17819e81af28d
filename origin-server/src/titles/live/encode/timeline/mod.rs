//! Puts whatever a publisher sends on one timeline, at a constant rate from zero. All times are in seconds.
//!
//! The publisher's timestamps set the pace, so a drifting clock costs no frame. A gap is filled, and a jump is closed
//! by the same amount in video and audio. Nothing is held back to be compared with what follows.

#[cfg(test)]
mod tests;

use weir_media::codec::SAMPLE_RATE;

/// A timestamp step that exceeds the elapsed wall-clock time by more than this is a discontinuity.
const MAX_STEP: f64 = 1.0;
/// ffmpeg turns timestamps that go back into steps of one tick, which say nothing.
const MIN_STEP: f64 = 0.0002;
/// How far apart the tracks may start.
const MAX_FIRST_SKEW: f64 = 15.0;
/// A track is filled up to the other once it has been absent for this long, or is this far behind.
const MAX_ABSENCE: f64 = 0.7;
const MAX_SKEW: f64 = 3.0;
/// A track that is late by more than the first figure, for as long as the second, gets a new offset.
const MAX_LATENESS: (f64, f64) = (0.1, 2.0);
/// A frame is dropped or repeated when it is this many intervals off its time. Over a half, so jitter does neither.
const FRAME_SLACK: f64 = 0.75;
/// Audio that is this far off its time is cut, or padded with silence. A smaller error is resampled away.
const AUDIO_SLACK: f64 = 0.06;
/// Audio is resampled by `1 + STRETCH_GAIN · error`, at most `MAX_STRETCH` from 1. `error` is the offset in seconds,
/// lowpass-filtered with `ERROR_GAIN`, less a dead band of `STAMP_PRECISION`.
const STRETCH_GAIN: f64 = 0.4;
const STAMP_PRECISION: f64 = 0.003;
const MAX_STRETCH: f64 = 0.02;
const ERROR_GAIN: f64 = 0.1;

#[derive(Clone, Copy, Default)]
struct Track {
    /// Frames or samples a second, and how many have been given out.
    rate: f64,
    given: u64,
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
    fn end(&self) -> f64 {
        self.given as f64 / self.rate
    }

    /// How far past the track's end something stamped `stamp` belongs.
    fn place(&mut self, now: f64, stamp: f64, other: Option<Track>) -> f64 {
        let (end, step) = (self.end(), self.stamp.replace(stamp).map(|last| stamp - last));
        let silence = now - std::mem::replace(&mut self.heard, now);
        self.last_input_at = other.map_or(end, |other| other.end());
        let was_unstamped = std::mem::replace(&mut self.is_unstamped, step.is_some_and(|step| step.abs() < MIN_STEP));
        if self.is_unstamped {
            return 0.0;
        }
        let is_steady = !was_unstamped && step.is_some_and(|step| (0.0..=MAX_STEP + silence).contains(&step));
        if !is_steady {
            let slack = if step.is_some() { MAX_STEP } else { MAX_FIRST_SKEW };
            let plausible = end - slack..=other.map_or(end, |other| other.end().max(end)) + slack;
            let known = [other.and_then(|other| other.offset), self.offset];
            self.offset = known.into_iter().flatten().find(|offset| plausible.contains(&(stamp + offset)));
        }
        let ahead = stamp + *self.offset.get_or_insert(end - stamp) - end;
        if ahead > -MAX_LATENESS.0 - 1.0 / self.rate || step.is_none() {
            self.on_time = now;
        } else if now - self.on_time > MAX_LATENESS.1 {
            self.offset = Some(end - stamp);
            return 0.0;
        }
        ahead
    }

    /// How many frames or samples must be made up for it to keep up with `other`.
    fn fill(&mut self, now: f64, other: Track) -> u64 {
        let (behind, frame) = (other.end() - self.end(), 1.0 / self.rate);
        // When both tracks stall, as with the publisher's link, neither is absent.
        let is_absent = (now - self.heard).min(other.end() - self.last_input_at) > MAX_ABSENCE + 2.0 * frame;
        let missing = if is_absent || behind > MAX_SKEW + frame { (behind * self.rate) as u64 } else { 0 };
        self.given += missing;
        missing
    }
}

pub(super) struct Timeline {
    video: Option<Track>,
    audio: Option<Track>,
    channels: usize,
    audio_error: f64,
}

impl Timeline {
    pub fn new(fps: Option<f64>, channels: Option<u8>) -> Self {
        let track = |rate| Track { rate, ..Track::default() };
        let audio = channels.map(|_| track(SAMPLE_RATE.into()));
        Self { video: fps.map(track), audio, channels: channels.unwrap_or(1).into(), audio_error: 0.0 }
    }

    /// How often the last frame must be repeated first, and whether this one is then shown.
    pub fn video(&mut self, now: f64, stamp: f64) -> (u64, bool) {
        let Some(track) = &mut self.video else { return (0, false) };
        let frames_ahead = track.place(now, stamp, self.audio) * track.rate;
        let (repeats, is_shown) = ((frames_ahead + 1.0 - FRAME_SLACK) as u64, frames_ahead >= -FRAME_SLACK);
        track.given += repeats + u64::from(is_shown);
        (repeats, is_shown)
    }

    /// What to encode for these interleaved samples. The timeline starts with the first video frame.
    pub fn audio(&mut self, now: f64, stamp: f64, samples: &[i16]) -> Vec<i16> {
        let Some(track) = &mut self.audio else { return Vec::new() };
        if self.video.is_some_and(|video| video.given == 0) {
            track.heard = now;
            return Vec::new();
        }
        let (ahead, length) = (track.place(now, stamp, self.video), samples.len() / self.channels);
        let samples = &samples[..length * self.channels];
        let mended = if ahead.abs() > AUDIO_SLACK || track.given == 0 {
            self.audio_error = 0.0;
            let count = |seconds: f64| (seconds * track.rate).round() as usize * self.channels;
            [&vec![0; count(ahead)], samples.get(count(-ahead)..).unwrap_or_default()].concat()
        } else {
            self.audio_error += (ahead - self.audio_error) * ERROR_GAIN;
            let error = self.audio_error - self.audio_error.clamp(-STAMP_PRECISION, STAMP_PRECISION);
            let factor = 1.0 + (error * STRETCH_GAIN).clamp(-MAX_STRETCH, MAX_STRETCH);
            stretch(samples, self.channels, (length as f64 * factor).round() as usize)
        };
        track.given += (mended.len() / self.channels) as u64;
        mended
    }

    /// The repeats of the last frame, and the silence, that keep an absent track up with the other.
    pub fn fill(&mut self, now: f64) -> (u64, Vec<i16>) {
        let (Some(video), Some(audio)) = (&mut self.video, &mut self.audio) else { return (0, Vec::new()) };
        (video.fill(now, *audio), vec![0; audio.fill(now, *video) as usize * self.channels])
    }

    /// Where the track that is further on ends.
    pub fn end(&self) -> f64 {
        self.video.iter().chain(&self.audio).map(Track::end).fold(0.0, f64::max)
    }

    pub fn is_audio_behind(&self) -> bool {
        self.video.zip(self.audio).is_some_and(|(video, audio)| audio.end() < video.end())
    }
}

/// Resamples to `length`. The first and last samples stay, so that blocks still join.
fn stretch(samples: &[i16], channels: usize, length: usize) -> Vec<i16> {
    let given = samples.len() / channels;
    if length == given || length < 2 {
        return samples.into();
    }
    let at = |place: usize, channel| f64::from(samples[place.min(given - 1) * channels + channel]);
    let sample = |index: usize| {
        let (place, channel) = ((index / channels * (given - 1)) as f64 / (length - 1) as f64, index % channels);
        let (before, after) = (at(place as usize, channel), at(place as usize + 1, channel));
        (before + (after - before) * place.fract()).round() as i16
    };
    (0..length * channels).map(sample).collect()
}
