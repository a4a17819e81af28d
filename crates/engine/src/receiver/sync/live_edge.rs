//! Synchronization at a live edge: Cen 6.4's corrections at the water marks, applied to the player's own clock.
//!
//! The playhead's lag is steered to `least lag + spread + lead + margin` of the track that needs most, where the lead
//! is what its decoder or speaker takes. Past a mark the playhead runs a little fast or slow until it is back; far past
//! one, it jumps. Times are in seconds.

use weir_feedback::{Band, Block, Inspect, LatchedBand, Panel, Side, Sustained, WindowedMin};
use weir_wire::{Edge, Instant, MediaTime, Span, Speed};

use super::lags::Lags;
use super::reorder::Reorder;
use crate::SCREEN_DELAY;

/// Seconds over which the least lag of the origin's status packets is taken.
const EDGE_MEMORY: f64 = 2.0;
/// Seconds of buffer beyond what the spread and the lead need. Audio at the least latency has none: its lead includes
/// what time-stretching reads ahead, which is spare at normal speed.
const MARGIN: f64 = 0.02;
/// The same for a picture that runs ahead of the playhead. A frame that misses this is still shown, only late.
const PICTURE_MARGIN: f64 = 0.005;
/// Late audio is a gap, where a late frame is only shown late. So audio waits up to this many seconds more for outliers.
const AUDIO_OUTLIERS: f64 = 0.03;
/// The spreads until they have been measured. Audio's allows for a speaker that has not told its latency yet.
const FIRST_VIDEO_SPREAD: f64 = 0.04;
const FIRST_AUDIO_SPREAD: f64 = 0.07;
/// After a start or an outage, frames are late because they have queued, and say nothing of jitter.
const SETTLING: Span = Span::millis(1500);
/// The speed is corrected once the playhead is this many seconds ahead of its aim, or behind it.
const MARKS: Band = Band { low: -0.01, high: 0.02 };
/// The correcting speeds. The fastest is for an error over [`FAR`] seconds. The shell time-stretches the audio to keep
/// its pitch; how audible that is has not been tested with listeners.
const SLOW: Speed = Speed::times(0.93);
const FAST: Speed = Speed::times(1.05);
const FASTER: Speed = Speed::times(1.12);
const FAR: f64 = 0.12;
/// An error that stays outside this for [`PERSISTENCE`] is mended by a jump.
const JUMP_MARKS: Band = Band { low: -0.5, high: 0.7 };
const PERSISTENCE: f64 = 0.8;

pub(in crate::receiver) struct LiveEdgeSync {
    /// The edge in the origin's latest status packet, and when that arrived.
    edge: (Instant, Edge),
    edge_lag: WindowedMin,
    video: Lags,
    audio: Lags,
    reorder: Reorder,
    settled_at: Instant,
    marks: LatchedBand,
    far_off: Sustained,
}

impl LiveEdgeSync {
    pub fn new(now: Instant, newest: MediaTime) -> Self {
        Self {
            edge: (now, Edge { newest, ..Edge::default() }),
            edge_lag: WindowedMin::new(EDGE_MEMORY),
            video: Lags::new(FIRST_VIDEO_SPREAD),
            audio: Lags::new(FIRST_AUDIO_SPREAD),
            reorder: Reorder::new(),
            settled_at: now + SETTLING,
            marks: LatchedBand::new(MARKS, 0.0),
            far_off: Sustained::new(PERSISTENCE),
        }
    }

    /// The spread still holds in a new epoch.
    pub fn restart(&mut self, now: Instant) {
        self.video.least.reset();
        self.audio.least.reset();
        self.reorder.restart();
        self.far_off.reset();
        self.marks.reset();
        self.restart_settling(now);
    }

    pub fn restart_settling(&mut self, now: Instant) {
        self.settled_at = now + SETTLING;
    }

    pub fn handle_edge(&mut self, now: Instant, edge: Edge) {
        self.edge = (now, edge);
        self.edge_lag.step((now.as_secs(), lag(now, edge.newest)));
    }

    /// The video frame for `time` has arrived. A frame takes `cost` to decode.
    pub fn handle_video(&mut self, now: Instant, time: MediaTime, cost: Span) {
        if let Some(ready) = self.reorder.release(time) {
            self.video.step(now.as_secs(), lag(now, ready), now >= self.settled_at);
        }
        self.video.lead = cost.as_secs();
    }

    /// A picture came out of the decoder, and left `held` inside.
    pub fn handle_decoded(&mut self, now: Instant, held: usize) {
        self.reorder.handle_decoded(now, held);
    }

    /// The audio packet for `time` has arrived. The speaker needs it `lead` early.
    pub fn handle_audio(&mut self, now: Instant, time: MediaTime, lead: Span) {
        self.audio.step(now.as_secs(), lag(now, time), now >= self.settled_at);
        self.audio.lead = lead.as_secs();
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
        let [video, audio] = self.spreads();
        let wanted = match target > Span::ZERO {
            // The target is where the high mark goes, so that it is not exceeded.
            true => (self.needed_lag([0.0; 2]) + MARGIN).max(self.ingest_lag() + target.as_secs() - MARKS.high),
            false => self.needed_lag([video + MARGIN, audio]),
        };
        MediaTime::secs(now.as_secs() - wanted)
    }

    /// How far ahead of a playhead at `position` the video's frames are ready.
    pub fn video_slack(&self, now: Instant, position: MediaTime) -> Span {
        let needed = self.video.needed(self.video.spreads.usual + PICTURE_MARGIN);
        needed.map_or(Span::ZERO, |needed| Span::secs(lag(now, position) - needed))
    }

    pub fn latency(&self, now: Instant, position: MediaTime) -> Span {
        Span::secs(lag(now, position) - self.ingest_lag())
    }

    /// The buffer at the low mark, at the aim and at the high mark, and the spread.
    pub fn marks_and_spread(&self, now: Instant, target: Span) -> ([Span; 3], Span) {
        let buffer = lag(now, self.aim(now, target)) - self.needed_lag([0.0; 2]);
        (
            [MARKS.low, 0.0, MARKS.high].map(|mark| Span::secs(buffer + mark)),
            Span::secs(self.needed_lag(self.spreads()) - self.needed_lag([0.0; 2])),
        )
    }

    /// The speed that brings a moving playhead to the aim.
    pub fn speed(&mut self, now: Instant, position: MediaTime, target: Span) -> Speed {
        let behind = (self.aim(now, target) - position).as_secs();
        match self.marks.step(behind) {
            None => Speed::NORMAL,
            Some(Side::Low) => SLOW,
            Some(Side::High) if behind > FAR => FASTER,
            Some(Side::High) => FAST,
        }
    }

    /// Whether only a jump will do. One is also due when the feed has stalled, and the playhead has run past it.
    pub fn needs_jump(&mut self, now: Instant, position: MediaTime, moving: bool, target: Span) -> bool {
        let behind = (self.aim(now, target).min(self.newest(now)) - position).as_secs();
        // A playhead that has just joined the edge stands ahead of the aim by the speaker's latency and the spread. It
        // need only wait, and another jump would put it in the same place.
        let [video, audio] = self.spreads();
        let wait = if moving { 0.0 } else { self.audio.lead + video.max(audio) };
        let mut marks = Band { low: JUMP_MARKS.low - wait, ..JUMP_MARKS };
        let far = marks.step(behind).is_some();
        self.far_off.step((now.as_secs(), far)) || (far && !moving)
    }

    fn edge_lag(&self) -> f64 {
        self.edge_lag.value().unwrap_or(lag(self.edge.0, self.edge.1.newest))
    }

    /// The lag that corresponds to a latency of zero: a frame on screen at the moment that it reaches the origin.
    fn ingest_lag(&self) -> f64 {
        self.edge_lag() - self.edge.1.delay.as_secs() - SCREEN_DELAY.as_secs()
    }

    /// What the playhead allows for the jitter of video and of audio.
    fn spreads(&self) -> [f64; 2] {
        let audio = self.audio.spreads;
        [self.video.spreads.safe, audio.greatest.min(audio.safe + AUDIO_OUTLIERS)]
    }

    /// `least lag + allowance + lead`, of the track for which that is greatest.
    fn needed_lag(&self, [video, audio]: [f64; 2]) -> f64 {
        let needed = [self.video.needed(video), self.audio.needed(audio)];
        needed.into_iter().flatten().reduce(f64::max).unwrap_or(self.edge_lag())
    }
}

impl Inspect for LiveEdgeSync {
    fn expose(&mut self, panel: &mut Panel) {
        let at_origin = self.ingest_lag() + SCREEN_DELAY.as_secs();
        let [video, audio] = self.spreads();
        for ([arrival, spread, lead], lags, allowance) in [
            (["video.arrival", "video.spread", "video.lead"], &self.video, video),
            (["audio.arrival", "audio.spread", "audio.lead"], &self.audio, audio),
        ] {
            panel.gauge(arrival, lags.least.value().map(|least| least - at_origin));
            panel.gauge(spread, Some(allowance));
            panel.gauge(lead, Some(lags.lead));
        }
    }
}

fn lag(now: Instant, time: MediaTime) -> f64 {
    now.as_secs() - time.as_secs()
}
