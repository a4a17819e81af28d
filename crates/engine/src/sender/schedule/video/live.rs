//! What differs on a live feed, whose newest GOP is sent while it grows.

use weir_wire::{FrameKind, Span, is_alternate};

use super::super::encodings::Order;
use super::super::planner::Planner;
use super::super::{LIVE_SKEW, SchedulingContext};
use super::VideoCursor;
use crate::media::{MediaSource, Track};

/// The grid's last frames before a keyframe of the source are waited for until the source is this far past it.
const MAX_HEAD_WAIT: Span = Span::millis(100);

impl VideoCursor {
    /// Adds the feed's new frames to the take, and abandons a GOP that has left the window or will not be encoded.
    pub(super) fn follow_feed(&mut self, media: &mut dyn MediaSource, context: &SchedulingContext) {
        let Some(window) = context.window else { return };
        let (title, interval) = (context.title, context.title.frame_rate.interval());
        let is_over = |gop: u32| window.ended || window.edge > title.gop_start(gop.saturating_add(1)) + LIVE_SKEW;
        self.grow_take(media, context);
        if let Some(take) = self.take.as_ref().filter(|take| take.is_growing() && take.due().is_none()) {
            let Order { gop, encoding, .. } = take.order;
            if is_over(gop) || (is_alternate(encoding) && !media.is_ready(Track::Video(encoding), gop)) {
                self.buffered.cut(gop);
                self.take = None;
            }
        }
        if window.ended {
            self.gops = title.gop_at(window.edge + interval * 0.5).saturating_add(1);
            self.end = Some(window.edge + interval);
        }
        let is_lost = |&mut Order { gop, encoding, .. }: &mut Order| {
            let track = Track::Video(encoding);
            let is_shed = !is_alternate(encoding) && encoding > window.top;
            media.segment_size(track, gop).is_none() && (is_shed || is_over(gop) || !media.is_ready(track, gop))
        };
        if let Some(lost) = self.requested.take_if(is_lost).filter(|lost| is_over(lost.gop)) {
            self.buffered.record(&Order::on_grid(lost.gop, 0), 0, false);
        }
    }

    /// A take that waits for the source goes on in that from its next keyframe, wherever in the GOP it lies.
    fn grow_take(&mut self, media: &mut dyn MediaSource, context: &SchedulingContext) {
        let (Some(take), Some(window)) = (self.take.as_mut().filter(|take| take.is_growing()), context.window) else {
            return;
        };
        let (Order { gop, encoding, .. }, title) = (take.order, context.title);
        let mut segment = |encoding| {
            let is_usable = !is_alternate(encoding) || media.is_ready(Track::Video(encoding), gop);
            media.segment(Track::Video(encoding), gop).filter(|_| is_usable)
        };
        let Some(frames) = segment(encoding) else { return };
        let source = self.awaited.filter(|_| !is_alternate(encoding)).and_then(|it| Some((it, segment(it.encoding)?)));
        let entry = source.and_then(|(order, source)| {
            let after = take.latest()? + title.frame_rate.interval() * 0.5;
            let key = source.iter().position(|frame| frame.kind == FrameKind::Key && frame.time > after)?;
            Some((order, source, key))
        });
        let Some((order, source, key)) = entry else { return take.grow(&frames, title, window.edge) };
        let (interval, time) = (title.frame_rate.interval(), source[key].time);
        let head = frames.partition_point(|frame| frame.time + interval * 0.5 <= time);
        take.grow(&frames[..head].into(), title, window.edge);
        if take.latest().is_some_and(|latest| latest + interval * 1.5 > time) || window.edge > time + MAX_HEAD_WAIT {
            take.enter(&order, key);
            take.grow(&source, title, window.edge);
            self.buffered.amend(&take.order);
            self.counts.rendition = order.rendition;
        }
    }

    /// Whether the source has begun `gop`. With B frames, its keyframe comes before the edge is there.
    pub(super) fn has_source_begun(planner: &Planner, gop: u32) -> bool {
        let source = Track::Video(weir_wire::FIRST_ALTERNATE);
        planner.context.epoch.following && planner.has_alternates() && planner.media.segment_size(source, gop).is_some()
    }

    /// Whether the source's frames of `gop` are of no more use to the newest GOP.
    pub fn has_left_chain(&self, gop: u32) -> bool {
        !(gop.saturating_add(1)..self.buffered.frontier())
            .all(|later| self.buffered.get(later).is_some_and(|it| it.continues))
    }
}
