//! Takes decoded pictures and sound through the timeline to their encoders.

use std::time::{Duration, Instant};

use bytes::Bytes;
use tokio::sync::mpsc::{Receiver, Sender};
use tokio::time::{sleep, timeout};

use super::input::Arrival;
use super::load::Load;
use super::nut::Packet;
use super::plan::Plan;
use super::timeline::Timeline;
use super::{Failure, ladder, sound};

/// How long the decoder may give nothing that can be used. A silent publisher is noticed sooner.
const MAX_DROUGHT: Duration = Duration::from_secs(20);
/// A feed that comes faster than it plays, such as a file, is held to this speed once it is this many seconds ahead.
const MAX_SPEED: f64 = 1.02;
const MAX_LEAD: f64 = 3.0;
/// After this many strained periods in a row, there was no rung left to shed.
const HOPELESS_PERIODS: u32 = 5;

pub(super) struct Conductor<'a> {
    pub name: &'a str,
    pub plan: &'a Plan,
    pub arrival: &'a Arrival,
    pub load: &'a Load,
    pub pictures: Sender<ladder::Raw>,
    pub sounds: Sender<sound::Raw>,
}

enum Decoded {
    Picture(Packet),
    Sound(Packet),
}

impl Conductor<'_> {
    /// Runs until the decoder ends. A closed encoder is not reported here, since it reports itself.
    pub async fn run(self, mut pictures: Receiver<Packet>, mut sounds: Receiver<Packet>) -> Result<(), Failure> {
        let mut timeline =
            Timeline::new(self.plan.picture.as_ref().map(|picture| picture.rate.fps()), self.plan.channels);
        let (began, mut last, mut has_warned) = (Instant::now(), Bytes::new(), false);
        loop {
            let next = next(&mut pictures, &mut sounds, timeline.is_sound_behind());
            let Some(decoded) = timeout(MAX_DROUGHT, next).await.map_err(|_| Failure::NoMedia)? else { return Ok(()) };
            let now = began.elapsed().as_secs_f64();
            match decoded {
                Decoded::Picture(Packet { seconds, data }) => {
                    let (repeats, is_shown) = timeline.picture(now, seconds);
                    self.show(&last, repeats).await;
                    last = data.into();
                    self.show(&last, is_shown.into()).await;
                }
                Decoded::Sound(Packet { seconds, data }) => {
                    let samples: Vec<_> = data.as_chunks().0.iter().copied().map(i16::from_le_bytes).collect();
                    self.play(timeline.sound(now, seconds, &samples)).await;
                }
            }
            let (repeats, silence) = timeline.fill(now);
            self.show(&last, repeats).await;
            self.play(silence).await;
            if timeline.end() == 0.0 && began.elapsed() > MAX_DROUGHT {
                return Err(Failure::NoMedia);
            }
            if self.load.note_progress(now, timeline.end()) >= HOPELESS_PERIODS && !has_warned {
                tracing::warn!("{}: this machine cannot keep up; publish a smaller picture or fewer frames", self.name);
                has_warned = true;
            }
            let early = (timeline.end() - MAX_LEAD - self.plan.study.as_secs_f64()) / MAX_SPEED - now;
            if early > 0.0 {
                self.load.note_pacing();
                sleep(Duration::from_secs_f64(early)).await;
            }
        }
    }

    async fn show(&self, pixels: &Bytes, times: u64) {
        for _ in 0..times {
            let _ = self.load.waiting_for(self.pictures.send((pixels.clone(), self.arrival.get()))).await;
        }
    }

    async fn play(&self, samples: Vec<i16>) {
        if !samples.is_empty() {
            let _ = self.sounds.send((samples, self.arrival.get())).await;
        }
    }
}

/// Takes from the track that is behind first, so that a backlog is worked off evenly.
async fn next(pictures: &mut Receiver<Packet>, sounds: &mut Receiver<Packet>, sound_first: bool) -> Option<Decoded> {
    // Lets the readers refill their queues.
    tokio::task::yield_now().await;
    if sound_first && let Ok(packet) = sounds.try_recv() {
        return Some(Decoded::Sound(packet));
    }
    tokio::select! {
        biased;
        Some(packet) = pictures.recv() => Some(Decoded::Picture(packet)),
        Some(packet) = sounds.recv() => Some(Decoded::Sound(packet)),
        else => None,
    }
}
