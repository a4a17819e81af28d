//! Gives decoded frames and samples a constant rate. All times are seconds on the timeline.
//!
//! Nothing is held back to be compared with what follows.

use weir_media::codec::{OPUS_RATE, SAMPLE_RATE};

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
    /// How far the audio has been moved so that its blocks end where Opus packets do, if it has.
    phase: Option<f64>,
}

impl Samples {
    pub fn new(channels: u8) -> Self {
        Self { channels: channels.into(), given: 0, error: 0.0, phase: None }
    }

    /// What to encode for these interleaved samples, which start at `time`.
    pub fn place(&mut self, time: f64, samples: &[i16]) -> Vec<i16> {
        let (ahead, length) = (self.ahead(time), samples.len() / self.channels);
        let samples = &samples[..length * self.channels];
        if ahead.abs() > AUDIO_SLACK || self.given == 0 {
            (self.error, self.phase) = (0.0, None);
            return self.give_moved(samples, self.ahead(time));
        }
        // Blocks as long as Opus packets, as WebRTC's are, would otherwise each wait for a part of the next.
        if self.phase.is_none() && length == OPUS_RATE.seconds as usize {
            let packets = self.given as f64 / length as f64;
            let shift = (packets.round() - packets) / OPUS_RATE.fps();
            self.phase = Some(shift);
            return self.give_moved(samples, shift);
        }
        self.error += (ahead - self.error) * ERROR_GAIN;
        let error = self.error - self.error.clamp(-STAMP_PRECISION, STAMP_PRECISION);
        let factor = 1.0 + (error * STRETCH_GAIN).clamp(-MAX_STRETCH, MAX_STRETCH);
        self.give(stretch(samples, self.channels, (length as f64 * factor).round() as usize))
    }

    /// The silence that lasts until `time`.
    pub fn fill(&mut self, time: f64) -> Vec<i16> {
        let silence = self.silence(self.ahead(time));
        self.phase = self.phase.filter(|_| silence.is_empty());
        self.give(silence)
    }

    fn ahead(&self, time: f64) -> f64 {
        time + self.phase.unwrap_or(0.0) - self.given as f64 / f64::from(SAMPLE_RATE)
    }

    fn count(&self, seconds: f64) -> usize {
        (seconds * f64::from(SAMPLE_RATE)).round() as usize * self.channels
    }

    fn silence(&self, seconds: f64) -> Vec<i16> {
        vec![0; self.count(seconds.min(MAX_SILENCE))]
    }

    /// Moves them later by putting silence first, or earlier by cutting their start.
    fn give_moved(&mut self, samples: &[i16], seconds: f64) -> Vec<i16> {
        self.give([&self.silence(seconds), samples.get(self.count(-seconds)..).unwrap_or_default()].concat())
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_as_long_as_opus_packets_come_to_end_with_them_and_move_by_half_of_one_at_most() {
        for start in [0.0, 0.007, 0.013, 0.495] {
            let mut samples = Samples::new(2);
            for number in 0..100 {
                let given = samples.place(start + f64::from(number) * 0.02, &[1; 1920]);
                assert!(number < 2 || (given.len() == 1920 && samples.given.is_multiple_of(960)), "{start} {number}");
            }
            assert!((samples.given as f64 / 48_000.0 - start - 2.0).abs() <= 0.01, "{start}");
        }
    }
}
