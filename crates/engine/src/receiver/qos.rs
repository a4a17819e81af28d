//! QoS feedback (Cen 6.3): the displayed frame rate γ sets the origin's frame rate λ, and guards on γ switch rendition.
//!
//! Each step, `λ = min(γ + Δ, limit)`. At the low mark the rendition goes down instead, and at the high mark up; the
//! gap between the marks is the hysteresis. After a switch λ is the limit, so as to find the new γ.
//!
//! The default profile lowers λ only when the player itself sheds frames, since the origin answers a slow link sooner.
//! It also uses the decoder's measured cost, so as not to try a rendition or a rate that cannot work. Where the
//! decoder is behind on a codec that is more demanding than H.264, that codec is given up first.

use weir_feedback::{Bias, Block, Clamp, Compose, Inspect, Panel, Probe, Quantize, Sustained, TimeGate, WindowedRate};
use weir_wire::{FrameRate, Instant, Quality, Rendition, Span, Title, is_alternate};

use super::Preferences;
use super::alternates::Alternates;
use super::display::{Display, FrameCounts};
use super::intent::Intent;
use crate::guard::Guard;

/// Seconds in a step.
const STEP: f64 = 1.0;
/// Seconds after a change of path in which the screen still shows what was sent before it.
const SETTLING: f64 = 2.5;
/// Δ, in frames per second.
const INCREMENT: f64 = 1.0;
/// λ is a multiple of this many frames a second.
const RATE_QUANTUM: f64 = 0.5;
/// What λ gains in a step in which no frames are shed.
const RECOVERY_INCREMENT: f64 = 2.0 * INCREMENT;
/// A step lasts for at least this many frames.
const MIN_FRAMES: f64 = 8.0;
/// The most seconds to wait for an action to reach the screen.
const MAX_ACTION_DELAY: f64 = 10.0;
/// The high mark, and its least distance from the low mark, as shares of the limit.
const HIGH_MARK: f64 = 0.93;
const MIN_GAP: f64 = 0.1;
/// A step in which a larger share of frames is shed is overloaded.
const MAX_SHED: f64 = 0.1;

/// The up-switch hold-down: seconds at the high mark before a move up. Each move down multiplies it by
/// `HOLD_GROWTH`, up to `LONGEST_HOLD`.
const FIRST_HOLD: f64 = 1.5;
const HOLD_GROWTH: f64 = 2.0;
const LONGEST_HOLD: f64 = 48.0;
/// The estimated decoder load may be wrong, so a move up is tried anyway after `HOLDS_TO_TRY · hold · load²` seconds,
/// with the load clamped to `LOADS_TO_TRY`.
const HOLDS_TO_TRY: f64 = 20.0;
const LOADS_TO_TRY: (f64, f64) = (0.5, 3.0);
/// The limit for a hidden page, which decodes nothing but may be shown at any moment.
const HIDDEN_RATE: f64 = 60.0;

/// What QoS feedback acts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QosLaw {
    /// The displayed frame rate alone, whatever lowers it. A stall counts as a time in which nothing was shown.
    DisplayRate,
    /// Frames that the player itself sheds, and the decoder's measured time for a frame.
    DecoderLoad,
}

/// Configures frame-rate and resolution feedback.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct QosConfig {
    /// What it acts on.
    pub law: QosLaw,
    /// The share of the full frame rate at which the rendition goes down, unless the viewer sets another.
    pub low_mark: f64,
    /// Under [`QosLaw::DecoderLoad`], the share of its time that a rendition may keep the decoder busy.
    pub max_decoder_load: f64,
}

impl QosConfig {
    /// Cen 6.3.
    pub const PAPER: Self = Self { law: QosLaw::DisplayRate, low_mark: 0.4, max_decoder_load: f64::INFINITY };

    /// The default profile's.
    pub const DEFAULT: Self = Self { law: QosLaw::DecoderLoad, low_mark: 0.7, max_decoder_load: 0.75 };
}

/// The best that the title and the viewer allow.
pub(super) struct Limits<'a> {
    title: &'a Title,
    /// The viewer's limit on the frame rate.
    allowed: f64,
    /// The full frame rate: the lesser of that and the title's at the playing speed.
    frame_rate: f64,
    rendition: u8,
    floor: u8,
    /// The frame rates at which the rendition goes down and up.
    low_mark: f64,
    high_mark: f64,
}

impl<'a> Limits<'a> {
    fn new(title: &'a Title, intent: &Intent, usual_low: f64) -> Self {
        let Preferences { max_lines, min_lines, scale_down, scale_up, .. } = intent.preferences;
        let allowed = Some(intent.preferences.max_frame_rate.as_fps()).filter(|&fps| fps > 0.0).unwrap_or(HIDDEN_RATE);
        let frame_rate = allowed.min(title.frame_rate.as_fps() * intent.speed().factor());

        let low = if scale_down > 0.0 { scale_down } else { usual_low }.min(HIGH_MARK - MIN_GAP);
        let high = if scale_up > 0.0 { scale_up } else { HIGH_MARK }.min(HIGH_MARK).max(low + MIN_GAP);
        let (floor, rendition) = (title.rendition_within(min_lines), title.rendition_within(max_lines.max(min_lines)));
        // The source may be as large as the rung below it, which then meets the least height too.
        let height = |rendition: u8| title.renditions.get(usize::from(rendition)).map(Rendition::short_side);
        let floor = floor - u8::from(floor > 0 && height(floor - 1) == height(floor));
        Self { title, allowed, frame_rate, rendition, floor, low_mark: low * frame_rate, high_mark: high * frame_rate }
    }

    pub fn best(&self) -> Quality {
        Quality {
            frame_rate: FrameRate::fps(self.allowed),
            rendition: self.rendition,
            floor: self.floor,
            delivery: None,
        }
    }

    fn pixels(&self, rendition: u8) -> f64 {
        let rendition = self.title.renditions.get(usize::from(rendition));
        rendition.map_or(1.0, |rendition| f64::from(rendition.width) * f64::from(rendition.height))
    }
}

pub(super) struct Qos {
    config: QosConfig,
    /// λ; infinite at the limit.
    frame_rate: f64,
    ceiling: u8,
    /// The loop's own time, in seconds. It stops while playback does.
    clock: f64,
    ticked: Option<Instant>,
    estimator: WindowedRate,
    /// Shut while frames from before the last action are still on their way.
    gate: TimeGate,
    next_step: f64,
    counts: FrameCounts,
    overloaded: Sustained,
    too_slow: Sustained,
    keeping_up: Sustained,
    long_keeping_up: Sustained,
    hold: f64,
    guards: Guards,
}

struct Guards {
    /// Records the highest rendition that is asked for.
    ceiling: Guard,
    /// Records the rendition at which a codec was given up.
    codec: Probe,
}

impl Qos {
    pub fn new(config: QosConfig) -> Self {
        Self {
            config,
            frame_rate: f64::INFINITY,
            ceiling: u8::MAX,
            clock: 0.0,
            ticked: None,
            estimator: WindowedRate::new(STEP),
            gate: TimeGate::new(0.0),
            next_step: STEP,
            counts: FrameCounts::default(),
            overloaded: Sustained::new(STEP),
            too_slow: Sustained::new(STEP),
            keeping_up: Sustained::new(FIRST_HOLD),
            long_keeping_up: Sustained::new(FIRST_HOLD * HOLDS_TO_TRY),
            hold: FIRST_HOLD,
            guards: Guards { ceiling: Guard::starting_at(-1.0), codec: Probe::default() },
        }
    }

    /// After a seek or a change of speed, γ is found afresh from the limit (Cen table 6.1).
    pub fn restart(&mut self) {
        let Self { ceiling, hold, counts, guards, .. } = std::mem::replace(self, Self::new(self.config));
        (self.ceiling, self.hold, self.counts, self.guards) = (ceiling, hold, counts, guards);
    }

    pub fn handle_new_path(&mut self) {
        self.restart();
        self.hold = FIRST_HOLD;
        // Frames already buffered were thinned for the old path, so they must not be measured.
        self.gate = TimeGate::new(SETTLING);
    }

    pub fn limits<'a>(&self, title: &'a Title, intent: &Intent) -> Limits<'a> {
        Limits::new(title, intent, self.config.low_mark)
    }

    /// Whether the loop's time runs during a stall.
    pub fn counts_stalls(&self) -> bool {
        self.config.law == QosLaw::DisplayRate
    }

    pub fn handle_shown(&mut self, now: Instant) {
        self.tick(now, true);
        self.estimator.step((self.clock, 1.0));
    }

    /// Acts if a step is over. An action takes `delay` to reach the screen.
    pub fn step(
        &mut self,
        now: Instant,
        running: bool,
        limits: &Limits,
        display: &Display,
        alternates: &mut Alternates,
        delay: Span,
    ) {
        self.tick(now, running);
        self.guards.ceiling.note(self.wanted(limits).rendition);
        let open = self.gate.step((self.clock, 0.0)).is_some();
        if self.clock < self.next_step {
            return;
        }
        // At a low frame rate, a step must be longer to hold enough frames.
        let span = STEP.max(MIN_FRAMES / limits.frame_rate);
        self.next_step = self.clock + span;
        self.estimator.set_span(span);
        let before = std::mem::replace(&mut self.counts, display.counts);
        let Some(displayed) = self.estimator.step((self.clock, 0.0)).filter(|_| open) else { return };
        let wanted = self.wanted(limits);
        if self.config.law == QosLaw::DisplayRate {
            self.follow_display_rate(displayed, limits);
            if self.wanted(limits) != wanted {
                self.gate = TimeGate::new(delay.as_secs().min(MAX_ACTION_DELAY) + span);
            }
            return;
        }
        let Some(encoding) = display.encoding else { return };
        let rendition = alternates.rendition_of(encoding);
        if rendition > wanted.rendition || (is_alternate(encoding) && !alternates.accepted().contains(encoding)) {
            return;
        }
        let shown = f64::from(self.counts.shown - before.shown);
        let shed = f64::from(self.counts.shed - before.shed + self.counts.behind - before.behind);
        let overloaded = shed > MAX_SHED * (shown + shed);
        if alternates.is_demanding(encoding) && overloaded {
            if self.overloaded.step((self.clock, true)) {
                alternates.refuse(encoding);
                self.guards.codec.record(rendition.into());
                self.switch_to(self.ceiling);
            }
            return;
        }
        // An alternate keeps the source's frame times, so it may show few frames and lose none.
        let displayed = if is_alternate(encoding) && !overloaded { limits.frame_rate } else { displayed };
        self.follow_decoder_load(displayed, overloaded, rendition, display.decoder.cost().as_secs(), limits);
    }

    pub fn wanted(&self, limits: &Limits) -> Quality {
        let frame_rate = if self.frame_rate < limits.frame_rate { self.frame_rate } else { limits.allowed };
        Quality {
            frame_rate: FrameRate::fps(frame_rate),
            rendition: self.ceiling.clamp(limits.floor, limits.rendition),
            ..limits.best()
        }
    }

    pub fn display_rate(&self) -> FrameRate {
        FrameRate::fps(self.estimator.value().unwrap_or(0.0))
    }

    fn tick(&mut self, now: Instant, running: bool) {
        self.clock += self.ticked.map_or(0.0, |then| (now - then).as_secs().clamp(0.0, STEP));
        self.ticked = running.then_some(now);
    }

    fn follow_display_rate(&mut self, displayed: f64, limits: &Limits) {
        let rendition = self.wanted(limits).rendition;
        if displayed >= limits.high_mark && rendition < limits.rendition {
            self.switch_to(rendition + 1);
        } else if displayed <= limits.low_mark && rendition > limits.floor {
            self.switch_to(rendition - 1);
        } else {
            self.frame_rate = next_rate(displayed, limits);
        }
    }

    /// `cost` is the decoder's time for a frame of `rendition`, which is on screen.
    fn follow_decoder_load(&mut self, displayed: f64, overloaded: bool, rendition: u8, cost: f64, limits: &Limits) {
        let load = |other| cost * limits.high_mark / HIGH_MARK * limits.pixels(other) / limits.pixels(rendition);
        let decodable =
            (1..=limits.rendition).rev().find(|&other| load(other) <= self.config.max_decoder_load).unwrap_or(0);
        let easy = !overloaded && displayed >= limits.high_mark && self.ceiling < limits.rendition;
        self.keeping_up.set_span(self.hold);
        self.long_keeping_up
            .set_span(self.hold * HOLDS_TO_TRY * load(rendition + 1).clamp(LOADS_TO_TRY.0, LOADS_TO_TRY.1).powi(2));
        let (keeping_up, long_keeping_up) =
            (self.keeping_up.step((self.clock, easy)), self.long_keeping_up.step((self.clock, easy)));
        let lasting_overload = self.overloaded.step((self.clock, overloaded));
        if self.too_slow.step((self.clock, displayed <= limits.low_mark && rendition > limits.floor)) {
            self.switch_to(decodable.min(rendition - 1));
            self.hold = (self.hold * HOLD_GROWTH).min(LONGEST_HOLD);
        } else if keeping_up && (decodable > self.ceiling || long_keeping_up) {
            self.switch_to(decodable.max(self.ceiling + 1));
        } else if lasting_overload {
            // `λ = γ`, with no Δ to probe with: the decode time shows when the decoder has room again.
            self.frame_rate = next_rate(displayed - INCREMENT, limits);
        } else if !overloaded {
            self.frame_rate = self.frame_rate.max((self.frame_rate + RECOVERY_INCREMENT).min(HIGH_MARK / cost));
        }
    }

    fn switch_to(&mut self, rendition: u8) {
        (self.ceiling, self.frame_rate) = (rendition, f64::INFINITY);
        for guard in [&mut self.overloaded, &mut self.too_slow, &mut self.keeping_up, &mut self.long_keeping_up] {
            guard.reset();
        }
    }
}

impl Inspect for Qos {
    fn expose(&mut self, panel: &mut Panel) {
        panel.gauge("displayed", self.estimator.value());
        panel.part("overloaded", &mut self.overloaded);
        panel.part("too_slow", &mut self.too_slow);
        panel.part("keeping_up", &mut self.keeping_up);
        panel.part("ceiling", &mut self.guards.ceiling);
        panel.part("codec", &mut self.guards.codec);
    }
}

/// `λ = min(γ + Δ, limit)`, in steps of half a frame a second.
fn next_rate(displayed: f64, limits: &Limits) -> f64 {
    Bias(INCREMENT).then(Quantize(RATE_QUANTUM)).then(Clamp { low: INCREMENT, high: limits.frame_rate }).step(displayed)
}
