//! What a choice of rendition is made from, and the arithmetic of bytes and time.

use weir_wire::{Bitrate, Instant, Latency, LinkEstimate, MediaTime, SegmentInfo, Span, Speed, Title};

/// The steps over which a rendition's bitrate is averaged: a whole number of the usual long GOPs.
const HORIZON: u32 = 8;
/// The link is getting faster while the short-term estimate is over this multiple of the long-term one.
pub(crate) const RISE: f64 = 1.3;
/// While the player reports a deficit, the estimate is at most this multiple of the rate that it receives.
const MAX_OVER_DELIVERY: f64 = 1.2;
/// A step may take this share of the time until its end is due; at low latency, this share of its own length.
const TRANSFER_SHARE: f64 = 0.6;
const LOW_LATENCY_TRANSFER_SHARE: f64 = 0.9;
/// A keyframe is taken to be up to a third of its step, so the step may take this multiple of the time until it starts.
const STEP_OVER_KEYFRAME: f64 = 3.0;

/// A title's segments, in the encodings that one player would be sent.
pub(crate) trait Segments {
    fn segment(&self, step: u32, rendition: u8) -> Option<SegmentInfo>;
}

/// The steps that a player has or is being sent.
pub(crate) trait Buffer {
    /// The first step that has not been sent.
    fn frontier(&self) -> u32;
    /// Of a step's newest take.
    fn rendition(&self, step: u32) -> Option<u8>;
}

#[derive(Clone, Copy)]
pub(crate) struct Situation<'a> {
    pub title: &'a Title,
    pub segments: &'a dyn Segments,
    pub time: Instant,
    /// The whole link, and what is left of it for the rendition that is being chosen.
    pub measured: LinkEstimate,
    pub link: LinkEstimate,
    /// What the player receives, while it reports a deficit.
    pub delivery: Option<Bitrate>,
    /// The renditions that the viewer, the size on screen and the decoder allow.
    pub floor: u8,
    pub ceiling: u8,
    pub is_decoder_bound: bool,
    /// The viewer accepts a deeper buffer than usual, and can steer the origin to fill it.
    pub may_insure: bool,
    /// Where the epoch began.
    pub start: MediaTime,
    /// Where the playhead will be when what is decided now arrives.
    pub playhead: MediaTime,
    pub speed: Speed,
    pub latency: Latency,
    pub paused: bool,
}

impl Situation<'_> {
    pub fn is_ready(&self, step: u32, rendition: u8) -> bool {
        self.segments.segment(step, rendition).is_some_and(|segment| segment.is_ready)
    }

    pub fn is_rising(&self) -> bool {
        self.measured.short_term > self.measured.long_term * RISE
    }

    /// The real time until `step` is due.
    pub fn slack(&self, step: u32) -> Span {
        self.speed.real_span(self.title.gop_start(step) - self.playhead)
    }

    /// The step that is due in this much real time.
    pub fn step_in(&self, slack: Span) -> u32 {
        self.title.gop_at(self.playhead + self.speed.media_span(slack))
    }

    pub fn step_length(&self) -> Span {
        self.speed.real_span(self.title.gop)
    }

    /// The bitrate of `rendition` from `step` on.
    pub fn bitrate(&self, step: u32, rendition: u8) -> Bitrate {
        let segments = (step..step.saturating_add(HORIZON)).map_while(|step| self.segments.segment(step, rendition));
        let (count, bytes) =
            segments.fold((0.0, 0), |(count, bytes), segment| (count + 1.0, segment.bytes.saturating_add(bytes)));
        Bitrate::of(bytes, self.step_length() * count)
    }

    /// That bitrate and the audio's, as a share of `rate`.
    pub fn load(&self, step: u32, rendition: u8, rate: Bitrate) -> f64 {
        (self.bitrate(step, rendition) + self.audio()) / rate.max(Bitrate::bps(1))
    }

    /// How long a segment takes to send.
    pub fn transfer(&self, step: u32, rendition: u8) -> Span {
        self.time_for(self.segments.segment(step, rendition).map_or(0, |segment| segment.bytes))
    }

    /// How long `bytes` of video take beside the audio.
    pub fn time_for(&self, bytes: usize) -> Span {
        self.video_share(self.short_term()).time_for(bytes)
    }

    /// The longest transfer for a step that is due in `slack`. Its tail may arrive while it plays, but not its keyframe.
    pub fn time_allowed(&self, slack: Span) -> Span {
        match self.latency {
            Latency::Normal => {
                ((slack + self.step_length()) * TRANSFER_SHARE).min(slack.max(Span::ZERO) * STEP_OVER_KEYFRAME)
            }
            Latency::Low => self.step_length() * LOW_LATENCY_TRANSFER_SHARE + slack.min(Span::ZERO),
        }
    }

    pub fn is_in_time(&self, step: u32, rendition: u8) -> bool {
        self.transfer(step, rendition) <= self.time_allowed(self.slack(step))
    }

    pub fn short_term(&self) -> Bitrate {
        let estimate = self.link.short_term;
        self.delivery.map_or(estimate, |delivery| estimate.min(delivery * MAX_OVER_DELIVERY))
    }

    pub fn audio(&self) -> Bitrate {
        self.link.audio * self.speed.factor()
    }

    pub fn video_share(&self, rate: Bitrate) -> Bitrate {
        less(rate, self.audio())
    }

    /// The ceiling, or the rendition below it where the source has no such step.
    pub fn top_at(&self, step: u32) -> u8 {
        let lacks = |rendition| self.segments.segment(step, rendition).is_none();
        self.ceiling - u8::from(self.ceiling > 0 && lacks(self.ceiling) && !lacks(self.ceiling - 1))
    }

    /// The highest rendition up to `ceiling` that `fits`, or else the floor.
    pub fn highest(&self, ceiling: u8, fits: impl Fn(u8) -> bool) -> u8 {
        let floor = self.floor.min(ceiling);
        (floor + 1..=ceiling).rev().find(|&rendition| fits(rendition)).unwrap_or(floor)
    }

    /// As if the link were slower by `taken`.
    pub fn without(mut self, taken: Bitrate) -> Self {
        (self.link.short_term, self.link.long_term) =
            (less(self.short_term(), taken), less(self.link.long_term, taken));
        self
    }
}

fn less(rate: Bitrate, taken: Bitrate) -> Bitrate {
    Bitrate::bps(rate.as_bps().saturating_sub(taken.as_bps()))
}
