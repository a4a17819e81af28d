//! The rendition for one step: Weir's own hybrid of rate- and buffer-based rules.
//!
//! `load = (bitrate of the rendition's next steps + audio) / estimated bandwidth`, and `L` is the seconds until the step
//! is due. It moves up at `load ≤ up + up_per_second·L − hold-down`, and stays while `load ≤ 1 + (L − reserve) /
//! endurance`. Otherwise it moves down, to a load between the two limits. The gap between them is the hysteresis.

use weir_feedback::{Block, Inspect, Panel};
use weir_wire::{Latency, Span};

use super::{Reason, Situation};

/// There is no hold-down in this first part of an epoch, while the rendition climbs from the lowest.
const OPENING: Span = Span::millis(8000);
/// The most load for moving up, and for staying, at low latency.
pub(crate) const LOW_LATENCY_LOADS: (f64, f64) = (0.6, 0.8);
/// Unless its load is under `SPARE_LOAD`, a rendition must gain this many points of quality for each doubling of bytes.
const MIN_GAIN: f64 = 3.0;
const SPARE_LOAD: f64 = 0.6;
/// A move up is judged by the lesser of the short-term estimate and a mean of both in which it has this weight: usually,
/// and while the link is getting faster.
const SHORT_TERM_WEIGHTS: (f64, f64) = (0.2, 0.4);
/// A move down goes to a load this far from the limit for moving up towards that for staying.
const DOWN_SHARE: f64 = 0.6;

/// The rendition that the link allows, whether or not the encoder has it ready.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub rendition: u8,
    /// The step at which it last changed, if a hold-down follows that.
    pub since: Option<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct Question<'a> {
    pub now: &'a Situation<'a>,
    pub step: u32,
    pub previous: Choice,
}

/// A rule's constants. Times are in seconds.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    up: f64,
    up_per_second: f64,
    /// No move goes to a load above this.
    most: f64,
    /// A rendition stays if, at the estimated bandwidth, `reserve` would be left `endurance` from now.
    reserve: f64,
    endurance: f64,
    /// With more time to spare than this, staying is judged by the long-term estimate, so dips are ignored.
    deep: f64,
    /// The hold-down fades to nothing over this time after a switch: a link that has just changed may change back.
    hold_down_time: f64,
}

impl Limits {
    /// For a buffer of one layer, which freezes when it runs out.
    pub const SINGLE: Self = Self {
        up: 0.85,
        up_per_second: 0.008,
        most: 1.15,
        reserve: 5.0,
        endurance: 12.0,
        deep: 5.0,
        hold_down_time: 24.0,
    };
    /// For the upper of two layers.
    pub const UPPER: Self = Self {
        up: 0.78,
        up_per_second: 0.014,
        most: 1.05,
        reserve: 1.5,
        endurance: 2.2,
        deep: 12.0,
        hold_down_time: 36.0,
    };
}

pub(super) struct Rule {
    limits: Limits,
    hold_down: f64,
    /// At the last step: the load of the chosen rendition, and `L`.
    load: Option<f64>,
    lead: Option<f64>,
}

impl Rule {
    pub fn new(limits: Limits, hold_down: f64) -> Self {
        Self { limits, hold_down, load: None, lead: None }
    }

    fn choose(&self, Question { now, step, previous }: Question) -> (u8, Option<Reason>) {
        let Limits { up, up_per_second, most, reserve, endurance, deep, .. } = self.limits;
        let (ceiling, lead) = (now.top_at(step), now.slack(step).as_secs().max(0.0));
        let (up_limit, keep_limit) = match now.latency {
            Latency::Low => LOW_LATENCY_LOADS,
            Latency::Normal => (
                (up + up_per_second * lead).min(most)
                    - previous.since.map_or(0.0, |since| self.hold_down(now, step, since)),
                1.0 + (lead - reserve) / endurance,
            ),
        };
        let (short, long) = (now.short_term(), now.link.long_term);
        let weight = if now.is_rising() { SHORT_TERM_WEIGHTS.1 } else { SHORT_TERM_WEIGHTS.0 };
        let up_rate = short.min(long * (1.0 - weight) + short * weight);
        let keep_rate = if lead > deep { now.link.long_term } else { now.short_term() };
        let fits = |rendition, rate, limit| now.load(step, rendition, rate) <= limit && now.is_in_time(step, rendition);
        let is_worth =
            |rendition| now.load(step, rendition, up_rate) <= SPARE_LOAD || gain(now, step, rendition) >= MIN_GAIN;
        let affordable = now.highest(ceiling, |rendition| fits(rendition, up_rate, up_limit) && is_worth(rendition));
        let previous = previous.rendition;

        if affordable > previous {
            return (affordable, Some(if affordable == now.floor { Reason::Screen } else { Reason::Room }));
        }
        if previous <= ceiling && (affordable == previous || fits(previous, keep_rate, keep_limit)) {
            return (previous, None);
        }
        let reason = match previous > ceiling {
            true if now.is_decoder_bound => Reason::Decoder,
            true => Reason::Screen,
            false if now.is_in_time(step, previous) => Reason::Link,
            false => Reason::Late,
        };
        let limit = (up_limit + (keep_limit - up_limit) * DOWN_SHARE).min(most);
        (now.highest(ceiling.min(previous), |rendition| fits(rendition, keep_rate, limit)), Some(reason))
    }

    fn hold_down(&self, now: &Situation, step: u32, switched_at: u32) -> f64 {
        let start = now.title.gop_start(step);
        let recency = 1.0 - (start - now.title.gop_start(switched_at)).as_secs() / self.limits.hold_down_time;
        if start > now.start + OPENING && !now.is_rising() { self.hold_down * recency.max(0.0) } else { 0.0 }
    }
}

/// The points of quality that `rendition` has over the one below, for each doubling of the bytes.
fn gain(now: &Situation, step: u32, rendition: u8) -> f64 {
    // A live feed's qualities are not known.
    if now.title.live {
        return f64::INFINITY;
    }
    let quality = |rendition| now.segments.segment(step, rendition).map_or(0.0, |segment| segment.quality.into());
    let ratio = now.bitrate(step, rendition) / now.bitrate(step, rendition - 1);
    // This is within 6% of the binary logarithm up to a ratio of 2.5, and keeps that function out of the player.
    let doublings = 3.0 * (ratio - 1.0) / (ratio + 1.0);
    if doublings > 0.0 { (quality(rendition) - quality(rendition - 1)) / doublings } else { f64::INFINITY }
}

impl Block<Question<'_>> for Rule {
    /// The rendition, and why if it is another than before.
    type Out = (u8, Option<Reason>);

    fn step(&mut self, question: Question) -> Self::Out {
        let (Question { now, step, .. }, (rendition, reason)) = (question, self.choose(question));
        (self.load, self.lead) = (Some(now.load(step, rendition, now.link.long_term)), Some(now.slack(step).as_secs()));
        (rendition, reason)
    }

    fn reset(&mut self) {
        (self.load, self.lead) = (None, None);
    }
}

impl Inspect for Rule {
    fn expose(&mut self, panel: &mut Panel) {
        panel.state("load", &mut self.load);
        panel.state("lead", &mut self.lead);
    }
}
