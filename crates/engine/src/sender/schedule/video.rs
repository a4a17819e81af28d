//! Walks through the picture, one take of one GOP at a time.

use weir_wire::{FrameKind, Latency, MediaTime, Profile, Span, Title};

use super::forecast::{Choice, Forecast};
use super::replace::Buffered;
use super::take::Take;
use super::thin::{self, Allowance};
use super::{Cargo, LIVE_SKEW, Scene, Wait, fetch};
use crate::media::{MediaSource, Track};
use crate::timeline;

/// A GOP that would be no later than this is finished: leaving out a few frames can make that good.
const TOLERABLE_DELAY: Span = Span::millis(200);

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
    buffered: Buffered,
    /// The GOP and rendition that the store is fetching.
    ordered: Option<(u32, u8)>,
    take: Option<Take>,
    reached: MediaTime,
    /// The fraction of a frame that earlier GOPs did not use.
    frame_credit: f64,
    end: Option<MediaTime>,
    end_announced: bool,
    counts: FrameCounts,
}

impl VideoCursor {
    /// `None` for a title with no picture.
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
            buffered: Buffered::starting_at(first_gop),
            ordered: None,
            take: None,
            reached: start,
            frame_credit: 0.5,
            end: None,
            end_announced: false,
            counts,
        }
    }

    pub fn counts(&self) -> FrameCounts {
        self.counts
    }

    /// How far the picture has been sent; for ever, after its end.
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

    /// Finds the next frame to send. Unless the `sound_leads`, the player waits for every frame, so none is late.
    pub fn ready(&mut self, media: &mut dyn MediaSource, scene: &Scene, sound_leads: bool) -> Result<(), Wait> {
        let playhead = match (scene.profile, scene.epoch.latency) {
            // Cen's player never waits. His origin drops what is late by its own clock, which the player sets ahead.
            (Profile::Paper, Latency::Low) if scene.viewer.playout.moving => scene.clock,
            _ if sound_leads => scene.playhead,
            _ => scene.viewer.playout.position,
        };
        let playhead = scene.within_feed(playhead);
        self.follow_feed(media, scene);
        self.abandon_if_hopeless(&Forecast { media, scene });
        loop {
            if let Some(take) = &mut self.take {
                if playhead > scene.epoch.start {
                    self.counts.late += take.drop_late(playhead, scene.clock);
                }
                if let Some(due) = take.due() {
                    self.reached = self.reached.max(due);
                    let held = scene.epoch.latency == Latency::Low && due > scene.clock;
                    return if held { Err(Wait::Release(due)) } else { Ok(()) };
                }
                if take.is_growing() {
                    return Err(Wait::Release(MediaTime::MAX));
                }
                self.take = None;
            }
            let (gop, rendition) = match self.ordered {
                Some(order) => order,
                None => self.choose(media, scene, playhead)?,
            };
            // While the encoder has none of the GOP, which rendition comes first is still open.
            self.ordered = media.is_ready(Track::Video(rendition), gop).then_some((gop, rendition));
            self.begin(media, scene, (gop, rendition), sound_leads)?;
        }
    }

    pub fn write(&mut self, cargo: &mut Cargo, room: usize) {
        self.counts.sent += u32::from(self.take.as_mut().is_some_and(|take| take.write(cargo, room)));
    }

    /// Takes in what a live feed has brought, and gives up what it no longer has or makes.
    fn follow_feed(&mut self, media: &mut dyn MediaSource, scene: &Scene) {
        let Some(window) = scene.window else { return };
        let (title, interval) = (scene.title, scene.title.frame_rate.interval());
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
            .ordered
            .take_if(|&mut (gop, rendition)| missing(gop, rendition) && (rendition > window.top || is_over(gop)));
        if let Some((gop, _)) = lost.filter(|&(gop, _)| is_over(gop)) {
            self.buffered.record(gop, 0);
        }
    }

    /// The next GOP to send, and its rendition.
    fn choose(&mut self, media: &mut dyn MediaSource, scene: &Scene, playhead: MediaTime) -> Result<(u32, u8), Wait> {
        let forecast = &Forecast { media, scene };
        let frontier = self.buffered.frontier();
        let reached = scene.title.gop_at(playhead.min(scene.clock)).min(self.gops - 1);
        let gop =
            frontier.max(reached).max(scene.window.map_or(0, |window| timeline::first_gop(scene.title, window.start)));
        let start = if gop < self.gops { scene.title.gop_start(gop) } else { MediaTime::MAX };
        self.reached = self.reached.max(start);
        let idle = start > scene.clock + scene.window.map_or(Span::ZERO, |_| scene.title.frame_rate.interval() * 0.5);
        if let Some(order) = self.buffered.replacement(forecast, idle) {
            return Ok(order);
        }
        if idle {
            return Err(Wait::Release(start));
        }
        let wanted = forecast.rendition(gop, self.buffered.choice);
        let rendition = forecast.ready_below(gop, wanted);
        self.buffered.choose(gop, wanted);
        if rendition != wanted {
            media.want(Track::Video(wanted), gop);
        }
        Ok((gop, rendition))
    }

    fn begin(
        &mut self,
        media: &mut dyn MediaSource,
        scene: &Scene,
        (gop, rendition): (u32, u8),
        sound_leads: bool,
    ) -> Result<(), Wait> {
        let frames = fetch(media, Track::Video(rendition), gop)?;
        if gop + 1 < self.gops {
            // Asking early has the store fetch it in time.
            let next = Forecast { media, scene }.ready_below(gop + 1, rendition);
            media.segment(Track::Video(next), gop + 1);
        } else {
            let last = frames.iter().map(|frame| frame.time).max().unwrap_or(scene.title.gop_start(gop));
            self.end = Some(last + scene.title.frame_rate.interval());
        }
        let forecast = Forecast { media, scene };
        let interval = scene.title.frame_rate.interval();
        let count = if scene.title.live { (scene.title.gop / interval).round() } else { frames.len() as f64 };
        let length = scene.epoch.speed.real_span(interval).as_secs() * count;
        let wanted = scene.viewer.quality.frame_rate.as_fps() * length + self.frame_credit;
        self.frame_credit = if wanted < count { wanted.fract() } else { 0.5 };
        let awaited = !scene.viewer.playout.moving || self.buffered.get(gop).is_some();
        let showing = (awaited && gop <= timeline::first_gop(scene.title, scene.playhead)).then_some(scene.playhead);
        // A tail can be left to its deadline only if the player will not wait for it.
        let essential = frames.iter().filter(|frame| sound_leads && frame.kind != FrameKind::Disposable);
        let bytes = forecast.budget(gop, rendition, essential.map(|frame| frame.data.len()).sum());
        let allowance = Allowance { frames: wanted as usize, bytes, showing };
        let planned = thin::plan(&frames, allowance);
        if showing.is_none() {
            self.counts.thinned += (frames.len() - planned.len()) as u32;
        }
        if gop + 1 >= self.buffered.frontier() {
            self.counts.rendition = rendition;
        }
        let number = self.buffered.record(gop, rendition);
        let shown = showing.unwrap_or(scene.title.gop_start(gop))..scene.title.gop_start(gop + 1);
        let take = self.take.insert(Take::new(gop, number, rendition, shown, frames, planned));
        if scene.growing().is_some() {
            take.let_grow(allowance, interval);
        }
        self.ordered = None;
        Ok(())
    }

    /// Starts the GOP again in a lower rendition when the link has fallen so far that its rest would be late, or when
    /// throttling has begun.
    fn abandon_if_hopeless(&mut self, forecast: &Forecast) {
        let scene = forecast.scene;
        let Some(take) = self.take.as_ref().filter(|take| take.rendition > forecast.floor() && take.number < u8::MAX)
        else {
            return;
        };
        let slack = scene.slack(scene.title.gop_start(take.gop));

        let rest = forecast.time_for(take.remaining());
        let hopeless = scene.profile == Profile::Default
            && scene.outlook.measured
            && rest > slack.min(slack * 0.7) + forecast.gop_length() + TOLERABLE_DELAY;
        let throttled = scene.outlook.cap.is_some() && take.rendition > forecast.ceiling(take.gop);
        if !hopeless && !throttled {
            return;
        }
        let lower = forecast
            .rendition(take.gop, Some(Choice { rendition: take.rendition - 1, since: take.gop }))
            .min(take.rendition - 1);
        let lower = forecast.ready_below(take.gop, lower);
        if forecast.transfer(take.gop, lower) < rest * 0.7 && forecast.is_ready(take.gop, lower) {
            self.buffered.choose(take.gop, lower);
            self.ordered = Some((take.gop, lower));
            self.take = None;
        }
    }
}
