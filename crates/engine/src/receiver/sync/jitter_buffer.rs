//! Work-ahead synchronization (Cen 6.4), in seconds of real time.
//!
//! The level η is how early frames arrive, and ε its variation. The target λ becomes `2ε` when ε leaves `λ/4 … λ`.
//! When the mean level reaches `λ/2` or `3λ/2`, the origin's clock skips or stalls back to the target, and its rate is
//! corrected by the slope with which the level got there.

use weir_feedback::{Abs, Band, Block, Chain, Clamp, LowPass, Side, Sustained, TimeGate};
use weir_wire::{Instant, Span, Speed};

/// The buffer's size, and the range of the target.
const ROOM: Span = Span::millis(2000);
const TARGETS: Clamp = Clamp { low: 0.15, high: 1.2 };
/// What a standing playhead's buffer holds beyond its target: frames are released in runs of this length.
const STANDING_MARGIN: Span = Span::millis(150);
const LEVEL_GAIN: f64 = 1.0 / 16.0;
const VARIATION_GAIN: f64 = 1.0 / 64.0;
/// The frames that must be averaged after a correction before the next.
const WARM_UP: u32 = 16;
/// Seconds, beyond a round trip, for a correction to show in the level.
const SETTLING: f64 = 0.2;
/// The level's slope is taken for clock drift only up to `STEEPEST_DRIFT`, and over at least `SHORTEST_DRIFT` seconds.
/// Anything else is a change in the path's delay.
const STEEPEST_DRIFT: f64 = 0.02;
const SHORTEST_DRIFT: f64 = 4.0;
const RATES: Clamp = Clamp { low: 0.97, high: 1.03 };
/// The low and high water marks, as multiples of the target.
const MARKS: Band = Band { low: 0.5, high: 1.5 };
/// The target is this multiple of ε. It is set again when ε exceeds it, or falls to this share of it.
const TARGET_OVER_VARIATION: f64 = 2.0;
const LOW_VARIATION: f64 = 0.25;
/// What a stall multiplies the target by.
const STALL_GROWTH: f64 = 1.5;
/// A late frame raises the target by its lateness plus this many seconds, but at most doubles it.
const LATE_MARGIN: f64 = 0.04;

/// Configures the jitter-sized buffer.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct JitterBufferConfig {
    /// `ε` as a multiple of the level's mean deviation. Over 1, it covers the tail of late frames too.
    pub spread: f64,
    /// How long `ε` must stay small before the target falls.
    pub lowering_delay: Span,
    /// Whether one late frame raises the target.
    pub raises_for_late_frames: bool,
    /// Whether the origin's clock moves by the level's whole error, and as soon as the target rises. Otherwise it moves
    /// by half the target, at a water mark.
    pub corrects_to_target: bool,
    /// Whether the playhead waits when it runs out of media.
    pub stalls: bool,
}

impl JitterBufferConfig {
    /// Cen 6.4.
    pub const PAPER: Self = Self {
        spread: 1.0,
        lowering_delay: Span::ZERO,
        raises_for_late_frames: false,
        corrects_to_target: false,
        stalls: false,
    };

    /// The default profile's.
    pub const DEFAULT: Self = Self {
        spread: 3.0,
        lowering_delay: Span::millis(20_000),
        raises_for_late_frames: true,
        corrects_to_target: true,
        stalls: true,
    };
}

pub(super) struct JitterBuffer {
    config: JitterBufferConfig,
    gate: TimeGate,
    calm: Sustained,
    level: LowPass,
    samples: u32,
    deviation: Chain<Abs, LowPass>,
    /// The time and level at which this step began.
    start: (f64, f64),
    target: f64,
    rate: f64,
    phase: f64,
}

impl JitterBuffer {
    pub fn new(config: JitterBufferConfig) -> Self {
        let mut jitter = Self {
            config,
            gate: TimeGate::new(SETTLING),
            calm: Sustained::new(config.lowering_delay.as_secs()),
            level: LowPass::seeded(LEVEL_GAIN),
            samples: 0,
            deviation: Chain::new(Abs, LowPass::new(VARIATION_GAIN)),
            start: (0.0, 0.0),
            target: 0.0,
            rate: 1.0,
            phase: 0.0,
        };
        jitter.aim(TARGETS.low);
        jitter
    }

    /// The target and the rate still hold in a new epoch.
    pub fn restart(&mut self) {
        self.phase = 0.0;
        self.begin_step(SETTLING);
    }

    pub fn forget_path(&mut self) {
        *self = Self { phase: self.phase, ..Self::new(self.config) };
    }

    pub fn handle_stall(&mut self) {
        self.aim(self.target * STALL_GROWTH);
        self.begin_step(SETTLING);
    }

    pub fn step(&mut self, now: Instant, level: Span, rtt: Span) {
        let time = now.as_secs();
        let Some(sample) = self.gate.step((time, level.as_secs())) else { return };
        self.samples = self.samples.saturating_add(1);
        self.level.set_gain(LEVEL_GAIN.max(1.0 / f64::from(self.samples)));
        let level = self.level.step(sample);
        let variation = self.deviation.step(sample - level) * self.config.spread;
        let before = self.target;
        let side = Band { low: before * LOW_VARIATION, high: before }.step(variation);
        if self.calm.step((time, side == Some(Side::Low))) || side == Some(Side::High) {
            self.target = { TARGETS }.step(TARGET_OVER_VARIATION * variation);
        } else if self.config.raises_for_late_frames && sample < 0.0 && level > before * MARKS.low {
            self.aim(before + (LATE_MARGIN - sample).min(before));
        }
        if self.samples <= WARM_UP {
            self.start = (time, level);
            return;
        }
        let exact = self.config.corrects_to_target;
        let low = if exact && self.target > before { self.target } else { self.target * MARKS.low };
        let Some(side) = (Band { low, high: self.target * MARKS.high }).step(level) else { return };
        // The published step of half the target suits a level near its mark. One far beyond it gets the whole error.
        let step = match side {
            Side::Low if !exact && level > 0.0 => self.target * (1.0 - MARKS.low),
            Side::High if !exact && level - self.target < self.target => self.target * (1.0 - MARKS.high),
            _ => (self.target - level).clamp(-ROOM.as_secs(), ROOM.as_secs()),
        };
        self.phase += step;
        let elapsed = time - self.start.0;
        let slope = (level - self.start.1) / elapsed;
        if elapsed >= SHORTEST_DRIFT && slope.abs() <= STEEPEST_DRIFT && self.target == before {
            self.rate = { RATES }.step(self.rate - slope);
        }
        self.begin_step(rtt.as_secs() + SETTLING + step.abs());
    }

    pub fn rate(&self) -> Speed {
        Speed::times(self.rate)
    }

    pub fn phase(&self) -> Span {
        Span::secs(self.phase)
    }

    pub fn target(&self) -> Span {
        Span::secs(self.target)
    }

    pub fn marks(&self) -> [Span; 3] {
        [MARKS.low, 1.0, MARKS.high].map(|share| self.target() * share)
    }

    pub fn variation(&self) -> Span {
        Span::secs(self.deviation.second.value().unwrap_or(0.0))
    }

    /// How far past the playhead the origin's clock may run. While the playhead stands this is about the target, so
    /// that the level is right when playing resumes.
    pub fn room(&self, moving: bool, rtt: Span) -> Span {
        if moving { ROOM + rtt } else { self.target() + rtt + STANDING_MARGIN }
    }

    pub fn stalls(&self) -> bool {
        self.config.stalls
    }

    /// Sets the target, and the variation that it stands for.
    fn aim(&mut self, target: f64) {
        self.target = { TARGETS }.step(target);
        let deviation = self.target / TARGET_OVER_VARIATION / self.config.spread;
        self.deviation.second.set_value(deviation);
        self.calm.reset();
    }

    fn begin_step(&mut self, delay: f64) {
        self.gate = TimeGate::new(delay);
        self.level.reset();
        self.samples = 0;
    }
}
