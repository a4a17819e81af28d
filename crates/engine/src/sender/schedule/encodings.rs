//! Chooses the encoding in which a GOP's rendition is sent.
//!
//! An alternate needs fewer bytes than the encoding on the grid, but its frames need all those since its last keyframe.
//! So it can be entered only:
//!
//! 1. where the GOP before was sent in it, or where it has a keyframe at the GOP's start;
//! 2. at a keyframe within the GOP, behind a head from another encoding;
//! 3. by pre-roll: the GOPs since its last keyframe are sent first, if link and decoder have room.
//!
//! Until then a bridge is sent: the best encoding that can be entered and that the link carries.

use weir_wire::{Alternate, FIRST_ALTERNATE, Latency, MediaTime, Span, is_alternate};

use super::planner::{FIRST_GOP_TIME, Planner};
use super::sent::SentGops;
use crate::media::step_of;
use crate::timeline;

/// A bridge's transfer may take this share of the GOP's length.
pub(super) const BRIDGE_LOAD: f64 = 0.8;
/// Going on with an alternate saves a keyframe and a switch, so it may also take this share of the time to spare.
const CONTINUING_SLACK_SHARE: f64 = 0.3;
/// The most GOPs that a playing decoder is asked to work through unseen, in the time that its queue of pictures lasts.
const MAX_PREROLL_GOPS: u32 = 2;
/// Pre-roll is planned as if it took this much longer.
const PREROLL_MARGIN: f64 = 1.5;
/// About how long an encoder takes to give a first GOP. What can be sent in less is better than waiting for that.
const ENCODER_START: Span = Span::millis(1000);

/// One take to send.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Order {
    pub gop: u32,
    pub rendition: u8,
    pub encoding: u8,
    /// The encoding of the frames before the keyframe at which `encoding` is entered.
    pub head: Option<u8>,
    /// The GOP for whose sake it is sent: its own, unless it is pre-roll.
    pub needed_for: u32,
    /// Only its reference frames are wanted. It is on the grid.
    pub is_thinned: bool,
}

impl Order {
    pub fn on_grid(gop: u32, rendition: u8) -> Self {
        Self { gop, rendition, encoding: rendition, head: None, needed_for: gop, is_thinned: false }
    }
}

impl Planner<'_> {
    pub fn has_alternates(&self) -> bool {
        !self.media.alternates().is_empty()
    }

    /// Alternates are never thinned, and a stored title at low latency has no time to wait for their keyframes.
    pub fn may_use_alternates(&self) -> bool {
        let context = self.context;
        let full_rate = context.title.frame_rate.as_fps() * context.epoch.speed.factor();
        context.abr.adapts_to_link
            && (context.epoch.latency == Latency::Normal || context.title.live)
            && context.estimate.cap.is_none()
            && context.viewer.quality.frame_rate.as_fps() >= full_rate
    }

    /// The alternates of `rendition` that `gop` could be sent in, the preferred one first.
    fn alternates_of(&self, gop: u32, rendition: u8) -> impl Iterator<Item = u8> {
        let count = if self.has_alternates() && self.may_use_alternates() { self.media.alternates().len() } else { 0 };
        (FIRST_ALTERNATE..FIRST_ALTERNATE + count as u8).rev().filter(move |&encoding| {
            self.rendition_of(encoding) == rendition
                && self.context.viewer.accepted.contains(encoding)
                && self.is_ready(gop, encoding)
        })
    }

    fn rendition_of(&self, encoding: u8) -> u8 {
        Alternate::rendition_of(self.media.alternates(), encoding)
    }

    /// The encoding that `rendition` is sent in, once it has been entered.
    pub fn preferred(&self, gop: u32, rendition: u8) -> u8 {
        self.alternates_of(gop, rendition).next().unwrap_or(rendition)
    }

    /// What to send next so that `gop` is shown in `wanted`, or as near to that as can be.
    pub fn order(&self, sent: &SentGops, gop: u32, wanted: u8) -> Order {
        let is_first = sent.frontier() <= timeline::first_gop(self.context.title, self.context.epoch.start);
        let allowed = if is_first { FIRST_GOP_TIME } else { self.gop_length() * BRIDGE_LOAD };
        let order = self.enter(sent, gop, wanted).unwrap_or_else(|| self.bridge(sent, gop, wanted, allowed));
        if self.is_ready(order.gop, order.encoding) {
            return order;
        }
        // Nothing is encoded yet, but the source itself may be at hand.
        let top = self.ceiling(gop).min(self.top_at(gop));
        let entry = self.entry(sent, gop, self.preferred(gop, top));
        entry.filter(|&(_, time)| time <= ENCODER_START).map_or(order, |(entry, _)| entry)
    }

    /// What to send next so that `gop` is shown in the preferred encoding of exactly `rendition`, if it can be.
    pub fn enter(&self, sent: &SentGops, gop: u32, rendition: u8) -> Option<Order> {
        let encoding = self.preferred(gop, rendition);
        if !is_alternate(encoding) {
            return self.is_ready(gop, encoding).then(|| Order::on_grid(gop, rendition));
        }
        let (order, time) = self.entry(sent, gop, encoding)?;
        let slack = self.context.slack(self.context.title.gop_start(gop));
        let is_resting = self.context.viewer.paused && sent.get(gop).is_some();
        let allowed = if is_resting { ENCODER_START } else { self.time_allowed(slack).min(slack) };
        // A bridge of the same rendition looks as good, and costs the decoder nothing.
        let is_worth_preroll = !self.is_ready(gop, rendition) && time * PREROLL_MARGIN <= allowed;
        // At a live edge there is no time for pre-roll, and a head is not whole yet. A growing take enters by itself.
        let is_possible = match self.context.epoch.following {
            true => order.gop == gop && order.head.is_none(),
            false => order.gop == gop || is_worth_preroll,
        };
        is_possible.then_some(order)
    }

    /// The next take on the way to showing `gop` in an alternate, and how long all those up to `gop` take to send.
    fn entry(&self, sent: &SentGops, gop: u32, encoding: u8) -> Option<(Order, Span)> {
        let (title, playout) = (self.context.title, self.context.viewer.playout);
        let key = self.media.last_keyframe(encoding, gop).filter(|_| is_alternate(encoding))?;
        let key_gop = step_of(title, key);
        let is_sent = |gop| sent.leads_into(gop, encoding);
        let next = (key_gop..=gop).rev().find(|&gop| is_sent(gop)).unwrap_or(key_gop);
        let time = self.time_for((next..=gop).filter_map(|gop| self.size(gop, encoding)).sum());
        // The player will be in this GOP when they arrive, and can change over only at the one after it.
        let reached = title.gop_at(self.context.playhead + self.context.epoch.speed.media_span(time));
        let unseen = (reached + 1).min(gop).saturating_sub(key_gop);
        let has_gap = next > sent.frontier() && next < gop;
        if next < gop && (has_gap || playout.moving && unseen > MAX_PREROLL_GOPS) {
            return None;
        }
        let rendition = self.rendition_of(encoding);
        let needs_head = !is_sent(next) && !self.opens(next, key) && key > playout.position;
        let head = needs_head.then(|| self.bridge(sent, next, rendition.saturating_sub(1), self.gop_length()).encoding);
        let is_possible = head.is_none_or(|head| self.is_ready(next, head))
            && sent.has_number_for(next)
            && self.is_ready(next, encoding);
        is_possible
            .then_some((Order { gop: next, rendition, encoding, head, needed_for: gop, is_thinned: false }, time))
    }

    /// The best encoding up to `wanted` that can be sent for `gop` alone, within the `allowed` time if there is a choice.
    pub fn bridge(&self, sent: &SentGops, gop: u32, wanted: u8, allowed: Span) -> Order {
        let order = |encoding| Order { encoding, ..Order::on_grid(gop, self.rendition_of(encoding)) };
        let time = |encoding| self.time_for(self.size(gop, encoding).unwrap_or(0));
        let going_on = gop.checked_sub(1).and_then(|before| sent.get(before)).filter(|before| {
            (self.floor()..=self.ceiling(gop)).contains(&before.rendition)
                && sent.leads_into(gop, before.encoding)
                && self.alternates_of(gop, before.rendition).any(|encoding| encoding == before.encoding)
        });
        let spare = self.context.slack(self.context.title.gop_start(gop)).max(Span::ZERO) * CONTINUING_SLACK_SHARE;
        let going_on = going_on.map(|before| order(before.encoding));
        let affordable = going_on.filter(|order| time(order.encoding) <= allowed + spare);
        let floor = self.floor().min(wanted);
        // ABR has judged each rendition by its preferred encoding, so that one needs no second test.
        let fits = |encoding| encoding == self.preferred(gop, wanted) || time(encoding) <= allowed;
        let best = (floor..=wanted).rev().find_map(|rendition| {
            let opens =
                |&encoding: &u8| self.media.last_keyframe(encoding, gop).is_some_and(|key| self.opens(gop, key));
            let on_grid = self.is_ready(gop, rendition).then_some(rendition);
            let is_plain = !is_alternate(self.preferred(gop, wanted));
            let mut open = self.alternates_of(gop, rendition).filter(opens).chain(on_grid);
            open.find(|&encoding| is_plain || fits(encoding)).map(order)
        });
        match (affordable, best) {
            (Some(going_on), Some(best)) if best.rendition > going_on.rendition => best,
            (Some(order), _) | (None, Some(order)) => order,
            (None, None) => {
                let least = order(self.ready_below(gop, floor.min(self.top_on_grid())));
                let is_better = |going_on: &Order| {
                    time(going_on.encoding) <= time(least.encoding) || !self.is_ready(gop, least.encoding)
                };
                going_on.filter(is_better).unwrap_or(least)
            }
        }
    }

    /// The highest rendition that has an encoding on the grid.
    pub fn top_on_grid(&self) -> u8 {
        let top = self.context.title.renditions.len() as u8 - 1;
        let on_grid = top - u8::from(top > 0 && self.has_alternates() && self.size(0, top).is_none());
        self.context.window.map_or(on_grid, |window| window.top.min(on_grid))
    }

    /// Whether a keyframe at `key` is the first frame of `gop`.
    fn opens(&self, gop: u32, key: MediaTime) -> bool {
        let title = self.context.title;
        step_of(title, key) == gop && key < title.gop_start(gop) + title.frame_rate.interval() * 0.5
    }
}
