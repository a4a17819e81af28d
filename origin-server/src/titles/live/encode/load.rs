//! Detects encoder overload: ffmpeg blocks its input, and not because it is catching up on a backlog.

use std::time::Instant;

use parking_lot::Mutex;

const PERIOD_SECONDS: f64 = 1.5;
/// A period is strained if ffmpeg blocked its input for over `WAITING_SHARE` of it, while the timeline moved at
/// under `CATCHING_UP` times real time.
const WAITING_SHARE: f64 = 0.5;
const CATCHING_UP: f64 = 1.1;
/// One strained period may be a hiccup, or ffmpeg starting.
const STRAINED_PERIODS: u32 = 2;

#[derive(Default)]
pub(super) struct Load(Mutex<Period>);

#[derive(Default)]
struct Period {
    began: f64,
    position: f64,
    waited: f64,
    /// The feed was held back on purpose, so waiting means nothing.
    paced: bool,
    strained: u32,
}

impl Load {
    /// Runs `step`, which hands something to ffmpeg, and counts its time.
    pub async fn waiting_for<T>(&self, step: impl Future<Output = T>) -> T {
        let began = Instant::now();
        let outcome = step.await;
        self.0.lock().waited += began.elapsed().as_secs_f64();
        outcome
    }

    pub fn note_pacing(&self) {
        self.0.lock().paced = true;
    }

    /// Notes that the timeline is at `position` at the time `now`, both in seconds. Gives the strained periods in a row.
    pub fn note_progress(&self, now: f64, position: f64) -> u32 {
        let mut period = self.0.lock();
        let length = now - period.began;
        if length >= PERIOD_SECONDS {
            let is_slow = position - period.position < length * CATCHING_UP;
            let is_strained = is_slow && !period.paced && period.waited > length * WAITING_SHARE;
            let strained = if is_strained { period.strained + 1 } else { 0 };
            *period = Period { began: now, position, strained, ..Period::default() };
        }
        period.strained
    }

    /// Whether a rung should be shed. The count then starts again.
    pub fn take_overload(&self) -> bool {
        let mut period = self.0.lock();
        let is_overloaded = period.strained >= STRAINED_PERIODS;
        if is_overloaded {
            period.strained = 0;
        }
        is_overloaded
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sheds(speed: f64, waiting_share: f64) -> bool {
        let load = Load::default();
        (1..=100).any(|tenths| {
            load.0.lock().waited += waiting_share / 10.0;
            load.note_progress(f64::from(tenths) / 10.0, speed * f64::from(tenths) / 10.0);
            load.take_overload()
        })
    }

    #[test]
    fn only_a_busy_encoder_that_gains_no_ground_is_overloaded() {
        assert!(sheds(0.8, 0.9) && sheds(1.0, 0.9));
        assert!(!sheds(2.0, 0.9), "it is working off a backlog");
        assert!(!sheds(0.5, 0.1), "the publisher is slow");
    }
}
