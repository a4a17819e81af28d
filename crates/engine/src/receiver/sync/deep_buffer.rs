//! Three thresholds and three rates (GRAMS III), in seconds of media.
//!
//! The origin sends at the medium rate, which is the playing speed. At the low threshold the player asks for the high
//! rate, and at the high threshold for the low rate; either lasts until the level is back at the middle threshold.
//!
//! The receiver-deficit check sums how far the level falls although the high rate was asked for. A large sum means
//! that the link is the bottleneck, and that asking is no use: less must be sent.

use weir_feedback::{Band, Block, Clamp, Difference, Hysteresis, Inspect, Integrator, LatchedBand, Panel, Side};
use weir_wire::{Instant, Span, Speed};

use crate::abr::BufferGoal;

/// What must be buffered to start, and to go on after a stall.
pub(super) const TO_START: Span = Span::millis(150);
const TO_RESUME: Span = Span::millis(500);
/// The deficit at which the check trips, at which it clears, and at which it stops growing. GOPs arrive in bursts, so
/// the level swings by one GOP anyway.
const DEFICIT_ON: f64 = 1.5;
const DEFICIT_OFF: f64 = 0.5;
const MAX_DEFICIT: f64 = 2.5;
/// Spells need a low threshold of this many of them, since an outage goes unnoticed for up to one.
const LOW_THRESHOLD_IN_SPELLS: f64 = 4.0;

/// The least middle threshold and the largest buffer that a viewer may ask for.
const MIN_MIDDLE: f64 = 3.0;
const MAX_ROOM: f64 = 60.0;

/// Configures the deep buffer. Levels are in media time.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DeepBufferConfig {
    /// The buffer's size.
    pub room: Span,
    /// At this level the player asks for `high_rate`.
    pub low: Span,
    /// At this level it goes back to the playing speed.
    pub middle: Span,
    /// At this level it asks for `low_rate`.
    pub high: Span,
    /// The speed of the origin's clock that empties the buffer.
    pub low_rate: Speed,
    /// The speed that fills it.
    pub high_rate: Speed,
    /// A deficit is reported only below this level.
    pub deficit_below: Span,
    /// The most that is gathered after a stall. It starts at half a second, and doubles with each stall in a row.
    pub max_to_resume: Span,
    /// A full buffer on a fast link asks for its media in spells this far apart. Zero asks for an even flow.
    pub spell: Span,
}

impl DeepBufferConfig {
    /// After GRAMS III.
    pub const PAPER: Self = Self {
        room: Span::millis(10_000),
        low: Span::millis(1000),
        middle: Span::millis(5000),
        high: Span::millis(9000),
        low_rate: Speed::times(0.5),
        high_rate: Speed::times(1.5),
        deficit_below: Span::millis(10_000),
        max_to_resume: TO_RESUME,
        spell: Span::ZERO,
    };

    /// The low threshold is near the middle one: a buffer that has ridden out one outage must be ready for the next.
    pub const DEFAULT: Self = Self {
        room: Span::millis(45_000),
        low: Span::millis(25_000),
        middle: Span::millis(30_000),
        high: Span::millis(40_000),
        low_rate: Speed::times(0.5),
        high_rate: Speed::times(4.0),
        deficit_below: Span::millis(6000),
        max_to_resume: Span::millis(4000),
        spell: Span::millis(4000),
    };
}

pub(super) struct DeepBuffer {
    config: DeepBufferConfig,
    /// The viewer's preferred middle threshold over the configured one. It scales every level.
    scale: f64,
    /// What the ABR controller adds to every threshold, in seconds, and the high rate that it asks for.
    shift: f64,
    high_rate: Speed,
    marks: LatchedBand,
    level_change: Difference,
    last_step: Option<Instant>,
    deficit: Integrator,
    tripped: Hysteresis,
    alarmed: bool,
    /// What the next stall waits for, and what this one does.
    next_to_resume: Span,
    to_resume: Span,
}

impl DeepBuffer {
    pub fn new(config: DeepBufferConfig) -> Self {
        let band = Band { low: config.low.as_secs(), high: config.high.as_secs() };
        let mut marks = LatchedBand::new(band, config.middle.as_secs());
        // The buffer starts empty.
        marks.step(0.0);
        Self {
            config,
            scale: 1.0,
            shift: 0.0,
            high_rate: config.high_rate,
            marks,
            level_change: Difference::new(),
            last_step: None,
            deficit: Integrator::new(),
            tripped: Hysteresis::new(DEFICIT_OFF, DEFICIT_ON),
            alarmed: false,
            next_to_resume: TO_RESUME,
            to_resume: TO_RESUME,
        }
    }

    pub fn restart(&mut self) {
        *self = Self::new(self.config);
    }

    /// Moves the middle threshold to `middle`, or to the profile's if that is zero; and from there to the `goal`.
    pub fn aim(&mut self, middle: Span, goal: BufferGoal) {
        let middle = if middle > Span::ZERO { middle.as_secs() } else { self.config.middle.as_secs() };
        self.scale = (middle.max(MIN_MIDDLE) / self.config.middle.as_secs()).min(MAX_ROOM / self.config.room.as_secs());
        self.shift = (goal.middle.as_secs() - self.config.middle.as_secs() * self.scale).max(0.0);
        self.high_rate = goal.high_rate.unwrap_or(self.config.high_rate);
    }

    pub fn step(&mut self, now: Instant, level: Span, stalled: bool) {
        let [low, middle, high] = self.thresholds().map(Span::as_secs);
        let level = level.min(self.room()).as_secs();
        (self.marks.band, self.marks.middle) = (Band { low, high }, middle);
        let side = self.marks.step(level);
        if level > self.config.deficit_below.as_secs() {
            self.next_to_resume = TO_RESUME;
        }
        let elapsed = self.last_step.replace(now).map_or(0.0, |last| (now - last).as_secs());
        let shortfall = if stalled { elapsed } else { 0.0 } - self.level_change.step(level);
        let most = if side == Some(Side::Low) { MAX_DEFICIT } else { 0.0 };
        let deficit = Clamp { low: 0.0, high: most }.step(self.deficit.step(shortfall));
        self.deficit.set_value(deficit);
        self.alarmed = self.tripped.step(deficit) && level < self.config.deficit_below.as_secs() * self.scale;
    }

    /// A link that stalls again before the buffer has recovered does better with fewer and longer waits.
    pub fn handle_stall(&mut self) {
        self.to_resume = self.next_to_resume;
        self.next_to_resume = (self.to_resume + self.to_resume).min(self.config.max_to_resume).max(TO_RESUME);
    }

    pub fn to_resume(&self) -> Span {
        self.to_resume
    }

    pub fn rate(&self) -> Speed {
        match self.marks.side() {
            Some(Side::Low) => self.high_rate,
            None => Speed::NORMAL,
            Some(Side::High) => self.config.low_rate,
        }
    }

    /// The spell that the buffer can do with at this playing `speed`.
    pub fn spell(&self, speed: Speed) -> Span {
        let is_deep = speed.real_span(self.thresholds()[0]) >= self.config.spell * LOW_THRESHOLD_IN_SPELLS;
        if is_deep && self.marks.side() != Some(Side::Low) { self.config.spell } else { Span::ZERO }
    }

    pub fn has_deficit(&self) -> bool {
        self.alarmed
    }

    pub fn room(&self) -> Span {
        Span::secs(self.config.room.as_secs() * self.scale + self.shift)
    }

    pub fn thresholds(&self) -> [Span; 3] {
        [self.config.low, self.config.middle, self.config.high]
            .map(|level| Span::secs(level.as_secs() * self.scale + self.shift))
    }
}

impl Inspect for DeepBuffer {
    fn expose(&mut self, panel: &mut Panel) {
        panel.part("marks", &mut self.marks);
        panel.part("deficit", &mut self.deficit);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(deep: &mut DeepBuffer, level: f64) -> (f64, bool) {
        deep.step(Instant::ZERO, Span::secs(level), false);
        (deep.rate().factor(), deep.has_deficit())
    }

    #[test]
    fn each_outer_threshold_holds_its_rate_until_the_middle_one() {
        let deep = &mut DeepBuffer::new(DeepBufferConfig::PAPER);
        let levels = [0.0, 4.9, 5.0, 8.9, 9.0, 5.1, 5.0, 1.1, 1.0, 4.0];
        assert_eq!(levels.map(|level| at(deep, level).0), [1.5, 1.5, 1.0, 1.0, 0.5, 0.5, 1.0, 1.0, 1.5, 1.5]);
    }

    #[test]
    fn a_level_that_falls_at_the_high_rate_is_a_deficit() {
        let deep = &mut DeepBuffer::new(DeepBufferConfig::PAPER);
        let levels = [4.0, 3.0, 2.0, 3.0, 4.0, 6.0, 2.0];
        assert_eq!(levels.map(|level| at(deep, level).1), [false, false, true, true, false, false, false]);
    }
}
