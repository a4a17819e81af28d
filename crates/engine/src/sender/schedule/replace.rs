//! Which of the GOPs in the player's buffer to send again in another rendition.
//!
//! This is segment replacement. Without it, a deep buffer would play a low rendition long after the link has recovered,
//! and would go on feeding a slow decoder a rendition that is too high. In order of priority, it replaces:
//!
//! 1. a GOP outside the range of renditions that the player now accepts, or in an alternate that it has refused;
//! 2. in a title with alternates, a GOP two rungs or more below the current rendition, by a bridge;
//! 3. the GOP on screen, while paused;
//! 4. the newest run of GOPs below the current rendition, as far back as leaves [`RESERVE`] buffered.

use std::ops::Range;

use weir_wire::{Latency, Span, is_alternate};

use super::abr::AbrController;
use super::encodings::{BRIDGE_LOAD, Order};
use super::sent::SentGops;

/// A replacement must arrive this long before its GOP is shown. By then the player has committed to one take.
const DECODE_LEAD: Span = Span::millis(350);
/// Replacements are planned so that this much stays buffered.
const RESERVE: Span = Span::millis(6000);
/// A run of replacements is planned again when the buffer falls below this.
const ABORT_RESERVE: Span = Span::millis(3000);
/// The paused frame is replaced once this much is buffered.
const PAUSED_RESERVE: Span = Span::millis(3000);
/// While no new GOP is waiting, this much link time may go to replacements even without the reserve.
const IDLE_ALLOWANCE: Span = Span::millis(250);
/// Replacements are planned as if they took this much longer.
const TRANSFER_MARGIN: f64 = 1.25;
/// That margin grows with the short-term estimate over the long-term one, by up to this factor.
const MAX_ESTIMATE_RATIO: f64 = 2.0;
/// A GOP is replaced only if it would be in time even at this multiple of its transfer time.
const DEADLINE_MARGIN: f64 = 1.5;
/// A gain of only one rung is worth at most this many GOPs, and none while new GOPs are waiting.
const SHORT_RUN: usize = 3;

#[derive(Default)]
pub(super) struct Replacer {
    /// The GOPs that are being improved. A run goes through to its end, so that it adds no switch.
    run: Range<u32>,
}

impl Replacer {
    /// A take that replaces a GOP, or prepares for that. `idle` means that no new GOP is waiting.
    pub fn next(&mut self, sent: &SentGops, abr: &AbrController, idle: bool) -> Option<Order> {
        let context = abr.context;
        if !context.config.replaces_gops || context.epoch.latency == Latency::Low || context.estimate.cap.is_some() {
            return None;
        }
        let ahead = context.title.gop_at(context.playhead).max(sent.first())..sent.frontier();
        let ceiling = abr.ceiling(ahead.end);
        let in_time = |gop: u32, rendition| {
            let time = abr.transfer(gop, rendition) * DEADLINE_MARGIN + DECODE_LEAD;
            let in_time = context.viewer.paused || time < context.slack(context.title.gop_start(gop));
            in_time && sent.get(gop).is_some_and(|sent| sent.take < u8::MAX)
        };
        let is_ready = |gop, rendition| abr.is_ready(gop, abr.preferred(gop, rendition));
        let rendition = |gop| sent.get(gop).map_or(0, |sent| sent.rendition);
        let is_refused = |encoding| is_alternate(encoding) && !context.viewer.accepted.contains(encoding);
        let corrected = ahead.clone().find_map(|gop| {
            let old = sent.get(gop)?;
            let allowed = old.rendition.max(abr.floor()).min(ceiling);
            if allowed == old.rendition && !is_refused(old.encoding) {
                return None;
            }
            let allowed = allowed.min(abr.top_at(gop));
            let on_grid = Some(allowed.min(abr.top_on_grid())).filter(|&rendition| abr.is_ready(gop, rendition));
            let order = abr.enter(sent, gop, allowed).or(on_grid.map(|rendition| Order::on_grid(gop, rendition)));
            order.filter(|order| order.encoding != old.encoding && in_time(gop, order.rendition))
        });
        if corrected.is_some() {
            return corrected;
        }
        let target = sent.get(ahead.end.checked_sub(1)?)?.rendition.max(sent.choice?.rendition).min(ceiling);
        let margin =
            TRANSFER_MARGIN * (context.estimate.short_term / context.estimate.long_term).clamp(1.0, MAX_ESTIMATE_RATIO);
        let improvable = |gop| rendition(gop) < target && is_ready(gop, target) && in_time(gop, target);
        let lead = context.slack(context.title.gop_start(ahead.end));
        // A run can begin only at an alternate's keyframe, and would leave the dips before and between those.
        if abr.has_alternates() && self.run.is_empty() && lead >= ABORT_RESERVE && !context.viewer.paused {
            let mut dips = ahead.clone().filter(|&gop| rendition(gop) + 1 < target);
            if let Some(order) = dips.find_map(|gop| mend(sent, abr, gop, target)) {
                return Some(order);
            }
        }
        if context.estimate.rising && target < ceiling {
            return None;
        }
        // A paused frame stays on screen, so its quality matters most.
        if context.viewer.paused && (idle || lead > PAUSED_RESERVE) && improvable(ahead.start) {
            let on_grid = abr.is_ready(ahead.start, target).then(|| Order::on_grid(ahead.start, target));
            if let Some(order) = abr.enter(sent, ahead.start, target).or(on_grid) {
                return Some(order);
            }
        }
        let mut run = self.run.clone();
        if run.is_empty() || lead < ABORT_RESERVE {
            let mut spare = (lead - RESERVE).max(if idle { IDLE_ALLOWANCE } else { Span::ZERO });
            let affordable = |&gop: &u32| {
                let deadline = if context.viewer.paused { spare } else { context.slack(context.title.gop_start(gop)) };
                spare = spare.min(deadline) - abr.transfer(gop, target) * margin;
                spare >= Span::ZERO && improvable(gop)
            };
            let settled = |&gop: &u32| rendition(gop) >= target || !is_ready(gop, target);
            let mut lesser = ahead.clone().rev().skip_while(settled).take_while(affordable);
            run = lesser.next().map_or(0..0, |last| lesser.last().unwrap_or(last)..last + 1);
            if (run.len() > SHORT_RUN || !idle) && rendition(run.start) + 1 == target {
                run = 0..0;
            }
        }
        let order = run.clone().filter(|&gop| improvable(gop)).find_map(|gop| abr.enter(sent, gop, target));
        self.run = order.map_or(run.end, |order| order.gop + 1)..run.end;
        order
    }
}

/// A bridge for `gop`, if that is better than what it has, and would be in time.
fn mend(sent: &SentGops, abr: &AbrController, gop: u32, target: u8) -> Option<Order> {
    let old = sent.get(gop).filter(|old| old.take < u8::MAX)?;
    let order = abr.bridge(sent, gop, target, abr.gop_length() * BRIDGE_LOAD);
    let time = abr.time_for(abr.size(gop, order.encoding)?) * DEADLINE_MARGIN + DECODE_LEAD;
    let is_in_time = time < abr.context.slack(abr.context.title.gop_start(gop));
    (order.rendition > old.rendition && is_in_time && abr.is_ready(gop, order.encoding)).then_some(order)
}
