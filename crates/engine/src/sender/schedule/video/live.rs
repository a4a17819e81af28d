//! What differs on a live feed, whose newest GOP is sent while it grows.

use weir_wire::{FrameKind, Span, is_alternate};

use super::super::encodings::Order;
use super::super::planner::Planner;
use super::super::{LIVE_SKEW, SchedulingContext};
use super::VideoCursor;
use crate::media::{MediaSource, Track};

/// The grid's last frames before a keyframe of the source are waited for until the source is this far past it.
const MAX_HEAD_WAIT: Span = Span::millis(100);
/// A frame that has waited this long to be sent, and would be this late, sets off an escape. So many further GOPs then
/// stay in the lowest rendition.
const MAX_LATENESS: Span = Span::millis(200);
const ESCAPE_GOPS: u32 = 1;

impl VideoCursor {
    /// Adds the feed's new frames to the take, and abandons a GOP that has left the window or will not be encoded.
    pub(super) fn follow_feed(&mut self, media: &mut dyn MediaSource, context: &SchedulingContext) {
        let Some(window) = context.window else { return };
        let (title, interval) = (context.title, context.title.frame_rate.interval());
        // A player that waits for its first picture cannot go on without that GOP.
        let is_over = |gop: u32| {
            let end = title.gop_start(gop.saturating_add(1));
            window.ended || window.start >= end || (context.viewer.playout.moving && window.edge > end + LIVE_SKEW)
        };
        self.grow_take(media, context);
        self.escape_if_behind(&Planner { media, context });
        if let Some(take) = self.take.as_ref().filter(|take| take.is_growing() && take.due().is_none()) {
            let Order { gop, encoding, .. } = take.order;
            // The source has changed its shape, or a rung's encoder has failed.
            let is_broken = match is_alternate(encoding) {
                true => !media.is_ready(Track::Video(encoding), gop),
                false => media.segment_size(Track::Video(encoding), gop).is_none(),
            };
            if is_over(gop) || is_broken {
                self.abandon_for((!is_over(gop) && encoding > 0).then_some(0));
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

    /// Ends the take, and starts its GOP again in `rendition` if one is given.
    fn abandon_for(&mut self, rendition: Option<u8>) {
        let Some(Order { gop, .. }) = self.take.take().map(|take| take.order) else { return };
        self.buffered.cut(gop);
        self.awaited = None;
        self.requested = rendition.filter(|_| self.buffered.has_number_for(gop)).map(|it| Order::on_grid(gop, it));
    }

    /// Whether a frame waits for overdue acknowledgements. In the link's queue it would hold up the audio, and the
    /// lowest rendition that may soon take its place.
    pub(super) fn spares_link(context: &SchedulingContext, order: &Order) -> bool {
        let SchedulingContext { epoch, config, viewer, estimate, .. } = context;
        estimate.is_overdue && epoch.following && config.restarts_late_gops && order.rendition > viewer.quality.floor
    }

    /// Goes to the lowest rendition when the link holds frames up until they are late. That shows a collapse well
    /// before the bandwidth estimate does, which waits for acknowledgements from behind the queue.
    fn escape_if_behind(&mut self, planner: &Planner) {
        let SchedulingContext { epoch, config, viewer, clock, playhead, estimate, .. } = *planner.context;
        let (floor, may_escape) =
            (planner.floor(), epoch.following && config.restarts_late_gops && viewer.playout.moving);
        let Some(take) = self.take.as_ref().filter(|take| may_escape && take.order.rendition > floor) else { return };
        let Some(due) = take.due() else { return };
        // A keyframe takes its time on any link.
        let usual = estimate.long_term.max(estimate.short_term).time_for(take.largest_frame());
        if clock > due + MAX_LATENESS + usual && playhead > due + MAX_LATENESS {
            let gop = take.order.gop;
            self.abandon_for(Some(planner.ready_below(gop, floor.min(planner.top_on_grid()))));
            self.controller.note_sent(gop, floor);
            self.escaped = Some(gop);
        }
    }

    /// Whether `gop` comes so soon after an escape that the bandwidth estimate cannot be trusted yet.
    pub(super) fn is_escaping(&self, gop: u32) -> bool {
        self.escaped.is_some_and(|escaped| gop <= escaped.saturating_add(ESCAPE_GOPS))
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
