//! Walks through the video, one take of one GOP at a time.

mod live;

use weir_wire::{Decision, FrameKind, Instant, Latency, MAX_GOP_FRAMES, MediaTime, Span, Title, is_alternate};

use super::encodings::Order;
use super::planner::Planner;
use super::sent::SentGops;
use super::take::Take;
use super::thin::{self, Budget};
use super::{MediaPayload, SchedulingContext, Wait, fetch, splice};
use crate::abr::{AbrConfig, Buffer, Controller, DECISION_INTERVAL};
use crate::media::{Frame, MediaSource, Segment, Track};
use crate::timeline;

/// A GOP that would end no more than this late is not restarted: dropping a few frames makes up the delay.
const TOLERABLE_DELAY: Span = Span::millis(200);
/// The share of the time until a GOP is due that its transfer may use up.
const USABLE_SLACK: f64 = 0.7;
/// A GOP restarts in a lower rendition only if all of that takes under this share of the time that the rest would.
const MAX_RESTART_COST: f64 = 0.7;
/// The frame credit at which truncating a GOP's frame count rounds it.
const ROUND_TO_NEAREST: f64 = 0.5;
/// The most video that is sent ahead of the playhead, so that a player has room for it at any bitrate.
const MAX_BYTES_AHEAD: usize = 96 << 20;

/// What became of the frames so far.
#[derive(Clone, Copy, Default)]
pub(in crate::sender) struct FrameCounts {
    pub sent: u32,
    pub thinned: u32,
    pub late: u32,
    /// The rendition of the newest GOP.
    pub rendition: u8,
}

pub(super) struct VideoCursor {
    gops: u32,
    buffered: SentGops,
    /// Decides while the player does not.
    controller: Controller,
    /// When it last did, and what.
    decided: (Instant, Decision),
    /// What the store is fetching.
    requested: Option<Order>,
    /// The live source, while the newest GOP is sent in less only for want of its keyframe.
    awaited: Option<Order>,
    /// The last GOP in which a collapse was escaped at a live edge.
    escaped: Option<u32>,
    /// The highest rendition that the newest GOP could have had.
    top: u8,
    /// The latest frame of any take.
    latest: MediaTime,
    take: Option<Take>,
    reached: MediaTime,
    /// The fraction of a frame that earlier GOPs did not use.
    frame_credit: f64,
    end: Option<MediaTime>,
    end_announced: bool,
    counts: FrameCounts,
}

/// What has been sent, and the GOP that goes next, which may lie further on.
struct Ahead<'a>(&'a SentGops, u32);

impl Buffer for Ahead<'_> {
    fn frontier(&self) -> u32 {
        self.1
    }

    fn rendition(&self, step: u32) -> Option<u8> {
        Some(self.0.get(step)?.rendition)
    }
}

impl VideoCursor {
    /// `None` for a title with no video.
    pub fn new(media: &dyn MediaSource, config: AbrConfig, start: MediaTime) -> Option<Self> {
        let title = media.title();
        title.renditions.first()?;
        if title.live {
            return Some(Self::starting(title, config, u32::MAX, start, FrameCounts::default()));
        }
        let last = (0..=title.gop_at(title.end()) + 1)
            .rev()
            .find(|&gop| media.segment_size(Track::Video(0), gop).is_some())?;
        Some(Self::starting(title, config, last + 1, start, FrameCounts::default()))
    }

    pub fn restart(&mut self, title: &Title, config: AbrConfig, start: MediaTime) {
        *self = Self::starting(title, config, self.gops, start, self.counts);
    }

    fn starting(title: &Title, config: AbrConfig, gops: u32, start: MediaTime, counts: FrameCounts) -> Self {
        let first_gop = timeline::first_gop(title, start).min(gops - 1);
        Self {
            gops,
            buffered: SentGops::starting_at(first_gop),
            controller: Controller::new(config),
            decided: Default::default(),
            requested: None,
            awaited: None,
            escaped: None,
            top: title.renditions.len() as u8 - 1,
            latest: MediaTime::ZERO,
            take: None,
            reached: start,
            frame_credit: ROUND_TO_NEAREST,
            end: None,
            end_announced: false,
            counts,
        }
    }

    pub fn counts(&self) -> FrameCounts {
        self.counts
    }

    /// How far video has been sent; [`MediaTime::MAX`] after its end.
    pub fn reached(&self) -> MediaTime {
        self.reached
    }

    pub fn announce_end(&mut self) -> Option<MediaTime> {
        self.end.filter(|_| !std::mem::replace(&mut self.end_announced, true))
    }

    /// Whether no later take has replaced this one, or the next GOP may still need it.
    pub fn is_current(&self, gop: u32, take: u8) -> bool {
        self.buffered.get(gop).is_none_or(|sent| sent.take == take)
            || self.buffered.get(gop + 1).is_some_and(|next| next.continues)
    }

    pub fn frontier(&self) -> u32 {
        self.buffered.frontier()
    }

    pub fn has_begun(&self) -> bool {
        self.buffered.frontier() > self.buffered.first()
    }

    pub fn top(&self) -> u8 {
        self.top
    }

    /// Whether there are GOPs to come, and the last was below `ceiling`.
    pub fn is_below(&self, ceiling: u8) -> bool {
        self.end.is_none() && self.counts.rendition < ceiling
    }

    /// Finds the next frame to send. Unless the `audio_is_master`, the player waits for every frame, so none is late.
    pub fn ready(
        &mut self,
        media: &mut dyn MediaSource,
        context: &SchedulingContext,
        audio_is_master: bool,
    ) -> Result<(), Wait> {
        let playhead = match context.epoch.latency {
            Latency::Low if context.config.drops_by_origin_clock && context.viewer.playout.moving => context.clock,
            _ if audio_is_master => context.playhead,
            _ => context.viewer.playout.position,
        };
        let playhead = context.within_feed(playhead);
        self.follow_feed(media, context);
        self.restart_lower_if_late(&Planner { media, context });
        loop {
            if let Some(take) = &mut self.take {
                if playhead > context.epoch.start {
                    let (dropped, is_cut) = take.drop_late(playhead, context.clock);
                    self.counts.late += dropped;
                    if is_cut {
                        self.buffered.cut(take.order.gop);
                    }
                }
                if let Some(due) = take.due() {
                    self.reached = self.reached.max(due);
                    let held = context.epoch.latency == Latency::Low && due > context.clock;
                    if Self::spares_link(context, &take.order) {
                        return Err(Wait::Release(MediaTime::MAX));
                    }
                    return if held { Err(Wait::Release(due)) } else { Ok(()) };
                }
                if take.is_growing() {
                    return Err(Wait::Release(MediaTime::MAX));
                }
                self.take = None;
            }
            let order = match self.requested {
                Some(order) => order,
                None => self.choose(media, context, playhead)?,
            };
            // Commit to a rendition only once it is encoded, since another may be ready sooner.
            self.requested = media.is_ready(Track::Video(order.encoding), order.gop).then_some(order);
            self.begin(media, context, order, audio_is_master)?;
        }
    }

    /// Whether a frame has begun, and its rest would fill a body of `room` bytes.
    pub fn fills(&self, room: usize) -> bool {
        self.take.as_ref().is_some_and(|take| take.rest_of_frame() >= room)
    }

    pub fn write(&mut self, payload: &mut MediaPayload, room: usize) {
        self.counts.sent += u32::from(self.take.as_mut().is_some_and(|take| take.write(payload, room)));
    }

    /// The next take to send.
    fn choose(
        &mut self,
        media: &mut dyn MediaSource,
        context: &SchedulingContext,
        playhead: MediaTime,
    ) -> Result<Order, Wait> {
        let planner = &Planner { media, context };
        let frontier = self.buffered.frontier();
        let reached = context.title.gop_at(playhead.min(context.clock)).min(self.gops - 1);
        let gop = frontier
            .max(reached)
            .max(context.window.map_or(0, |window| timeline::first_gop(context.title, window.start)));
        let start = if gop < self.gops { context.title.gop_start(gop) } else { MediaTime::MAX };
        self.reached = self.reached.max(start);
        let idle =
            start > context.clock + context.window.map_or(Span::ZERO, |_| context.title.frame_rate.interval() * 0.5);
        let idle = idle && !(start <= context.viewer.limit() && Self::has_source_begun(planner, gop));
        if let Some(order) = planner.correction(&self.buffered) {
            return Ok(order);
        }
        let idle = idle || (planner.has_alternates() && self.buffered.bytes_from(reached) > MAX_BYTES_AHEAD);
        let Decision { rendition: wanted, is_thinned, replacement } = self.decide(planner, gop, idle);
        let replacement = replacement.filter(|replacement| idle || replacement.is_urgent);
        if let Some(order) = replacement.and_then(|replacement| planner.replacement(&self.buffered, &replacement)) {
            return Ok(order);
        }
        if idle {
            return Err(Wait::Release(if start > context.clock { start } else { MediaTime::MAX }));
        }
        if planner.has_alternates() {
            self.top = planner.top_at(gop);
        }
        let order = planner.order(&self.buffered, gop, wanted);
        self.controller.note_sent(gop, wanted);
        let preferred = planner.preferred(gop, wanted);
        let awaits_source = order.rendition < wanted && is_alternate(preferred) && context.growing().is_some();
        self.awaited = awaits_source.then(|| Order { encoding: preferred, ..Order::on_grid(gop, wanted) });
        // A shed rung leaves the one below it as the best that can be had.
        let on_grid = context.window.map_or(wanted, |window| wanted.min(window.top));
        if awaits_source {
            media.want(Track::Video(preferred), gop);
        } else if order.rendition < on_grid && !is_alternate(preferred) {
            media.want(Track::Video(on_grid), gop);
        }
        Ok(Order { is_thinned: is_thinned && !is_alternate(order.encoding), ..order })
    }

    /// The player's decision, lowered if `gop` would be late. Without one, or while the player is silent, the origin's.
    fn decide(&mut self, planner: &Planner, gop: u32, idle: bool) -> Decision {
        let (now, context) = (planner.situation_at(gop), planner.context);
        let only = |rendition| Decision { rendition, ..Decision::default() };
        if !self.has_begun() {
            return only(planner.first_rendition(gop));
        }
        if !context.abr.adapts_to_link {
            return only(now.top_at(gop));
        }
        if self.is_escaping(gop) {
            return only(now.floor);
        }
        let mut own = || {
            if !idle || context.time >= self.decided.0 + DECISION_INTERVAL {
                let plan = self.controller.decide(&now, &Ahead(&self.buffered, gop));
                self.decided = (context.time, plan.unwrap_or_default().decision);
            }
            self.decided.1
        };
        let Some(asked) = context.viewer.decision else { return own() };
        let most = if context.viewer.is_listening(context.time) { now.top_at(gop) } else { own().rendition };
        let rendition = now.highest(asked.rendition.max(now.floor).min(most), |it| now.is_in_time(gop, it));
        Decision { rendition, ..asked }
    }

    fn begin(
        &mut self,
        media: &mut dyn MediaSource,
        context: &SchedulingContext,
        order: Order,
        audio_is_master: bool,
    ) -> Result<(), Wait> {
        let (Order { gop, rendition, encoding, needed_for, .. }, title) = (order, context.title);
        let (frames, head_frames, skipped) = self.load(media, context, &order)?;
        self.latest = frames.iter().map(|frame| frame.time).fold(self.latest.max(title.gop_start(gop)), MediaTime::max);
        if gop + 1 < self.gops {
            // Asking early has the store fetch it in time.
            let planner = Planner { media, context };
            let goes_on = is_alternate(encoding) && planner.is_ready(gop + 1, encoding);
            let next =
                if goes_on { encoding } else { planner.ready_below(gop + 1, rendition.min(planner.top_on_grid())) };
            media.segment(Track::Video(next), gop + 1);
        } else {
            self.end = Some(self.latest + title.frame_rate.interval());
        }
        let awaited = !context.viewer.playout.moving || self.buffered.get(gop).is_some() || gop < needed_for;
        let showing = (awaited && gop <= timeline::first_gop(title, context.playhead)).then_some(context.playhead);
        let budget = match is_alternate(encoding) {
            true => Budget { frames: MAX_GOP_FRAMES, bytes: usize::MAX, showing },
            false => self.budget(&Planner { media, context }, &order, &frames, showing, audio_is_master),
        };
        let planned = thin::plan(&frames, budget);
        if showing.is_none() {
            self.counts.thinned += (frames.len() - planned.len()) as u32;
        }
        if gop + 1 >= self.buffered.frontier() {
            let replacement = context.viewer.decision.and_then(|decision| decision.replacement);
            self.counts.rendition = replacement.map_or(rendition, |it| it.rendition.max(rendition));
        }
        let continues = frames.first().is_some_and(|frame| frame.kind != FrameKind::Key);
        let number = self.buffered.record(&order, frames.iter().map(|frame| frame.data.len()).sum(), continues);
        let from = showing.filter(|_| gop == needed_for).unwrap_or(title.gop_start(needed_for));
        let shown = from..title.gop_start(needed_for + 1);
        let take = self.take.insert(Take::new(order, number, shown, (frames, head_frames), planned));
        if let Some(window) = context.growing() {
            take.let_grow(budget, skipped, title, window.edge);
        }
        self.requested = None;
        Ok(())
    }

    /// The frames of an order, how many of them are its head's, and how many of its own encoding's are left out for those.
    fn load(
        &self,
        media: &mut dyn MediaSource,
        context: &SchedulingContext,
        &Order { gop, encoding, head, .. }: &Order,
    ) -> Result<(Segment, usize, usize), Wait> {
        let frames = fetch(media, Track::Video(encoding), gop);
        let head = head.map(|head| fetch(media, Track::Video(head), gop)).transpose()?;
        let frames = frames?;
        let stands_alone = frames.first().is_none_or(|frame| frame.kind == FrameKind::Key) && head.is_none();
        if stands_alone || self.buffered.leads_into(gop, encoding) {
            return Ok((frames, 0, 0));
        }
        let (joined, head_frames) =
            splice::from_keyframe(head.as_deref().unwrap_or_default(), &frames, context.title.frame_rate.interval());
        let skipped = frames.len() + head_frames - joined.len();
        Ok((joined, head_frames, skipped))
    }

    /// What the player's frame rate and the link leave of a GOP on the grid.
    fn budget(
        &mut self,
        planner: &Planner,
        order: &Order,
        frames: &Segment,
        showing: Option<MediaTime>,
        audio_is_master: bool,
    ) -> Budget {
        let context = planner.context;
        let interval = context.title.frame_rate.interval();
        let count = if context.title.live { (context.title.gop / interval).round() } else { frames.len() as f64 };
        let length = context.epoch.speed.real_span(interval).as_secs() * count;
        let wanted = context.viewer.quality.frame_rate.as_fps() * length + self.frame_credit;
        self.frame_credit = if wanted < count { wanted.fract() } else { ROUND_TO_NEAREST };
        // Under an audio master, late reference frames can be dropped at their deadline, so none need be cut in advance.
        let essential = frames.iter().filter(|frame| audio_is_master && frame.kind != FrameKind::Disposable);
        let bytes = planner.budget(order.gop, order.rendition, essential.map(|frame| frame.data.len()).sum());
        let is_wanted = |frame: &&Frame| frame.kind != FrameKind::Disposable;
        let most = if order.is_thinned { frames.iter().filter(is_wanted).count() } else { usize::MAX };
        Budget { frames: most.min(wanted as usize), bytes, showing }
    }

    /// Starts the GOP again in a lower rendition when the link has fallen so far that its rest would be late, or when
    /// throttling has begun.
    fn restart_lower_if_late(&mut self, planner: &Planner) {
        let context = planner.context;
        let Some(take) = self.take.as_ref().filter(|take| take.number < u8::MAX) else { return };
        let Order { gop, rendition, needed_for, .. } = take.order;
        if rendition <= planner.floor() {
            return;
        }
        let slack = context.slack(context.title.gop_start(needed_for));

        let rest = planner.time_for(take.remaining());
        let would_be_late = context.config.restarts_late_gops
            && context.estimate.measured
            && rest > slack.min(slack * USABLE_SLACK) + planner.gop_length() + TOLERABLE_DELAY;
        let throttled = context.estimate.cap.is_some() && rendition > planner.ceiling(gop);
        if !would_be_late && !throttled {
            return;
        }
        // Neither pre-roll nor a replacement is needed for playing on.
        if gop < needed_for || (gop + 1 < self.buffered.frontier() && take.number > 0) {
            self.buffered.cut(gop);
            self.take = None;
            return;
        }
        let lower = self.controller.step_down(&planner.situation_at(gop), gop, rendition);
        let lower =
            planner.bridge(&self.buffered, gop, lower, rest.min(planner.time_allowed(slack)) * MAX_RESTART_COST);
        let transfer = planner.time_for(planner.size(gop, lower.encoding).unwrap_or(0));
        if lower.rendition < rendition && transfer < rest * MAX_RESTART_COST && planner.is_ready(gop, lower.encoding) {
            self.controller.note_sent(gop, lower.rendition);
            self.buffered.cut(gop);
            (self.requested, self.awaited) = (Some(lower), None);
            self.take = None;
        }
    }
}
