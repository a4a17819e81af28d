//! Detects loss-based flows, which fill the bottleneck's queue and so would starve SCP. Weir's addition to Cen 5, with
//! an RTT probe like BBR's ProbeRTT and a switch of mode like Copa's.
//!
//! 1. While there is a standing queue, an RTT probe periodically sets `W = 0.6 · r̂ · base RTT`. That removes this
//!    flow's own packets from the queue, and refreshes the base RTT.
//! 2. If queueing delay remains, the link may only have slowed, so the probe goes on with `W` = one packet.
//! 3. Delay that still remains is another flow's. [`CompetitiveMode`] then sets the window, until two probes in a row
//!    find no queue.
//!
//! A flow that joins a full queue counts that queue into its base RTT, so its probes can miss a competitor. Two rules
//! cover this: a loss at a seemingly short queue starts competitive mode, and so does a fall in the rate during the
//! [`Cooldown`] after leaving it.

use weir_feedback::{Block, Sustained, WindowedMax};
use weir_wire::{Bitrate, Instant, Span};

use super::competitive_mode::CompetitiveMode;
use super::estimators::Estimators;
use super::headroom::EMPTY_QUEUE;
use super::{CompetingFlowConfig, PACKET};
use crate::rate::Ack;

/// No RTT probe starts this early in a connection: the player has too little buffered to ride out the dip in rate.
const START_GRACE: Span = Span::millis(2500);
/// A queue that has not been empty for this many seconds is a standing queue.
const STANDING_QUEUE_TIME: f64 = 1.0;
/// An unscheduled probe starts when the rate falls to this share of its peak since the last probe.
const SUSPECT_FALL: f64 = 0.6;
/// The queueing delay, in seconds, that an unscheduled probe tolerates. Other viewers do not probe at the same moment,
/// so their packets stay in the queue.
const UNSCHEDULED_QUEUE: f64 = 0.045;
/// The window during a probe, as a share of the bandwidth–delay product.
const PROBE_WINDOW_SHARE: f64 = 0.6;
/// A probe waits this long for the queue to empty before it goes down to one packet.
const COMPETITOR_PERSISTENCE: Span = Span::millis(80);
/// A probe finds no competitor if the queueing delay falls under `COMPETITOR_QUEUE` seconds plus the time for
/// `COMPETITOR_PACKETS` packets, or under `COMPETITOR_SHARE` of the delay at the probe's start.
const COMPETITOR_QUEUE: f64 = 0.015;
const COMPETITOR_PACKETS: f64 = 2.0;
const COMPETITOR_SHARE: f64 = 0.25;

/// A loss starts competitive mode if `SHORT_QUEUE_MIN` seconds ≤ queueing delay < `SHORT_QUEUE_SHARE` · base RTT.
const SHORT_QUEUE_MIN: f64 = 0.03;
const SHORT_QUEUE_SHARE: f64 = 0.7;

/// During the cooldown, competitive mode resumes if the rate falls under this share of what it was in that mode.
const REENTRY_SHARE: f64 = 0.75;

/// Seconds for which the flow's best rate is remembered.
const RATE_MEMORY: f64 = 120.0;

/// An RTT probe in progress. Times are in seconds, and sizes in bytes.
struct RttProbe {
    since: Instant,
    window: f64,
    /// A queueing delay under this ends the probe with no competitor found.
    clear: f64,
    /// If a packet sent after this still meets a queue, the current stage has failed to empty it.
    until: Instant,
    /// This is the last stage, so its failure means that there is a competitor.
    decisive: bool,
    /// The base RTT when the probe started.
    base: f64,
    /// The delivery rate and the bytes in flight when it started.
    rate: f64,
    flight: f64,
}

/// The time just after competitive mode, in which leaving it may prove to have been a mistake.
struct Cooldown {
    until: Instant,
    /// The delivery rate in competitive mode.
    rate: f64,
    competitive: CompetitiveMode,
}

pub(super) struct CompetingFlowDetector {
    config: CompetingFlowConfig,
    /// `now / probe_interval` at the last acknowledgement. Probes start when it changes, so all of an origin's sessions
    /// probe together and do not take one another for competitors.
    period: u64,
    queue_stands: Sustained,
    /// The peak delivery rate since the last probe.
    usual_rate: f64,
    best_rate: WindowedMax,
    probe: Option<RttProbe>,
    /// Whether the last probe found a competitor.
    saw_competitor: bool,
    competitive: Option<CompetitiveMode>,
    cooldown: Option<Cooldown>,
    began: Option<Instant>,
    /// The base RTT may include queueing delay: it fell during a probe, or a loss revealed a competitor that the probes
    /// had missed.
    base_rtt_suspect: bool,
}

impl CompetingFlowDetector {
    pub fn new(config: CompetingFlowConfig) -> Self {
        Self {
            config,
            period: 0,
            queue_stands: Sustained::new(STANDING_QUEUE_TIME),
            usual_rate: 0.0,
            best_rate: WindowedMax::new(RATE_MEMORY),
            probe: None,
            saw_competitor: false,
            competitive: None,
            cooldown: None,
            began: None,
            base_rtt_suspect: false,
        }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.config);
    }

    pub fn on_ack(&mut self, now: Instant, ack: &Ack, path: &mut Estimators, steady: bool) {
        let queue = ack.rtt.as_secs() - path.base();
        let period = (now.as_secs() / self.config.probe_interval.as_secs()) as u64;
        let scheduled =
            std::mem::replace(&mut self.period, period) != period && !(self.saw_competitor && period % 2 == 1);
        if let Some(probe) = self.probe.take() {
            path.hold_rate(probe.since, now);
            // The minimum RTT fell during the probe, so it had queueing delay in it, and may still have.
            self.base_rtt_suspect |= probe.base - path.base() > COMPETITOR_QUEUE;
            let hidden = if self.is_competing() { probe.base - path.base() } else { 0.0 };
            return self.follow(probe, now, ack.sent, queue + hidden);
        }
        if self.competitive.as_ref().is_some_and(|competitive| competitive.is_own_queue(path.queue())) {
            self.reset();
        }
        if let Some(competitive) = &mut self.competitive {
            competitive.on_ack(ack, path.base(), self.best_rate.value().unwrap_or(0.0));
        }
        // An application-limited flow does not use its competitive window, so it need not probe to give that up.
        let stands = if self.is_competing() { !ack.app_limited } else { queue >= EMPTY_QUEUE };
        let due = self.queue_stands.step((now.as_secs(), stands)) && scheduled;
        let Some(rate) = path.rate().or(ack.rate.map(Bitrate::as_bytes_per_sec)).filter(|_| !ack.app_limited) else {
            return;
        };
        self.usual_rate = self.usual_rate.max(rate);
        self.best_rate.step((now.as_secs(), rate));
        self.cooldown.take_if(|cooldown| now > cooldown.until);
        if let Some(mut cooldown) = self.cooldown.take_if(|cooldown| rate < REENTRY_SHARE * cooldown.rate) {
            // The old window may have been over the fair share, so it resumes with one back-off.
            cooldown.competitive.on_loss(now, now);
            (self.competitive, self.saw_competitor) = (Some(cooldown.competitive), true);
        }
        let rate_fell =
            !self.is_competing() && rate < SUSPECT_FALL * self.usual_rate && path.queue() > UNSCHEDULED_QUEUE;
        let in_grace = now < *self.began.get_or_insert(now) + START_GRACE;
        if (steady || self.is_competing()) && (due || rate_fell) && !in_grace {
            self.probe = Some(RttProbe {
                since: now,
                window: (PROBE_WINDOW_SHARE * rate * path.base()).max(PACKET),
                clear: if due { COMPETITOR_QUEUE } else { UNSCHEDULED_QUEUE }
                    + COMPETITOR_PACKETS * PACKET / self.usual_rate,
                until: now + COMPETITOR_PERSISTENCE,
                decisive: self.is_competing(),
                base: path.base(),
                rate,
                flight: rate * (path.base() + path.queue()),
            });
            self.usual_rate = rate;
            path.hold_rate(now, now);
        }
    }

    /// Continues or ends `probe`, given the queueing delay of a packet that was `sent` then.
    fn follow(&mut self, probe: RttProbe, now: Instant, sent: Instant, queue: f64) {
        if sent > probe.since && queue < probe.clear {
            if let Some(competitive) =
                self.competitive.take_if(|_| !self.saw_competitor).filter(|_| self.base_rtt_suspect)
            {
                self.cooldown = Some(Cooldown { until: now + self.config.cooldown, rate: probe.rate, competitive });
            }
            self.saw_competitor = false;
        } else if sent <= probe.until {
            self.probe = Some(RttProbe { clear: probe.clear.max(COMPETITOR_SHARE * queue), ..probe });
        } else if probe.decisive {
            self.competitive.get_or_insert(CompetitiveMode::new(probe.flight, queue)).competitor_queue = queue;
            self.saw_competitor = true;
        } else {
            self.probe = Some(RttProbe { window: PACKET, until: now, decisive: true, ..probe });
        }
    }

    /// A loss at a seemingly short queue suggests that the base RTT hides a competitor's queue. Competing wins a larger
    /// part of that queue, which later probes can then remove and measure.
    pub fn on_loss(&mut self, now: Instant, sent: Instant, steady_window: Option<f64>, path: &Estimators) {
        let short_queue = (SHORT_QUEUE_MIN..path.base() * SHORT_QUEUE_SHARE).contains(&path.queue());
        if let Some(competitive) = &mut self.competitive {
            competitive.on_loss(now, sent);
        } else if let Some(window) = steady_window.filter(|_| short_queue) {
            self.competitive = Some(CompetitiveMode::new(window, path.queue()));
            (self.saw_competitor, self.base_rtt_suspect) = (true, true);
        }
    }

    pub fn is_competing(&self) -> bool {
        self.competitive.is_some()
    }

    /// The window to use in place of SCP's own.
    pub fn adjust(&self, window: f64) -> f64 {
        match (&self.probe, &self.competitive) {
            (Some(probe), _) => probe.window.min(window),
            (None, Some(competitive)) => competitive.window.max(window),
            (None, None) => window,
        }
    }
}
