//! Detects a transcoder's overload: frames wait for it all the time, and it does not work them off. Times are in seconds.

const PERIOD: f64 = 1.5;
/// A period is strained if the backlog never fell under `MAX_BACKLOG` and `HELD_FRAMES`, which decoders keep in any case,
/// while the output moved at under `CATCHING_UP` times real time.
const MAX_BACKLOG: f64 = 0.15;
const HELD_FRAMES: f64 = 6.0;
const CATCHING_UP: f64 = 1.1;
/// One strained period may be a hiccup.
const STRAINED_PERIODS: u32 = 2;

pub(super) struct Load {
    max_backlog: f64,
    /// When the period began, and where the output was then. The first begins with the first frame.
    began: Option<(f64, f64)>,
    least_backlog: f64,
    strained: u32,
}

impl Load {
    pub fn new(fps: f64) -> Self {
        Self { max_backlog: MAX_BACKLOG + HELD_FRAMES / fps, began: None, least_backlog: f64::INFINITY, strained: 0 }
    }

    /// Notes that the output is at `encoded` and the input at `queued`. True if a rung should be shed.
    pub fn is_overloaded(&mut self, now: f64, encoded: f64, queued: f64) -> bool {
        let (began, position) = *self.began.get_or_insert((now, encoded));
        self.least_backlog = self.least_backlog.min(queued - encoded);
        if now - began < PERIOD {
            return false;
        }
        let is_strained = self.least_backlog > self.max_backlog && encoded - position < (now - began) * CATCHING_UP;
        self.strained = if is_strained { self.strained + 1 } else { 0 };
        (self.began, self.least_backlog) = (Some((now, encoded)), f64::INFINITY);
        is_strained && self.strained.is_multiple_of(STRAINED_PERIODS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sheds(speed: f64, backlog: f64) -> bool {
        let mut load = Load::new(30.0);
        (1..=100)
            .map(|tenths| f64::from(tenths) / 10.0)
            .any(|now| load.is_overloaded(now, speed * now, speed * now + backlog))
    }

    #[test]
    fn only_a_busy_encoder_that_gains_no_ground_is_overloaded() {
        assert!(sheds(0.8, 1.0) && sheds(1.0, 1.0));
        assert!(!sheds(2.0, 1.0), "it is working off a backlog");
        assert!(!sheds(0.5, 0.1), "the publisher is slow");
    }
}
