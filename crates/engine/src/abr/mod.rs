//! Adaptive bitrate: which rendition is sent for each step of a title, and what is sent again.
//!
//! The player runs this controller. The origin runs it for a player that does not: one of version 1, one that has gone
//! silent, and any in the first round trip of an epoch.
//!
//! On a steady link the buffer has one layer, in the rendition that a [`rule`] chooses. On an unsteady one ([`risk`]) it
//! has two. The audio and the lowest rendition go far ahead, as [`insurance`] against an outage, and the rule's rendition
//! replaces them as the playhead nears. Running out of that upper layer costs only sharpness, so it can be kept short.

mod improve;
mod insurance;
mod reason;
mod risk;
mod rule;
mod situation;

use weir_feedback::{Block, Inspect, Panel, Switch};
use weir_wire::{Decision, Replacement, Span};

use self::improve::Improver;
pub(crate) use self::insurance::BufferGoal;
use self::insurance::{Cover, Insurance};
use self::reason::{Reason, Reasons};
use self::risk::Risk;
pub(crate) use self::rule::LOW_LATENCY_LOADS;
use self::rule::{Choice, Limits, Question, Rule};
pub(crate) use self::situation::{Buffer, RISE, Segments, Situation};

/// Either end decides when it has news or a step to send, and otherwise this often.
pub(crate) const DECISION_INTERVAL: Span = Span::millis(100);
/// The upper layer is asked for this many steps at a time, which outlasts lost feedback, and no further ahead than this.
const REQUEST_STEPS: u32 = 16;
const MAX_UPPER_LEAD: Span = Span::millis(45_000);
/// With less than this it has run out, and starts again this far ahead.
const MIN_UPPER_LEAD: Span = Span::millis(1000);
const RESTART_LEAD: Span = Span::millis(3000);
/// Its own steps are replaced only once it has this much in hand, since that adds switches.
const IMPROVING_LEAD: Span = Span::millis(20_000);

/// Configures the choice of rendition.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AbrConfig {
    /// Whether this end chooses by the bandwidth estimate. If neither does, the origin sends the rendition that QoS
    /// feedback asks for, thinned to the delivery rate that the player reports.
    pub adapts_to_link: bool,
    /// How much less load (bitrate over bandwidth) is allowed for an up-switch right after any switch.
    pub up_switch_hold_down: f64,
    /// The buffer's middle threshold on an unsteady link; zero for no insurance. Only a player can steer that.
    pub insurance: Span,
}

impl AbrConfig {
    /// As published.
    pub const PAPER: Self = Self { adapts_to_link: false, up_switch_hold_down: 0.0, insurance: Span::ZERO };

    /// The default profile's.
    pub const DEFAULT: Self =
        Self { adapts_to_link: true, up_switch_hold_down: 0.22, insurance: Span::millis(120_000) };
}

/// What the controller asks of the origin, and of buffer synchronization.
#[derive(Clone, Copy, Default)]
pub(crate) struct Plan {
    pub decision: Decision,
    pub goal: BufferGoal,
}

pub(crate) struct Controller {
    /// The rule for one layer, and the one for two.
    rules: Switch<Risk, Rule, Rule>,
    insurance: Insurance,
    improver: Improver,
    /// The next step in the chosen rendition. Insurance lies between it and the buffer's frontier.
    step: u32,
    is_layered: bool,
    /// For the steps before `step`; `None` until the epoch's first has been sent.
    sent: Option<Choice>,
    /// For `step`, and why it last differed from what was sent.
    asked: u8,
    reason: Reason,
    reasons: Reasons,
}

impl Controller {
    pub fn new(config: AbrConfig) -> Self {
        let (risk, hold_down) = (Risk::new(config.insurance > Span::ZERO), config.up_switch_hold_down);
        Self {
            rules: Switch::new(risk, Rule::new(Limits::SINGLE, hold_down), Rule::new(Limits::UPPER, hold_down)),
            insurance: Insurance::new(config.insurance),
            improver: Improver::default(),
            step: 0,
            is_layered: false,
            sent: None,
            asked: 0,
            reason: Reason::Room,
            reasons: Reasons::default(),
        }
    }

    /// A new epoch. What has been learnt of the link stays.
    pub fn restart(&mut self) {
        self.improver.restart();
        (self.is_layered, self.sent) = (false, None);
    }

    /// Where the chosen rendition ends.
    pub fn sharp_until(&self) -> u32 {
        self.step
    }

    /// Learns what a step was sent in.
    pub fn note_sent(&mut self, step: u32, rendition: u8) {
        let first = Choice { rendition, since: Some(step) };
        self.sent = self.sent.filter(|sent| sent.rendition == rendition).or(Some(first));
        (self.step, self.asked) = (step.saturating_add(1), rendition);
    }

    /// What a step that would be late in `rendition` can be sent in instead.
    pub fn step_down(&mut self, now: &Situation, step: u32, rendition: u8) -> u8 {
        let lower = rendition.saturating_sub(1);
        self.rules.step(Question { now, step, previous: Choice { rendition: lower, since: Some(step) } }).0.min(lower)
    }

    /// `None` until the epoch's first step has been sent.
    pub fn decide(&mut self, now: &Situation, buffer: &dyn Buffer) -> Option<Plan> {
        let previous = self.follow(now, buffer)?;
        let (step, frontier) = (self.step, buffer.frontier());
        let cover = self.insurance.cover(now, step..frontier, previous.rendition, self.rules.is_on());
        self.is_layered = (self.is_layered && step < frontier) || cover.is_cheap;
        let left = now.without(cover.cost);
        let (rendition, reason) = self.rules.step(Question { now: &left, step, previous });
        (self.asked, self.reason) = (rendition, reason.unwrap_or(self.reason));
        let may_improve = !self.is_layered || now.paused || now.slack(step) > IMPROVING_LEAD || self.improver.is_busy();
        let improvement = may_improve.then(|| self.improver.plan(&left, buffer, step, rendition)).flatten();
        let decision = match self.is_layered {
            true => self.two_layers(now, &cover, improvement.filter(|run| run.is_urgent)),
            false => Decision { rendition, is_thinned: false, replacement: improvement },
        };
        Some(Plan { decision, goal: cover.goal })
    }

    fn two_layers(&self, now: &Situation, cover: &Cover, improvement: Option<Replacement>) -> Decision {
        let (step, rendition, over) = (self.step, self.asked, now.floor);
        let (from, to) = match rendition > over {
            true => (step, step.saturating_add(REQUEST_STEPS).min(now.step_in(MAX_UPPER_LEAD))),
            // With no upper layer, thinned steps get their other frames when they are near.
            false => (now.step_in(Span::ZERO), step),
        };
        let is_urgent = !cover.is_cheap || cover.may_wait || (rendition <= over && cover.may_fill_in);
        let replacement =
            Replacement { is_urgent, ..improvement.unwrap_or(Replacement { from, to, over, rendition, is_urgent }) };
        let rendition = if cover.is_cheap { now.floor } else { rendition };
        Decision { rendition, is_thinned: cover.is_thinned, replacement: Some(replacement) }
    }

    /// Moves `step` past what has been sent since the last decision, and gives the choice that stands.
    fn follow(&mut self, now: &Situation, buffer: &dyn Buffer) -> Option<Choice> {
        let frontier = buffer.frontier();
        let Some(before) = self.sent else {
            let first = frontier.checked_sub(1)?;
            self.note_sent(first, buffer.rendition(first)?);
            return self.sent;
        };
        let next = if self.is_layered { self.upper_end(now, buffer) } else { frontier };
        if next > self.step {
            let found = buffer.rendition(next - 1).unwrap_or(self.asked);
            let has_run_out = self.is_layered && found <= now.floor;
            // One that is lower than was asked for is the origin's stopgap, and changes nothing here.
            let rendition = if has_run_out { now.floor } else { found.max(self.asked) };
            let reason = if has_run_out && self.asked > now.floor { Reason::RanOut } else { self.reason };
            self.reasons.note(now.title.gop_start(next - 1), (before.rendition, rendition, found), reason);
            self.note_sent(next - 1, rendition);
            // The estimate is still catching up with the link, so the next move up must not be held down.
            if rendition > before.rendition && now.is_rising() {
                self.sent = Some(Choice { rendition, since: None });
            }
        }
        self.sent
    }

    /// The first step that the upper layer has not reached. Where that is too near, it starts again further on.
    fn upper_end(&self, now: &Situation, buffer: &dyn Buffer) -> u32 {
        let frontier = buffer.frontier();
        let last = (self.step..frontier).rev().find(|&step| buffer.rendition(step) > Some(now.floor));
        let next = last.map_or(self.step, |last| last + 1);
        let goes_on = now.paused || (now.slack(next) >= MIN_UPPER_LEAD && self.asked > now.floor);
        if goes_on { next } else { now.step_in(RESTART_LEAD).min(frontier).max(next) }
    }
}

impl Inspect for Controller {
    fn expose(&mut self, panel: &mut Panel) {
        panel.part("rules", &mut self.rules);
        panel.part("insurance", &mut self.insurance);
        panel.part("switch", &mut self.reasons);
        panel.part("replace", &mut self.improver);
        panel.gauge("rendition", Some(self.asked.into()));
    }
}
