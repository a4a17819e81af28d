//! Takes decoded video and audio through the timeline to their encoders.

use std::time::{Duration, Instant};

use bytes::Bytes;
use tokio::sync::mpsc::{Receiver, Sender};
use tokio::time::{sleep, timeout};
use weir_ffmpeg::feed::Plan;
use weir_ffmpeg::nut::Packet;

use super::input::Arrival;
use super::load::Load;
use super::timeline::Timeline;
use super::{Failure, audio, video};

/// How long the decoder may give nothing that can be used. A silent publisher is noticed sooner.
const MAX_STALL: Duration = Duration::from_secs(20);
/// A feed that comes faster than it plays, such as a file, is held to this speed once it is this many seconds ahead.
const MAX_SPEED: f64 = 1.02;
const MAX_LEAD: f64 = 3.0;
/// After this many strained periods in a row, there was no rung left to shed.
const PERIODS_BEFORE_WARNING: u32 = 5;

pub(super) struct Retimer<'a> {
    pub name: &'a str,
    pub plan: &'a Plan,
    pub arrival: &'a Arrival,
    pub load: &'a Load,
    pub video: Sender<video::Raw>,
    pub audio: Sender<audio::Raw>,
}

enum Decoded {
    Video(Packet),
    Audio(Packet),
}

impl Retimer<'_> {
    /// Runs until the decoder ends. A closed encoder is not reported here, since it reports itself.
    pub async fn run(self, mut video: Receiver<Packet>, mut audio: Receiver<Packet>) -> Result<(), Failure> {
        let mut timeline = Timeline::new(self.plan.video.as_ref().map(|video| video.rate.fps()), self.plan.channels);
        let (began, mut last, mut has_warned) = (Instant::now(), Bytes::new(), false);
        loop {
            let next = next(&mut video, &mut audio, timeline.is_audio_behind());
            let Some(decoded) = timeout(MAX_STALL, next).await.map_err(|_| Failure::NoMedia)? else { return Ok(()) };
            let now = began.elapsed().as_secs_f64();
            match decoded {
                Decoded::Video(Packet { seconds, data }) => {
                    let (repeats, is_shown) = timeline.video(now, seconds);
                    self.show(&last, repeats).await;
                    last = data.into();
                    self.show(&last, is_shown.into()).await;
                }
                Decoded::Audio(Packet { seconds, data }) => {
                    let samples: Vec<_> = data.as_chunks().0.iter().copied().map(i16::from_le_bytes).collect();
                    self.play(timeline.audio(now, seconds, &samples)).await;
                }
            }
            let (repeats, silence) = timeline.fill(now);
            self.show(&last, repeats).await;
            self.play(silence).await;
            if timeline.end() == 0.0 && began.elapsed() > MAX_STALL {
                return Err(Failure::NoMedia);
            }
            if self.load.note_progress(now, timeline.end()) >= PERIODS_BEFORE_WARNING && !has_warned {
                tracing::warn!("{}: this machine cannot keep up; publish a smaller picture or fewer frames", self.name);
                has_warned = true;
            }
            let early = (timeline.end() - MAX_LEAD - self.plan.probe_time.as_secs_f64()) / MAX_SPEED - now;
            if early > 0.0 {
                self.load.note_pacing();
                sleep(Duration::from_secs_f64(early)).await;
            }
        }
    }

    async fn show(&self, pixels: &Bytes, times: u64) {
        for _ in 0..times {
            let arrived = self.arrival.lock().unwrap_or_else(Instant::now);
            let _ = self.load.waiting_for(self.video.send((pixels.clone(), arrived))).await;
        }
    }

    async fn play(&self, samples: Vec<i16>) {
        if !samples.is_empty() {
            let arrived = self.arrival.lock().unwrap_or_else(Instant::now);
            let _ = self.audio.send((samples, arrived)).await;
        }
    }
}

/// Takes from the track that is behind first, so that a backlog is worked off evenly.
async fn next(video: &mut Receiver<Packet>, audio: &mut Receiver<Packet>, audio_first: bool) -> Option<Decoded> {
    // Lets the readers refill their queues.
    tokio::task::yield_now().await;
    if audio_first && let Ok(packet) = audio.try_recv() {
        return Some(Decoded::Audio(packet));
    }
    tokio::select! {
        biased;
        Some(packet) = video.recv() => Some(Decoded::Video(packet)),
        Some(packet) = audio.recv() => Some(Decoded::Audio(packet)),
        else => None,
    }
}
