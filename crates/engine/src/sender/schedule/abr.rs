//! Adaptive bitrate: chooses each GOP's rendition and byte budget. Weir's own hybrid of rate- and buffer-based rules.
//!
//! `load = (bitrate of the rendition's next 6 GOPs + audio) / estimated bandwidth`, and `L` is the seconds buffered.
//!
//! | Decision | Deep buffer | Low latency |
//! | --- | --- | --- |
//! | switch up | `load ≤ 0.93 + 0.045·L − hold-down` | `load ≤ 0.6` |
//! | keep | `load ≤ 1 + (L − 2.3) / 5` | `load ≤ 0.8` |
//!
//! Otherwise it switches down, to a load midway between the two limits. The gap between them is the hysteresis.

use weir_wire::{Bitrate, Latency, Span, Speed, Title, is_alternate};

use super::SchedulingContext;
use crate::media::{MediaSource, Track};

/// The GOPs over which a rendition's bitrate is averaged.
const HORIZON: u32 = 6;
/// An alternate's keyframes are rarer, and its horizon holds a whole number of the usual four-step runs.
const ALTERNATE_HORIZON: u32 = 8;
/// An up-switch needs `load ≤ UP_SWITCH_LOAD + UP_SWITCH_LOAD_PER_SECOND · seconds buffered − hold-down`.
const UP_SWITCH_LOAD: f64 = 0.93;
const UP_SWITCH_LOAD_PER_SECOND: f64 = 0.045;
/// The hold-down fades to nothing over this time after a switch: a link that has just changed may change back.
const HOLD_DOWN_TIME: Span = Span::millis(14_000);
/// There is no hold-down in this first part of an epoch, while the rendition climbs from the lowest.
const OPENING: Span = Span::millis(8000);
/// Keep the current rendition if, at the estimated bandwidth, `RESERVE` seconds would still be buffered `ENDURANCE`
/// seconds from now.
const RESERVE: f64 = 2.3;
const ENDURANCE: f64 = 5.0;
/// The seconds buffered are divided by `time watched / SETTLING`, kept from 1 to `MAX_RESERVE_FACTOR`. A viewer who
/// has stayed thus builds a larger reserve, which one who leaves early would waste.
const SETTLING: Span = Span::millis(40_000);
const MAX_RESERVE_FACTOR: f64 = 3.0;
/// With more seconds buffered than this, keeping a rendition is judged by the long-term estimate, so dips are ignored.
const DEEP: f64 = 4.0;
/// The most load for an up-switch, and for keeping a rendition, at low latency.
const LOW_LATENCY_LOADS: (f64, f64) = (0.6, 0.8);
/// How far a run of GOPs may exceed its rendition's mean bitrate.
const PEAK_OVER_MEAN: f64 = 1.3;
/// While the player reports a deficit, the estimate is at most this multiple of the rate that it receives.
const MAX_OVER_DELIVERY: f64 = 1.2;
/// An epoch's first GOP must arrive within this, so that a seek feels immediate.
pub(super) const FIRST_GOP_TIME: Span = Span::millis(200);
/// Any other may take this share of the time until its end is due; at low latency, this share of its own length.
const TRANSFER_SHARE: f64 = 0.6;
const LOW_LATENCY_TRANSFER_SHARE: f64 = 0.9;
/// A keyframe is taken to be up to a third of its GOP, so the GOP may take this multiple of the time until it starts.
const GOP_OVER_KEYFRAME: f64 = 3.0;
/// A GOP that is due later than this is not thinned for the link.
const THINNING_SLACK: Span = Span::millis(1500);
/// The share of a shortfall from [`THINNING_SLACK`] that one thinned GOP makes up.
const SLACK_RECOVERY: f64 = 0.4;

/// The bandwidth at which rendition `ceiling` is always chosen, so that probing for more is pointless.
pub(super) fn ample_rate(title: &Title, ceiling: u8, speed: Speed) -> Bitrate {
    let top = title.renditions.iter().take(usize::from(ceiling) + 1).next_back().map(|top| top.bitrate);
    (top.unwrap_or_default() + audio_rate(title)) * (speed.factor() * PEAK_OVER_MEAN / LOW_LATENCY_LOADS.0)
}

fn audio_rate(title: &Title) -> Bitrate {
    title.audio.as_ref().map_or(Bitrate::ZERO, |audio| audio.bitrate)
}

/// The rendition that the link allows, whether or not the encoder has it ready.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub rendition: u8,
    /// The GOP at which it last changed.
    pub since: u32,
}

pub(super) struct AbrController<'a> {
    pub media: &'a dyn MediaSource,
    pub context: &'a SchedulingContext<'a>,
}

impl AbrController<'_> {
    /// The highest rendition that the player wants and throttling allows.
    pub fn ceiling(&self, gop: u32) -> u8 {
        let wanted = self.context.viewer.quality.rendition.min(self.top());
        match self.context.estimate.cap {
            Some(cap) => self.highest(wanted.min(self.top_at(gop)), |rendition| self.load(gop, rendition, cap) <= 1.0),
            None => wanted,
        }
    }

    /// The lowest rendition that the player accepts.
    pub fn floor(&self) -> u8 {
        self.context.viewer.quality.floor.min(self.top())
    }

    fn top(&self) -> u8 {
        self.context.window.map_or(u8::MAX, |window| window.top).min(self.context.title.renditions.len() as u8 - 1)
    }

    /// The highest rendition that `gop` exists in, or can be encoded in.
    pub fn top_at(&self, gop: u32) -> u8 {
        let top = self.top();
        top - u8::from(top > 0 && self.size(gop, self.preferred(gop, top)).is_none() && self.has_alternates())
    }

    /// Whether that GOP is at hand in that encoding.
    pub fn is_ready(&self, gop: u32, encoding: u8) -> bool {
        self.media.is_ready(Track::Video(encoding), gop)
    }

    /// The highest rendition up to `wanted` that is encoded on the grid; or else the lowest, which is the quickest to
    /// encode.
    pub fn ready_below(&self, gop: u32, wanted: u8) -> u8 {
        self.highest(wanted, |rendition| self.is_ready(gop, rendition))
    }

    /// A GOP that a live feed has yet to finish is taken to have its rendition's mean size.
    pub fn size(&self, gop: u32, encoding: u8) -> Option<usize> {
        let title = self.context.title;
        match self.context.growing() {
            Some(window) if title.gop_start(gop.saturating_add(1)) > window.edge => {
                Some(title.renditions.get(usize::from(encoding))?.bitrate.bytes_in(title.gop))
            }
            _ => self.media.segment_size(Track::Video(encoding), gop),
        }
    }

    /// The rendition for `gop`, after the `previous` choice.
    pub fn rendition(&self, gop: u32, previous: Option<Choice>) -> u8 {
        let ceiling = self.ceiling(gop).min(self.top_at(gop));
        let Some(Choice { rendition: previous, since }) = previous else {
            // Judged on the grid, since an alternate saves nothing on the keyframe that the viewer waits for.
            let size = |rendition| self.size(gop, rendition).or_else(|| self.size(gop, self.preferred(gop, rendition)));
            return self.highest(ceiling, |rendition| self.time_for(size(rendition).unwrap_or(0)) <= FIRST_GOP_TIME);
        };
        if !self.context.abr.adapts_to_link {
            return ceiling;
        }
        let slack = self.context.slack(self.context.title.gop_start(gop));
        let watched = (self.context.playhead - self.context.epoch.start) / SETTLING;
        let lead = slack.as_secs().max(0.0) / watched.clamp(1.0, MAX_RESERVE_FACTOR);
        let (up_limit, keep_limit) = match self.context.epoch.latency {
            Latency::Low => LOW_LATENCY_LOADS,
            Latency::Normal => (
                UP_SWITCH_LOAD + UP_SWITCH_LOAD_PER_SECOND * lead - self.up_switch_hold_down(gop, since),
                1.0 + (lead - RESERVE) / ENDURANCE,
            ),
        };
        let up_rate = self.short_term().min(self.context.estimate.long_term);
        let keep_rate = if slack.as_secs() > DEEP { self.context.estimate.long_term } else { self.short_term() };
        let fits = |rendition, rate, most| {
            self.load(gop, rendition, rate) <= most && self.transfer(gop, rendition) <= self.time_allowed(slack)
        };
        let affordable = self.highest(ceiling, |rendition| fits(rendition, up_rate, up_limit));

        if affordable > previous {
            affordable
        } else if previous <= ceiling && fits(previous, keep_rate, keep_limit) {
            previous
        } else {
            self.highest(ceiling.min(previous), |rendition| fits(rendition, keep_rate, (up_limit + keep_limit) / 2.0))
        }
    }

    fn up_switch_hold_down(&self, gop: u32, switched_at: u32) -> f64 {
        let start = self.context.title.gop_start(gop);
        let recency = 1.0 - (start - self.context.title.gop_start(switched_at)) / HOLD_DOWN_TIME;
        if start > self.context.epoch.start + OPENING && !self.context.estimate.rising {
            self.context.abr.up_switch_hold_down * recency.max(0.0)
        } else {
            0.0
        }
    }

    /// The most bytes to send of `gop`. Unless throttled, an origin that adapts to the link thins only at the lowest
    /// rendition and with little buffered. Even then it keeps the `essential` bytes (the reference frames), since the
    /// link may recover before they are due.
    pub fn budget(&self, gop: u32, rendition: u8, essential: usize) -> usize {
        let SchedulingContext { estimate, viewer, title, .. } = self.context;
        let length = self.gop_length();
        let for_link = match self.context.abr.adapts_to_link {
            false => viewer.quality.delivery.map(|rate| self.video_share(rate).bytes_in(length)),
            true => {
                let slack = self.context.slack(title.gop_start(gop));
                let begun = !viewer.paused && gop > title.gop_at(self.context.epoch.start);
                // With no essential frames the GOP's tail can go too, so cut enough to win some slack back.
                let spare = if essential > 0 { slack } else { (slack - THINNING_SLACK) * SLACK_RECOVERY };
                let pressed = rendition == 0 && estimate.measured && begun && slack < THINNING_SLACK;
                pressed.then(|| {
                    self.video_share(estimate.short_term.max(estimate.long_term))
                        .bytes_in(length + spare)
                        .max(essential)
                })
            }
        };
        let for_cap = estimate.cap.map(|cap| self.video_share(cap).bytes_in(length));
        for_link.into_iter().chain(for_cap).min().unwrap_or(usize::MAX)
    }

    /// The coming bitrate of `rendition` and the audio, as a share of `rate`.
    pub fn load(&self, gop: u32, rendition: u8, rate: Bitrate) -> f64 {
        let encoding = self.preferred(gop, rendition);
        let horizon = if is_alternate(encoding) { ALTERNATE_HORIZON } else { HORIZON };
        let sizes = (gop..gop.saturating_add(horizon)).map_while(|gop| self.size(gop, encoding));
        let (count, bytes) = sizes.fold((0.0, 0), |(count, bytes), size| (count + 1.0, bytes + size));
        (Bitrate::of(bytes, self.gop_length() * count) + self.audio()) / rate.max(Bitrate::bps(1))
    }

    /// How long a whole GOP takes to send, in its rendition's preferred encoding.
    pub fn transfer(&self, gop: u32, rendition: u8) -> Span {
        self.time_for(self.size(gop, self.preferred(gop, rendition)).unwrap_or(0))
    }

    /// How long `bytes` of video take beside the audio.
    pub fn time_for(&self, bytes: usize) -> Span {
        self.video_share(self.short_term()).time_for(bytes)
    }

    pub fn gop_length(&self) -> Span {
        self.context.epoch.speed.real_span(self.context.title.gop)
    }

    /// The longest transfer for a GOP that is due in `slack`. Its tail may arrive while it plays, but not its keyframe.
    pub fn time_allowed(&self, slack: Span) -> Span {
        match self.context.epoch.latency {
            Latency::Normal => (slack * TRANSFER_SHARE + self.gop_length() * TRANSFER_SHARE)
                .min(slack.max(Span::ZERO) * GOP_OVER_KEYFRAME),
            Latency::Low => self.gop_length() * LOW_LATENCY_TRANSFER_SHARE + slack.min(Span::ZERO),
        }
    }

    /// The short-term estimate, capped by the delivery rate that the player reports during a deficit.
    fn short_term(&self) -> Bitrate {
        let SchedulingContext { estimate, viewer, .. } = self.context;
        viewer
            .quality
            .delivery
            .map_or(estimate.short_term, |delivery| estimate.short_term.min(delivery * MAX_OVER_DELIVERY))
    }

    fn audio(&self) -> Bitrate {
        self.context.audio_rate * self.context.epoch.speed.factor()
    }

    fn video_share(&self, rate: Bitrate) -> Bitrate {
        Bitrate::bps(rate.as_bps().saturating_sub(self.audio().as_bps()))
    }

    fn highest(&self, ceiling: u8, fits: impl Fn(u8) -> bool) -> u8 {
        let floor = self.floor().min(ceiling);
        (floor + 1..=ceiling).rev().find(|&rendition| fits(rendition)).unwrap_or(floor)
    }
}
