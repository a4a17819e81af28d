//! Walks through the video, one take of one GOP at a time.

use weir_wire::{FrameKind, Latency, MediaTime, Span, Title, is_alternate};

use super::abr::{AbrController, Choice};
use super::encodings::Order;
use super::replace::Replacer;
use super::sent::SentGops;
use super::take::Take;
use super::thin::{self, Budget};
use super::{LIVE_SKEW, MediaPayload, SchedulingContext, Wait, fetch, splice};
use crate::media::{MediaSource, Segment, Track};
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
    replacer: Replacer,
    /// What the store is fetching.
    requested: Option<Order>,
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

impl VideoCursor {
    /// `None` for a title with no video.
    pub fn new(media: &dyn MediaSource, start: MediaTime) -> Option<Self> {
        let title = media.title();
        title.renditions.first()?;
        if title.live {
            return Some(Self::starting(title, u32::MAX, start, FrameCounts::default()));
        }
        let last = (0..=title.gop_at(title.end()) + 1)
            .rev()
            .find(|&gop| media.segment_size(Track::Video(0), gop).is_some())?;
        Some(Self::starting(title, last + 1, start, FrameCounts::default()))
    }

    pub fn restart(&mut self, title: &Title, start: MediaTime) {
        *self = Self::starting(title, self.gops, start, self.counts);
    }

    fn starting(title: &Title, gops: u32, start: MediaTime, counts: FrameCounts) -> Self {
        let first_gop = timeline::first_gop(title, start).min(gops - 1);
        Self {
            gops,
            buffered: SentGops::starting_at(first_gop),
            replacer: Replacer::default(),
            requested: None,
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
        self.restart_lower_if_late(&AbrController { media, context });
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

    pub fn write(&mut self, payload: &mut MediaPayload, room: usize) {
        self.counts.sent += u32::from(self.take.as_mut().is_some_and(|take| take.write(payload, room)));
    }

    /// Adds a live feed's new frames to the take, and abandons a GOP that has left the window or will not be encoded.
    fn follow_feed(&mut self, media: &mut dyn MediaSource, context: &SchedulingContext) {
        let Some(window) = context.window else { return };
        let (title, interval) = (context.title, context.title.frame_rate.interval());
        let is_over = |gop: u32| window.ended || window.edge > title.gop_start(gop.saturating_add(1)) + LIVE_SKEW;
        if let Some(take) = self.take.as_mut().filter(|take| take.is_growing()) {
            if let Some(frames) = media.segment(Track::Video(take.order.encoding), take.order.gop) {
                take.grow(frames, interval);
            }
            self.take.take_if(|take| take.due().is_none() && is_over(take.order.gop));
        }
        if window.ended {
            self.gops = title.gop_at(window.edge + interval * 0.5).saturating_add(1);
            self.end = Some(window.edge + interval);
        }
        let missing = |gop, rendition| media.segment_size(Track::Video(rendition), gop).is_none();
        let is_lost = |&mut Order { gop, rendition, .. }: &mut Order| {
            missing(gop, rendition) && (rendition > window.top || is_over(gop))
        };
        if let Some(lost) = self.requested.take_if(is_lost).filter(|lost| is_over(lost.gop)) {
            self.buffered.record(&Order::on_grid(lost.gop, 0), 0, false);
        }
    }

    /// The next take to send.
    fn choose(
        &mut self,
        media: &mut dyn MediaSource,
        context: &SchedulingContext,
        playhead: MediaTime,
    ) -> Result<Order, Wait> {
        let abr = &AbrController { media, context };
        let frontier = self.buffered.frontier();
        let reached = context.title.gop_at(playhead.min(context.clock)).min(self.gops - 1);
        let gop = frontier
            .max(reached)
            .max(context.window.map_or(0, |window| timeline::first_gop(context.title, window.start)));
        let start = if gop < self.gops { context.title.gop_start(gop) } else { MediaTime::MAX };
        self.reached = self.reached.max(start);
        let idle =
            start > context.clock + context.window.map_or(Span::ZERO, |_| context.title.frame_rate.interval() * 0.5);
        if let Some(order) = self.replacer.next(&self.buffered, abr, idle) {
            return Ok(order);
        }
        if idle {
            return Err(Wait::Release(start));
        }
        if abr.has_alternates() {
            if self.buffered.bytes_from(reached) > MAX_BYTES_AHEAD {
                return Err(Wait::Release(MediaTime::MAX));
            }
            self.top = abr.top_at(gop);
        }
        let wanted = abr.rendition(gop, self.buffered.choice);
        let order = abr.order(&self.buffered, gop, wanted);
        self.buffered.choose(gop, wanted);
        if order.rendition < wanted && !is_alternate(abr.preferred(gop, wanted)) {
            media.want(Track::Video(wanted), gop);
        }
        Ok(order)
    }

    fn begin(
        &mut self,
        media: &mut dyn MediaSource,
        context: &SchedulingContext,
        order: Order,
        audio_is_master: bool,
    ) -> Result<(), Wait> {
        let (Order { gop, rendition, encoding, needed_for, .. }, title) = (order, context.title);
        let (frames, head_frames) = self.load(media, context, &order)?;
        self.latest = frames.iter().map(|frame| frame.time).fold(self.latest.max(title.gop_start(gop)), MediaTime::max);
        if gop + 1 < self.gops {
            // Asking early has the store fetch it in time.
            let abr = AbrController { media, context };
            let goes_on = is_alternate(encoding) && abr.is_ready(gop + 1, encoding);
            let next = if goes_on { encoding } else { abr.ready_below(gop + 1, rendition.min(abr.top_on_grid())) };
            media.segment(Track::Video(next), gop + 1);
        } else {
            self.end = Some(self.latest + title.frame_rate.interval());
        }
        let awaited = !context.viewer.playout.moving || self.buffered.get(gop).is_some() || gop < needed_for;
        let showing = (awaited && gop <= timeline::first_gop(title, context.playhead)).then_some(context.playhead);
        let budget = match is_alternate(encoding) {
            true => Budget { frames: frames.len(), bytes: usize::MAX, showing },
            false => self.budget(&AbrController { media, context }, &order, &frames, showing, audio_is_master),
        };
        let planned = thin::plan(&frames, budget);
        if showing.is_none() {
            self.counts.thinned += (frames.len() - planned.len()) as u32;
        }
        if gop + 1 >= self.buffered.frontier() {
            self.counts.rendition = rendition;
        }
        let continues = frames.first().is_some_and(|frame| frame.kind != FrameKind::Key);
        let number = self.buffered.record(&order, frames.iter().map(|frame| frame.data.len()).sum(), continues);
        let from = showing.filter(|_| gop == needed_for).unwrap_or(title.gop_start(needed_for));
        let shown = from..title.gop_start(needed_for + 1);
        let take = self.take.insert(Take::new(order, number, shown, (frames, head_frames), planned));
        if context.growing().is_some() {
            take.let_grow(budget, title.frame_rate.interval());
        }
        self.requested = None;
        Ok(())
    }

    /// The frames of an order, and how many of them are its head's.
    fn load(
        &self,
        media: &mut dyn MediaSource,
        context: &SchedulingContext,
        &Order { gop, encoding, head, .. }: &Order,
    ) -> Result<(Segment, usize), Wait> {
        let frames = fetch(media, Track::Video(encoding), gop);
        let head = head.map(|head| fetch(media, Track::Video(head), gop)).transpose()?;
        let frames = frames?;
        let stands_alone = frames.first().is_none_or(|frame| frame.kind == FrameKind::Key) && head.is_none();
        if stands_alone || self.buffered.leads_into(gop, encoding) {
            return Ok((frames, 0));
        }
        Ok(splice::from_keyframe(head.as_deref().unwrap_or_default(), &frames, context.title.frame_rate.interval()))
    }

    /// What the player's frame rate and the link leave of a GOP on the grid.
    fn budget(
        &mut self,
        abr: &AbrController,
        order: &Order,
        frames: &Segment,
        showing: Option<MediaTime>,
        audio_is_master: bool,
    ) -> Budget {
        let context = abr.context;
        let interval = context.title.frame_rate.interval();
        let count = if context.title.live { (context.title.gop / interval).round() } else { frames.len() as f64 };
        let length = context.epoch.speed.real_span(interval).as_secs() * count;
        let wanted = context.viewer.quality.frame_rate.as_fps() * length + self.frame_credit;
        self.frame_credit = if wanted < count { wanted.fract() } else { ROUND_TO_NEAREST };
        // Under an audio master, late reference frames can be dropped at their deadline, so none need be cut in advance.
        let essential = frames.iter().filter(|frame| audio_is_master && frame.kind != FrameKind::Disposable);
        let bytes = abr.budget(order.gop, order.rendition, essential.map(|frame| frame.data.len()).sum());
        Budget { frames: wanted as usize, bytes, showing }
    }

    /// Starts the GOP again in a lower rendition when the link has fallen so far that its rest would be late, or when
    /// throttling has begun.
    fn restart_lower_if_late(&mut self, abr: &AbrController) {
        let context = abr.context;
        let Some(take) = self.take.as_ref().filter(|take| take.number < u8::MAX) else { return };
        let Order { gop, rendition, needed_for, .. } = take.order;
        if rendition <= abr.floor() {
            return;
        }
        let slack = context.slack(context.title.gop_start(needed_for));

        let rest = abr.time_for(take.remaining());
        let would_be_late = context.config.restarts_late_gops
            && context.estimate.measured
            && rest > slack.min(slack * USABLE_SLACK) + abr.gop_length() + TOLERABLE_DELAY;
        let throttled = context.estimate.cap.is_some() && rendition > abr.ceiling(gop);
        if !would_be_late && !throttled {
            return;
        }
        if gop < needed_for {
            self.buffered.cut(gop);
            self.take = None;
            return;
        }
        let lower = abr.rendition(gop, Some(Choice { rendition: rendition - 1, since: gop })).min(rendition - 1);
        let lower = abr.bridge(&self.buffered, gop, lower, rest.min(abr.time_allowed(slack)) * MAX_RESTART_COST);
        let transfer = abr.time_for(abr.size(gop, lower.encoding).unwrap_or(0));
        if lower.rendition < rendition && transfer < rest * MAX_RESTART_COST && abr.is_ready(gop, lower.encoding) {
            self.buffered.choose(gop, lower.rendition);
            self.buffered.cut(gop);
            self.requested = Some(lower);
            self.take = None;
        }
    }
}
