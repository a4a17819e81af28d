//! Synchronization at a live edge: Cen 6.4's corrections at the water marks, applied to the player's own clock.
//!
//! A frame's lag is the local time at which it could be presented, less its place in the feed. The playhead's lag is
//! steered to `least lag + spread + margin`, where the spread is what all but the worst seconds stayed within. Past a
//! mark the playhead runs a little fast or slow until it is back; far past one, it jumps. Times are in seconds.

use std::collections::VecDeque;

use weir_feedback::{Band, Block, Side, Sustained, WindowedMin};
use weir_wire::{Edge, Instant, MediaTime, Span, Speed};

/// How long the least lag is remembered. It follows a publisher's drifting clock.
const LAG_MEMORY: f64 = 5.0;
const EDGE_MEMORY: f64 = 2.0;
/// The seconds whose worst lags set the spread. One in so many of them is let be late.
const SECONDS: usize = 16;
const EXCUSED: usize = 8;
const FIRST_SPREAD: f64 = 0.04;
const MOST_SPREAD: f64 = 1.2;
const MARGIN: f64 = 0.02;
/// After a start or an outage, frames are late because they have queued, and say nothing of jitter.
const SETTLING: Span = Span::millis(1500);
const MARKS: Band = Band { low: -0.01, high: 0.02 };
/// Speech and music bear these speeds unnoticed. The faster is for an error beyond [`FAR`].
const SLOW: Speed = Speed::times(0.93);
const FAST: Speed = Speed::times(1.05);
const FASTER: Speed = Speed::times(1.12);
const FAR: f64 = 0.12;
/// An error that stays outside this for [`PERSISTENCE`] is mended by a jump.
const JUMP_MARKS: Band = Band { low: -0.5, high: 0.7 };
const PERSISTENCE: f64 = 0.8;

pub(in crate::receiver) struct Follower {
    /// The origin's last word, and when it came.
    edge: (Instant, Edge),
    edge_lag: WindowedMin,
    /// Of the picture and of the sound.
    least_lags: [WindowedMin; 2],
    /// Each second's number, and how far its worst lag exceeded the least.
    worst: VecDeque<(i64, f64)>,
    spread: f64,
    settled_at: Instant,
    side: Option<Side>,
    astray: Sustained,
}

impl Follower {
    pub fn new(now: Instant, newest: MediaTime) -> Self {
        Self {
            edge: (now, Edge { newest, ..Edge::default() }),
            edge_lag: WindowedMin::new(EDGE_MEMORY),
            least_lags: [const { WindowedMin::new(LAG_MEMORY) }; 2],
            worst: VecDeque::new(),
            spread: FIRST_SPREAD,
            settled_at: now + SETTLING,
            side: None,
            astray: Sustained::new(PERSISTENCE),
        }
    }

    /// The spread still holds in a new epoch.
    pub fn restart(&mut self, now: Instant) {
        self.least_lags.iter_mut().for_each(Block::reset);
        self.astray.reset();
        self.side = None;
        self.unsettle(now);
    }

    pub fn unsettle(&mut self, now: Instant) {
        self.settled_at = now + SETTLING;
    }

    pub fn handle_edge(&mut self, now: Instant, edge: Edge) {
        self.edge = (now, edge);
        self.edge_lag.step((now.as_secs(), lag(now, edge.newest)));
    }

    /// A frame has arrived that was needed when the playhead was at `needed`.
    pub fn handle_frame(&mut self, now: Instant, needed: MediaTime, is_sound: bool) {
        self.least_lags[usize::from(is_sound)].step((now.as_secs(), lag(now, needed)));
        if now < self.settled_at {
            return;
        }
        let (second, excess) = (now.as_secs() as i64, lag(now, needed) - self.least_lag());
        match self.worst.front_mut() {
            Some(newest) if newest.0 == second && excess <= newest.1 => return,
            Some(newest) if newest.0 == second => newest.1 = excess,
            _ => self.worst.push_front((second, excess)),
        }
        self.worst.truncate(SECONDS);
        let excesses = || self.worst.iter().map(|second| second.1);
        let is_excused =
            |excess: &f64| excesses().filter(|other| other >= excess).count() <= self.worst.len() / EXCUSED;
        let least = if self.worst.len() > 2 { 0.0 } else { FIRST_SPREAD };
        self.spread = excesses().filter(|excess| !is_excused(excess)).fold(least, f64::max).min(MOST_SPREAD);
    }

    /// The oldest moment that the origin holds.
    pub fn start(&self) -> MediaTime {
        self.edge.1.start
    }

    /// The newest frame that could have arrived by now.
    pub fn newest(&self, now: Instant) -> MediaTime {
        self.edge.1.newest + (now - self.edge.0)
    }

    /// Where the playhead should be, for a latency of `target` or else the least.
    pub fn aim(&self, now: Instant, target: Span) -> MediaTime {
        let least = self.least_lag() + MARGIN;
        let wanted =
            if target > Span::ZERO { least.max(self.ingest_lag() + target.as_secs()) } else { least + self.spread };
        MediaTime::secs(now.as_secs() - wanted)
    }

    pub fn latency(&self, now: Instant, position: MediaTime) -> Span {
        Span::secs(lag(now, position) - self.ingest_lag())
    }

    /// The buffer at the low mark, at the aim and at the high mark, and the spread.
    pub fn marks_and_spread(&self, now: Instant, target: Span) -> ([Span; 3], Span) {
        let buffer = lag(now, self.aim(now, target)) - self.least_lag();
        ([MARKS.low, 0.0, MARKS.high].map(|mark| Span::secs(buffer + mark)), Span::secs(self.spread))
    }

    /// The speed that brings a moving playhead to the aim.
    pub fn speed(&mut self, now: Instant, position: MediaTime, target: Span) -> Speed {
        let behind = (self.aim(now, target) - position).as_secs();
        self.side = match self.side {
            Some(Side::Low) if behind < 0.0 => Some(Side::Low),
            Some(Side::High) if behind > 0.0 => Some(Side::High),
            _ => { MARKS }.step(behind),
        };
        match self.side {
            None => Speed::NORMAL,
            Some(Side::Low) => SLOW,
            Some(Side::High) if behind > FAR => FASTER,
            Some(Side::High) => FAST,
        }
    }

    /// Whether only a jump will do. One is also due when the feed has stalled, and the playhead has run past it.
    pub fn is_astray(&mut self, now: Instant, position: MediaTime, moving: bool, target: Span) -> bool {
        let behind = (self.aim(now, target).min(self.newest(now)) - position).as_secs();
        let far = { JUMP_MARKS }.step(behind).is_some();
        self.astray.step((now.as_secs(), far)) || (far && !moving)
    }

    fn edge_lag(&self) -> f64 {
        self.edge_lag.value().unwrap_or(lag(self.edge.0, self.edge.1.newest))
    }

    /// The lag with which frames reach the origin.
    fn ingest_lag(&self) -> f64 {
        self.edge_lag() - self.edge.1.delay.as_secs()
    }

    /// The slower track's.
    fn least_lag(&self) -> f64 {
        self.least_lags.iter().filter_map(WindowedMin::value).reduce(f64::max).unwrap_or(self.edge_lag())
    }
}

fn lag(now: Instant, time: MediaTime) -> f64 {
    now.as_secs() - time.as_secs()
}
