//! Finds the takes that replace GOPs in the player's buffer.

use std::ops::Range;

use weir_wire::{Latency, Replacement, is_alternate};

use super::encodings::Order;
use super::planner::Planner;
use super::sent::SentGops;

impl Planner<'_> {
    /// The buffered GOPs that may be sent again.
    fn replaceable(&self, sent: &SentGops) -> Range<u32> {
        let context = self.context;
        let replaces =
            context.config.replaces_gops && context.epoch.latency == Latency::Normal && context.estimate.cap.is_none();
        if replaces { context.title.gop_at(context.playhead).max(sent.first())..sent.frontier() } else { 0..0 }
    }

    /// For a GOP outside the range of renditions that the player now accepts, or in an alternate that it has refused.
    pub fn correction(&self, sent: &SentGops) -> Option<Order> {
        let now = self.situation();
        let is_refused = |encoding| is_alternate(encoding) && !self.context.viewer.accepted.contains(encoding);
        self.replaceable(sent).find_map(|gop| {
            let old = sent.get(gop)?;
            let allowed = old.rendition.max(now.floor).min(now.ceiling);
            if (allowed == old.rendition && !is_refused(old.encoding)) || old.take == u8::MAX {
                return None;
            }
            let order = self.exactly(sent, gop, allowed.min(self.top_at(gop)));
            order.filter(|order| order.encoding != old.encoding && now.is_in_time_to_replace(gop, order.rendition))
        })
    }

    /// For the first GOP of a replacement that is still to do, and can be in time.
    pub fn replacement(&self, sent: &SentGops, asked: &Replacement) -> Option<Order> {
        let (now, ahead) = (self.situation(), self.replaceable(sent));
        (ahead.start.max(asked.from)..ahead.end.min(asked.to)).find_map(|gop| {
            let old = sent.get(gop).filter(|old| old.rendition <= asked.over && old.take < u8::MAX)?;
            let fits = |rendition| now.is_ready(gop, rendition) && now.is_in_time_to_replace(gop, rendition);
            let rendition = now.highest(asked.rendition.min(now.top_at(gop)), fits);
            let is_better = |rendition| rendition > old.rendition || (rendition == old.rendition && old.is_thinned);
            let order = (is_better(rendition) && fits(rendition)).then(|| self.order(sent, gop, rendition));
            order.filter(|order| is_better(order.rendition) && self.is_ready(order.gop, order.encoding))
        })
    }

    /// `rendition` in its preferred encoding, or else as near to it as the grid has.
    fn exactly(&self, sent: &SentGops, gop: u32, rendition: u8) -> Option<Order> {
        let on_grid = Some(rendition.min(self.top_on_grid())).filter(|&rendition| self.is_ready(gop, rendition));
        self.enter(sent, gop, rendition).or(on_grid.map(|rendition| Order::on_grid(gop, rendition)))
    }
}
