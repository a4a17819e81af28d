//! What the rate-based controllers share: once a period, a [`Law`] turns a [`Sample`] of the player's reports into a
//! rate.
//!
//! `pace = law's rate / 2ⁿ`. A timeout, or a second of acknowledgements with no report, raises `n`, and each report
//! lowers it. In the paper profile the window only bounds what a dead link is sent. In the default it also bounds the
//! queue, since a deep router buffer holds seconds of packets before it loses one.

use weir_feedback::{Block, Every, LowPass, Maximum, Watchdog, WindowedMax, WindowedMin};
use weir_wire::{Bitrate, Instant, RateState, Span};

use super::{Ack, PACKET, RateController, Signal};

/// Seconds of acknowledgements without a report from the player, after which the pace is halved.
const SILENCE: f64 = 1.0;
const MIN_PACE: Bitrate = Bitrate::kbps(8);
const MAX_BACK_OFFS: u32 = 16;
const FIRST_RTT: Span = Span::millis(100);
/// How late a browser may acknowledge.
const ACK_DELAY: Span = Span::millis(25);
/// The queueing delay is a minimum over this many seconds: two delayed acknowledgements.
const QUEUE_FILTER: f64 = 0.05;
const MIN_RTT: Span = Span::millis(1);
/// With no bound on the queue, the window holds this many round trips and this many delayed acknowledgements.
const LOOSE_ROUND_TRIPS: f64 = 2.0;
const LOOSE_ACK_DELAYS: f64 = 4.0;
/// What the window holds at any pace.
const MIN_WINDOW: usize = 2 * PACKET;
/// Seconds over which the least round trip, and the best delivery rate, are taken.
const BASE_RTT_MEMORY: f64 = 120.0;
const DELIVERY_MEMORY: f64 = 1.5;
/// A rate may grow to this multiple of the best delivery rate, as in TFRC.
const MAX_OVER_DELIVERY: f64 = 2.0;
/// The packets over which the recent loss fraction is averaged.
const LOSS_MEMORY: f64 = 100.0;

/// The default profile's initial rate and least rate.
pub(super) const START: Bitrate = Bitrate::kbps(1000);
pub(super) const FLOOR: Bitrate = Bitrate::kbps(64);
/// A queueing delay from this on counts as a queue.
const QUEUE: Span = Span::millis(5);
/// A loss fraction above this is congestion, even with no queue.
const MAX_NOISE: f64 = 0.15;

/// Configures what the packet-rate, PID, MRAC and TFRC controllers share.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SampledConfig {
    /// The window is `pace · (base RTT + max_queue)`. With `None` it only bounds what a dead link is sent.
    pub max_queue: Option<Span>,
    /// Whether renditions are chosen by the controller's rate, in place of the measured delivery rate.
    pub plans_on_rate: bool,
}

impl SampledConfig {
    /// As published.
    pub const PAPER: Self = Self { max_queue: None, plans_on_rate: true };

    /// The default profile's.
    pub const DEFAULT: Self = Self { max_queue: Some(Span::millis(150)), plans_on_rate: false };
}

/// One period's measurements.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sample {
    pub length: Span,
    /// Packets whose fate was reported.
    pub expected: u32,
    pub lost: u32,
    /// The loss fraction of the last hundred packets or so, since one period may hold few.
    pub recent_loss: f64,
    pub rtt: Span,
    /// The period's peak queueing delay, after a minimum filter that removes delayed acknowledgements.
    pub queue: Span,
    /// The best rate of acknowledged bytes in the last few seconds.
    pub delivered: Bitrate,
    /// The Sender was not application-limited for some of the period.
    pub busy: bool,
    /// What the player's packet-rate feedback wants.
    pub requested: Option<Bitrate>,
}

impl Sample {
    pub fn loss(&self) -> f64 {
        (f64::from(self.lost) / f64::from(self.expected.max(1))).min(1.0)
    }

    pub fn has_queue(&self) -> bool {
        self.queue >= QUEUE
    }

    /// The sample with random loss removed. Light loss with no queue is not congestion, so sending less would not help.
    pub fn without_noise(self) -> Self {
        if self.recent_loss <= MAX_NOISE && !self.has_queue() { Self { lost: 0, ..self } } else { self }
    }

    /// The most that `rate` may become: twice the delivery rate, as in TFRC. An application-limited flow may keep it.
    pub fn ceiling(&self, rate: Bitrate) -> Bitrate {
        (self.delivered * MAX_OVER_DELIVERY).max(if self.busy { FLOOR } else { rate })
    }
}

/// Turns samples into a rate.
pub(super) trait Law: Clone + Send {
    /// How long the next sample is to be.
    fn period(&self) -> Span;

    /// Takes a sample of at least one packet.
    fn step(&mut self, sample: Sample);

    fn rate(&self) -> Bitrate;

    /// Whether it is in slow start.
    fn starting(&self) -> bool {
        false
    }

    /// Whether [`Self::rate`] is an estimate of the link, and not just as fast as the source allows.
    fn estimates_link(&self) -> bool {
        true
    }
}

/// A [`Law`] as a [`RateController`].
pub(super) struct Sampled<L> {
    config: SampledConfig,
    law: L,
    /// The law as it starts on a new path.
    fresh: L,
    sample: Sample,
    periods: Every,
    base_rtt: WindowedMin,
    recent_rtt: WindowedMin,
    queue: Maximum,
    recent_loss: LowPass,
    delivered: WindowedMax,
    /// Runs from the first acknowledgement after a report until the next report.
    silence: Watchdog,
    back_offs: u32,
    idle: bool,
}

impl<L: Law> Sampled<L> {
    pub fn new(config: SampledConfig, law: L) -> Self {
        Self {
            config,
            periods: Every::new(law.period().as_secs()),
            fresh: law.clone(),
            law,
            sample: Sample { rtt: FIRST_RTT, ..Sample::default() },
            base_rtt: WindowedMin::new(BASE_RTT_MEMORY),
            recent_rtt: WindowedMin::new(QUEUE_FILTER),
            queue: Maximum::new(),
            recent_loss: LowPass::new(0.0),
            delivered: WindowedMax::new(DELIVERY_MEMORY),
            silence: Watchdog::new(SILENCE),
            back_offs: 0,
            idle: true,
        }
    }

    fn on_ack(&mut self, now: f64, ack: &Ack) {
        self.sample.rtt = ack.smoothed_rtt.max(MIN_RTT);
        let rtt = (now, ack.rtt.as_secs());
        // The newest packet may have waited for its acknowledgement as long as the gap to the next packet.
        let gap = self.pace().time_for(PACKET).min(ACK_DELAY).as_secs();
        self.queue.step(self.recent_rtt.step(rtt) - self.base_rtt.step(rtt) - gap);
        self.sample.busy |= !ack.app_limited;
        if let Some(rate) = ack.rate {
            self.delivered.step((now, rate.as_bytes_per_sec()));
        }
        if self.silence.expired(now) {
            self.back_off();
            self.silence.disarm();
        }
        if self.silence.deadline().is_none() {
            self.silence.feed(now);
        }
    }

    fn on_report(&mut self, now: f64, expected: u32, lost: u32, requested: Option<Bitrate>) {
        self.silence.disarm();
        if expected == 0 {
            return;
        }
        self.back_offs = self.back_offs.saturating_sub(1);
        let sample = &mut self.sample;
        sample.expected = sample.expected.saturating_add(expected);
        sample.lost = sample.lost.saturating_add(lost);
        self.recent_loss.set_gain((f64::from(expected) / LOSS_MEMORY).min(1.0));
        sample.recent_loss = self.recent_loss.step(f64::from(lost.min(expected)) / f64::from(expected));
        if let Some(length) = self.periods.lap(now) {
            self.law.step(Sample {
                length: Span::secs(length),
                queue: Span::secs(self.queue.value().unwrap_or(0.0)),
                delivered: self.delivered.value().map_or(self.fresh.rate(), Bitrate::bytes_per_sec),
                requested,
                ..*sample
            });
            (sample.expected, sample.lost, sample.busy) = (0, 0, false);
            self.queue.reset();
            self.periods.set_period(self.law.period().as_secs());
        }
    }

    fn back_off(&mut self) {
        if self.pace() > MIN_PACE {
            self.back_offs = (self.back_offs + 1).min(MAX_BACK_OFFS);
        }
    }

    fn backed_off(&self, rate: Bitrate) -> Bitrate {
        Bitrate::bps(rate.as_bps() >> self.back_offs).max(MIN_PACE)
    }
}

impl<L: Law> RateController for Sampled<L> {
    fn handle(&mut self, now: Instant, signal: &Signal) {
        match *signal {
            Signal::Ack(ack) => self.on_ack(now.as_secs(), &ack),
            Signal::Report { expected, lost, packet_rate } => {
                self.on_report(now.as_secs(), expected, lost, packet_rate)
            }
            Signal::Timeout => {
                self.silence.disarm();
                self.back_off();
            }
            Signal::Idle => self.idle = true,
            Signal::Resumed => self.idle = false,
            Signal::NewPath => *self = Self { idle: self.idle, ..Self::new(self.config, self.fresh.clone()) },
            Signal::Loss { .. } | Signal::Recovered | Signal::Reordered { .. } | Signal::Window(_) => {}
        }
    }

    fn window(&self) -> usize {
        let span = match self.config.max_queue {
            None => self.sample.rtt * LOOSE_ROUND_TRIPS + ACK_DELAY * LOOSE_ACK_DELAYS,
            Some(queue) => self.base_rtt.value().map_or(Span::ZERO, Span::secs) + queue,
        };
        self.pace().bytes_in(span).saturating_add(MIN_WINDOW)
    }

    fn pace(&self) -> Bitrate {
        self.backed_off(self.law.rate())
    }

    fn capacity(&self) -> Option<Bitrate> {
        (self.config.plans_on_rate && self.law.estimates_link()).then(|| self.pace())
    }

    fn state(&self) -> RateState {
        match self {
            Self { idle: true, .. } => RateState::Paused,
            Self { back_offs: 1.., .. } => RateState::Congested,
            Self { law, .. } if law.starting() => RateState::SlowStart,
            _ => RateState::Steady,
        }
    }
}
