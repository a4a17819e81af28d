//! Gives decoded frames and samples a constant rate. All times are seconds on the timeline.
//!
//! Nothing is held back to be compared with what follows.

use weir_media::codec::SAMPLE_RATE;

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
/// The most silence that is made at once.
const MAX_SILENCE: f64 = 30.0;

pub(super) struct Frames {
    fps: f64,
    /// The number of the frame that is given next.
    next: u64,
}

impl Frames {
    pub fn new(fps: f64, first: u64) -> Self {
        Self { fps, next: first }
    }

    /// How often the last frame must be repeated first, and whether the one for `time` is then shown.
    pub fn place(&mut self, time: f64) -> (u64, bool) {
        let ahead = time * self.fps - self.next as f64;
        let (repeats, is_shown) = ((ahead + 1.0 - FRAME_SLACK) as u64, ahead >= -FRAME_SLACK);
        self.next += repeats + u64::from(is_shown);
        (repeats, is_shown)
    }

    /// How often the last frame must be repeated to last until `time`.
    pub fn fill(&mut self, time: f64) -> u64 {
        let repeats = ((time * self.fps) as u64).saturating_sub(self.next);
        self.next += repeats;
        repeats
    }
}

pub(super) struct Samples {
    channels: usize,
    /// Of each channel.
    given: u64,
    error: f64,
}

impl Samples {
    pub fn new(channels: u8) -> Self {
        Self { channels: channels.into(), given: 0, error: 0.0 }
    }

    /// What to encode for these interleaved samples, which start at `time`.
    pub fn place(&mut self, time: f64, samples: &[i16]) -> Vec<i16> {
        let (ahead, length) = (self.ahead(time), samples.len() / self.channels);
        let samples = &samples[..length * self.channels];
        if ahead.abs() > AUDIO_SLACK || self.given == 0 {
            self.error = 0.0;
            return self.give([&self.silence(ahead), samples.get(self.count(-ahead)..).unwrap_or_default()].concat());
        }
        self.error += (ahead - self.error) * ERROR_GAIN;
        let error = self.error - self.error.clamp(-STAMP_PRECISION, STAMP_PRECISION);
        let factor = 1.0 + (error * STRETCH_GAIN).clamp(-MAX_STRETCH, MAX_STRETCH);
        self.give(stretch(samples, self.channels, (length as f64 * factor).round() as usize))
    }

    /// The silence that lasts until `time`.
    pub fn fill(&mut self, time: f64) -> Vec<i16> {
        self.give(self.silence(self.ahead(time)))
    }

    fn ahead(&self, time: f64) -> f64 {
        time - self.given as f64 / f64::from(SAMPLE_RATE)
    }

    fn count(&self, seconds: f64) -> usize {
        (seconds * f64::from(SAMPLE_RATE)).round() as usize * self.channels
    }

    fn silence(&self, seconds: f64) -> Vec<i16> {
        vec![0; self.count(seconds.min(MAX_SILENCE))]
    }

    fn give(&mut self, samples: Vec<i16>) -> Vec<i16> {
        self.given += (samples.len() / self.channels) as u64;
        samples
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
