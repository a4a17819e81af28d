//! The origin's view of one decision: what each rendition and encoding would cost this viewer, and a GOP's byte budget.

use weir_wire::{Alternate, Bitrate, SegmentInfo, Span, Speed, Title};

use super::{SchedulingContext, quality};
use crate::abr::{LOW_LATENCY_LOADS, Segments, Situation};
use crate::media::{MediaSource, Track};

/// How far a run of GOPs may exceed its rendition's mean bitrate.
const PEAK_OVER_MEAN: f64 = 1.3;
/// An epoch's first GOP must arrive within this, so that a seek feels immediate.
pub(super) const FIRST_GOP_TIME: Span = Span::millis(200);
/// A GOP that is due later than this is not thinned for the link.
const THINNING_SLACK: Span = Span::millis(1500);
/// The share of a shortfall from [`THINNING_SLACK`] that one thinned GOP makes up.
const SLACK_RECOVERY: f64 = 0.4;

/// The bandwidth at which rendition `ceiling` is always chosen, so that probing for more is pointless.
pub(super) fn ample_rate(title: &Title, ceiling: u8, speed: Speed) -> Bitrate {
    let top = title.renditions.iter().take(usize::from(ceiling) + 1).next_back().map(|top| top.bitrate);
    let audio = title.audio.as_ref().map_or(Bitrate::ZERO, |audio| audio.bitrate);
    (top.unwrap_or_default() + audio) * (speed.factor() * PEAK_OVER_MEAN / LOW_LATENCY_LOADS.0)
}

pub(super) struct Planner<'a> {
    pub media: &'a dyn MediaSource,
    pub context: &'a SchedulingContext<'a>,
}

impl Segments for Planner<'_> {
    fn segment(&self, step: u32, rendition: u8) -> Option<SegmentInfo> {
        let encoding = self.preferred(step, rendition);
        Some(SegmentInfo {
            bytes: self.size(step, encoding)?,
            quality: self.quality(rendition),
            is_ready: self.is_ready(step, encoding),
        })
    }
}

impl Planner<'_> {
    /// Without throttling, which only [`Self::situation_at`] knows.
    pub fn situation(&self) -> Situation<'_> {
        let SchedulingContext { title, estimate, viewer, epoch, playhead, audio_rate, time, .. } = *self.context;
        let link = estimate.with_audio(audio_rate);
        Situation {
            title,
            segments: self,
            time,
            measured: link,
            link,
            delivery: viewer.quality.delivery,
            floor: self.floor(),
            ceiling: viewer.quality.rendition.min(self.top()),
            is_decoder_bound: false,
            may_insure: false,
            start: epoch.start,
            playhead,
            speed: epoch.speed,
            latency: epoch.latency,
            paused: viewer.paused,
        }
    }

    pub fn situation_at(&self, gop: u32) -> Situation<'_> {
        Situation { ceiling: self.ceiling(gop), ..self.situation() }
    }

    /// How long `bytes` of video take beside the audio.
    pub fn time_for(&self, bytes: usize) -> Span {
        self.situation().time_for(bytes)
    }

    pub fn time_allowed(&self, slack: Span) -> Span {
        self.situation().time_allowed(slack)
    }

    pub fn gop_length(&self) -> Span {
        self.situation().step_length()
    }

    fn quality(&self, rendition: u8) -> u8 {
        quality::estimate(self.context.title, rendition, rendition > self.top_on_grid())
    }

    /// The highest rendition that the player wants and throttling allows.
    pub fn ceiling(&self, gop: u32) -> u8 {
        let now = self.situation();
        match self.context.estimate.cap {
            Some(cap) => now.highest(now.top_at(gop), |rendition| now.load(gop, rendition, cap) <= 1.0),
            None => now.ceiling,
        }
    }

    /// The lowest rendition that the player accepts.
    pub fn floor(&self) -> u8 {
        self.context.viewer.quality.floor.min(self.top())
    }

    fn top(&self) -> u8 {
        // A live source lies above the rungs that have been shed.
        let window = self.context.window.filter(|_| !self.has_alternates());
        window.map_or(u8::MAX, |window| window.top).min(self.context.title.renditions.len() as u8 - 1)
    }

    /// The highest rendition that `gop` exists in, or can be encoded in.
    pub fn top_at(&self, gop: u32) -> u8 {
        let top = self.top();
        top - u8::from(top > 0 && self.has_alternates() && self.size(gop, self.preferred(gop, top)).is_none())
    }

    /// Whether that GOP is at hand in that encoding.
    pub fn is_ready(&self, gop: u32, encoding: u8) -> bool {
        self.media.is_ready(Track::Video(encoding), gop)
    }

    /// The highest rendition up to `wanted` that is encoded on the grid; or else the lowest, which is the quickest to
    /// encode.
    pub fn ready_below(&self, gop: u32, wanted: u8) -> u8 {
        self.situation().highest(wanted, |rendition| self.is_ready(gop, rendition))
    }

    /// A GOP that a live feed has yet to finish, or to encode, is taken to have its rendition's mean size.
    pub fn size(&self, gop: u32, encoding: u8) -> Option<usize> {
        let (title, known) = (self.context.title, || self.media.segment_size(Track::Video(encoding), gop));
        let Some(window) = self.context.window else { return known() };
        if self.has_alternates() && usize::from(encoding) + 1 == title.renditions.len() {
            return None;
        }
        let rendition =
            title.renditions.get(usize::from(Alternate::rendition_of(self.media.alternates(), encoding)))?;
        let is_past = window.ended || title.gop_start(gop.saturating_add(1)) <= window.edge;
        let whole = (is_past && self.is_ready(gop, encoding)).then(known).flatten();
        whole.or(Some(rendition.bitrate.bytes_in(title.gop)))
    }

    /// The rendition for an epoch's first GOP. It is judged on the grid, since an alternate saves nothing on the
    /// keyframe that the viewer waits for.
    pub fn first_rendition(&self, gop: u32) -> u8 {
        let now = self.situation_at(gop);
        let size = |rendition| self.size(gop, rendition).or_else(|| self.size(gop, self.preferred(gop, rendition)));
        now.highest(now.top_at(gop), |rendition| now.time_for(size(rendition).unwrap_or(0)) <= FIRST_GOP_TIME)
    }

    /// The most bytes to send of `gop`. Unless throttled, an origin that adapts to the link thins only at the lowest
    /// rendition and with little buffered. Even then it keeps the `essential` bytes (the reference frames), since the
    /// link may recover before they are due.
    pub fn budget(&self, gop: u32, rendition: u8, essential: usize) -> usize {
        let (SchedulingContext { estimate, viewer, title, .. }, now) = (self.context, self.situation());
        let length = now.step_length();
        let for_link = match self.context.abr.adapts_to_link {
            false => viewer.quality.delivery.map(|rate| now.video_share(rate).bytes_in(length)),
            true => {
                let slack = now.slack(gop);
                let begun = !viewer.paused && gop > title.gop_at(self.context.epoch.start);
                // With no essential frames the GOP's tail can go too, so cut enough to win some slack back.
                let spare = if essential > 0 { slack } else { (slack - THINNING_SLACK) * SLACK_RECOVERY };
                let pressed = rendition == 0 && estimate.measured && begun && slack < THINNING_SLACK;
                let rate = now.video_share(estimate.short_term.max(estimate.long_term));
                pressed.then(|| rate.bytes_in(length + spare).max(essential))
            }
        };
        let for_cap = estimate.cap.map(|cap| now.video_share(cap).bytes_in(length));
        for_link.into_iter().chain(for_cap).min().unwrap_or(usize::MAX)
    }
}
