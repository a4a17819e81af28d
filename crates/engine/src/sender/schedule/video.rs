//! Walks through the video, one take of one GOP at a time.

use weir_wire::{FrameKind, Latency, MediaTime, Span, Title};

use super::abr::{AbrController, Choice};
use super::replace::SentGops;
use super::take::Take;
use super::thin::{self, Budget};
use super::{LIVE_SKEW, MediaPayload, SchedulingContext, Wait, fetch};
use crate::media::{MediaSource, Track};
use crate::timeline;

/// A GOP that would end no more than this late is not restarted: dropping a few frames makes up the delay.
const TOLERABLE_DELAY: Span = Span::millis(200);
/// The share of the time until a GOP is due that its transfer may use up.
const USABLE_SLACK: f64 = 0.7;
/// A GOP restarts in a lower rendition only if all of that takes under this share of the time that the rest would.
const MAX_RESTART_COST: f64 = 0.7;
/// The frame credit at which truncating a GOP's frame count rounds it.
const ROUND_TO_NEAREST: f64 = 0.5;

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
    /// The GOP and rendition that the store is fetching.
    requested: Option<(u32, u8)>,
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
            requested: None,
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

    /// Whether no later take has replaced this one.
    pub fn is_current(&self, gop: u32, take: u8) -> bool {
        self.buffered.get(gop).is_none_or(|sent| sent.take == take)
    }

    /// Whether there are GOPs to come, and the last was below `ceiling`.
    pub fn is_below(&self, title: &Title, ceiling: u8) -> bool {
        self.end.is_none() && self.counts.rendition < ceiling.min(title.renditions.len() as u8 - 1)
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
                    self.counts.late += take.drop_late(playhead, context.clock);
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
            let (gop, rendition) = match self.requested {
                Some(order) => order,
                None => self.choose(media, context, playhead)?,
            };
            // Commit to a rendition only once it is encoded, since another may be ready sooner.
            self.requested = media.is_ready(Track::Video(rendition), gop).then_some((gop, rendition));
            self.begin(media, context, (gop, rendition), audio_is_master)?;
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
            if let Some(frames) = media.segment(Track::Video(take.rendition), take.gop) {
                take.grow(frames, interval);
            }
            self.take.take_if(|take| take.due().is_none() && is_over(take.gop));
        }
        if window.ended {
            self.gops = title.gop_at(window.edge + interval * 0.5).saturating_add(1);
            self.end = Some(window.edge + interval);
        }
        let missing = |gop, rendition| media.segment_size(Track::Video(rendition), gop).is_none();
        let lost = self
            .requested
            .take_if(|&mut (gop, rendition)| missing(gop, rendition) && (rendition > window.top || is_over(gop)));
        if let Some((gop, _)) = lost.filter(|&(gop, _)| is_over(gop)) {
            self.buffered.record(gop, 0);
        }
    }

    /// The next GOP to send, and its rendition.
    fn choose(
        &mut self,
        media: &mut dyn MediaSource,
        context: &SchedulingContext,
        playhead: MediaTime,
    ) -> Result<(u32, u8), Wait> {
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
        if let Some(order) = self.buffered.replacement(abr, idle) {
            return Ok(order);
        }
        if idle {
            return Err(Wait::Release(start));
        }
        let wanted = abr.rendition(gop, self.buffered.choice);
        let rendition = abr.ready_below(gop, wanted);
        self.buffered.choose(gop, wanted);
        if rendition != wanted {
            media.want(Track::Video(wanted), gop);
        }
        Ok((gop, rendition))
    }

    fn begin(
        &mut self,
        media: &mut dyn MediaSource,
        context: &SchedulingContext,
        (gop, rendition): (u32, u8),
        audio_is_master: bool,
    ) -> Result<(), Wait> {
        let frames = fetch(media, Track::Video(rendition), gop)?;
        if gop + 1 < self.gops {
            // Asking early has the store fetch it in time.
            let next = AbrController { media, context }.ready_below(gop + 1, rendition);
            media.segment(Track::Video(next), gop + 1);
        } else {
            let last = frames.iter().map(|frame| frame.time).max().unwrap_or(context.title.gop_start(gop));
            self.end = Some(last + context.title.frame_rate.interval());
        }
        let abr = AbrController { media, context };
        let interval = context.title.frame_rate.interval();
        let count = if context.title.live { (context.title.gop / interval).round() } else { frames.len() as f64 };
        let length = context.epoch.speed.real_span(interval).as_secs() * count;
        let wanted = context.viewer.quality.frame_rate.as_fps() * length + self.frame_credit;
        self.frame_credit = if wanted < count { wanted.fract() } else { ROUND_TO_NEAREST };
        let awaited = !context.viewer.playout.moving || self.buffered.get(gop).is_some();
        let showing =
            (awaited && gop <= timeline::first_gop(context.title, context.playhead)).then_some(context.playhead);
        // Under an audio master, late reference frames can be dropped at their deadline, so none need be cut in advance.
        let essential = frames.iter().filter(|frame| audio_is_master && frame.kind != FrameKind::Disposable);
        let bytes = abr.budget(gop, rendition, essential.map(|frame| frame.data.len()).sum());
        let budget = Budget { frames: wanted as usize, bytes, showing };
        let planned = thin::plan(&frames, budget);
        if showing.is_none() {
            self.counts.thinned += (frames.len() - planned.len()) as u32;
        }
        if gop + 1 >= self.buffered.frontier() {
            self.counts.rendition = rendition;
        }
        let number = self.buffered.record(gop, rendition);
        let shown = showing.unwrap_or(context.title.gop_start(gop))..context.title.gop_start(gop + 1);
        let take = self.take.insert(Take::new(gop, number, rendition, shown, frames, planned));
        if context.growing().is_some() {
            take.let_grow(budget, interval);
        }
        self.requested = None;
        Ok(())
    }

    /// Starts the GOP again in a lower rendition when the link has fallen so far that its rest would be late, or when
    /// throttling has begun.
    fn restart_lower_if_late(&mut self, abr: &AbrController) {
        let context = abr.context;
        let Some(take) = self.take.as_ref().filter(|take| take.rendition > abr.floor() && take.number < u8::MAX) else {
            return;
        };
        let slack = context.slack(context.title.gop_start(take.gop));

        let rest = abr.time_for(take.remaining());
        let would_be_late = context.config.restarts_late_gops
            && context.estimate.measured
            && rest > slack.min(slack * USABLE_SLACK) + abr.gop_length() + TOLERABLE_DELAY;
        let throttled = context.estimate.cap.is_some() && take.rendition > abr.ceiling(take.gop);
        if !would_be_late && !throttled {
            return;
        }
        let lower = abr
            .rendition(take.gop, Some(Choice { rendition: take.rendition - 1, since: take.gop }))
            .min(take.rendition - 1);
        let lower = abr.ready_below(take.gop, lower);
        if abr.transfer(take.gop, lower) < rest * MAX_RESTART_COST && abr.is_ready(take.gop, lower) {
            self.buffered.choose(take.gop, lower);
            self.requested = Some((take.gop, lower));
            self.take = None;
        }
    }
}
