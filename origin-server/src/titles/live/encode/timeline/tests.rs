use proptest::collection::vec;
use proptest::prelude::*;

use weir_media::codec::SAMPLE_RATE;

use super::super::cadence::{Frames, Samples};
use super::*;

const FPS: f64 = 25.0;
const BLOCK: usize = 1920;

/// A publisher that sends a video and a block of audio at each tick. Every sample holds its tick's number.
struct Story {
    timeline: Timeline,
    cadence: (Frames, Samples),
    tick: i16,
    /// The tick that each frame of the timeline shows, and each sample.
    video: Vec<i16>,
    audio: Vec<i16>,
}

impl Story {
    fn new() -> Self {
        let cadence = (Frames::new(FPS, 0), Samples::new(1));
        Self { timeline: Timeline::new(Some(FPS), true), cadence, tick: 0, video: Vec::new(), audio: Vec::new() }
    }

    /// `stamps` gives the timestamps of the video and the audio, where they are sent, from the true time.
    fn run(&mut self, seconds: f64, samples: usize, stamps: impl Fn(f64) -> [Option<f64>; 2]) {
        for _ in 0..(seconds * FPS) as usize {
            let now = f64::from(self.tick) / FPS;
            self.tick += 1;
            let [video, audio] = stamps(now);
            if let Some(time) = video.and_then(|stamp| self.timeline.video(now, stamp, true)) {
                let (repeats, is_shown) = self.cadence.0.place(time);
                self.repeat(repeats);
                self.video.extend(is_shown.then_some(self.tick));
            }
            if let Some(time) = audio.and_then(|stamp| self.timeline.audio(now, stamp)) {
                self.audio.extend(self.cadence.1.place(time, &vec![self.tick; samples]));
            }
            let [video, audio] = self.timeline.absences(now).map(Option::unwrap_or_default);
            let (repeats, silence) = (self.cadence.0.fill(video), self.cadence.1.fill(audio));
            self.repeat(repeats);
            self.audio.extend(silence);
        }
    }

    fn repeat(&mut self, times: u64) {
        self.video.extend(vec![self.video.last().copied().unwrap_or(0); times as usize]);
    }

    /// The timeline is as long as the story, and ends with the newest video and its own audio.
    fn is_in_step(&self) -> bool {
        let frame = self.video.len() - 5;
        let (seen, heard) = (self.video[frame], self.audio.get(frame * BLOCK + BLOCK / 2));
        self.video.len().abs_diff(self.tick as usize) <= 1
            && self.tick - seen <= 6
            && heard.is_some_and(|heard| heard.abs_diff(seen) <= 1)
    }
}

#[derive(Clone, Copy, Debug)]
enum Mishap {
    Jump(f64),
    /// The timestamps went back, and ffmpeg holds them still.
    Stuck,
    NoAudio,
    NoVideo,
    Nothing,
}

#[test]
fn a_steady_feed_passes_untouched_despite_coarse_timestamps() {
    let mut story = Story::new();
    story.run(20.0, BLOCK, |time| {
        [Some(7.0 + time + 0.015 * (time * 40.0).sin()), Some(7.0 + time + 0.001 * time.sin())]
    });
    assert!(story.video.iter().copied().eq(1..=500));
    assert!(story.audio.iter().copied().eq((1..=500).flat_map(|tick| [tick; BLOCK])));
}

#[test]
fn b_frames_keep_their_order_across_a_jump() {
    let mut timeline = Timeline::new(Some(FPS), false);
    let stamped = [100.0, 7.0].into_iter().flat_map(|start| [0, 4, 2, 1, 3].map(|place| (start, place)));
    let times = stamped.map(|(start, place)| timeline.video(0.0, start + f64::from(place) / FPS, place == 0).unwrap());
    assert!(times.map(|time| (time * FPS).round() as u8).eq([0, 4, 2, 1, 3, 5, 9, 7, 6, 8]));
}

#[test]
fn an_audio_clock_that_drifts_is_followed_without_a_gap() {
    for samples in [BLOCK - 10, BLOCK + 10] {
        let mut story = Story::new();
        story.run(120.0, samples, |time| [Some(time); 2]);
        assert!(story.is_in_step() && !story.audio.contains(&0));
    }
}

#[test]
fn audio_that_comes_back_late_for_good_is_heard_again() {
    let mut story = Story::new();
    story.run(2.0, BLOCK, |time| [Some(time); 2]);
    story.run(4.0, BLOCK, |time| [Some(time), None]);
    story.run(4.0, BLOCK, |time| [Some(time), Some(time - 4.0)]);
    assert_eq!(story.audio.last(), Some(&story.tick));
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn video_and_audio_are_in_step_after_any_mishaps(mishaps in vec((prop_oneof![
        (5.0..1e5).prop_map(Mishap::Jump), (-1e5..-5.0).prop_map(Mishap::Jump),
        Just(Mishap::Stuck), Just(Mishap::NoAudio), Just(Mishap::NoVideo), Just(Mishap::Nothing),
    ], 0.1..4.0), 1..5)) {
        let (mut story, mut offset) = (Story::new(), 0.0);
        story.run(1.0, BLOCK, |time| [Some(time); 2]);
        for (mishap, seconds) in mishaps {
            offset += if let Mishap::Jump(step) = mishap { step } else { 0.0 };
            let last = f64::from(story.tick - 1) / FPS + offset;
            story.run(seconds, BLOCK, |time| match mishap {
                Mishap::Jump(_) => [Some(time + offset); 2],
                Mishap::Stuck => [Some(last); 2],
                Mishap::NoAudio => [Some(time + offset), None],
                Mishap::NoVideo => [None, Some(time + offset)],
                Mishap::Nothing => [None; 2],
            });
            story.run(1.0, BLOCK, |time| [Some(time + offset); 2]);
            prop_assert!(story.is_in_step(), "after {mishap:?}");
        }
    }

    #[test]
    fn no_timestamps_make_the_tracks_part_or_run_away(stamps in vec((-5.0..5.0, prop_oneof![-5.0..5.0, -1e9..1e9]), 1..40)) {
        let mut story = Story::new();
        for &(video, audio) in &stamps {
            story.run(1.0 / FPS, BLOCK, |_| [Some(video), Some(audio)]);
            let (seen, heard) = (story.video.len() as f64 / FPS, story.audio.len() as f64 / f64::from(SAMPLE_RATE));
            prop_assert!((seen - heard).abs() <= MAX_SKEW + 0.1);
            prop_assert!(seen <= MAX_FIRST_SKEW + f64::from(story.tick) * 2.0 * (MAX_STEP + 0.1));
        }
    }
}
