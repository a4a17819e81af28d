//! The guard against flows that fill the queue, and so would starve SCP.
//!
//! When the queue has not been seen empty for a while, the window shrinks for a round trip. That renews the base RTT.
//! If a queue stays, the link may just have slowed, so the window shrinks again, to one packet. A queue that outlasts
//! that is someone else's, and a [`CompetitiveMode`] runs until two drains in a row find it gone.
//!
//! A flow that joined a full queue has too high a base RTT, and so its drains may find no rival where there is one. It
//! notices afterwards: with the link to itself, it would have lost no rate by leaving the contest.

use weir_feedback::{Block, Sustained, WindowedMax};
use weir_wire::{Bitrate, Instant, Span};

use super::competitive_mode::CompetitiveMode;
use super::estimators::Estimators;
use super::headroom::EMPTY_QUEUE;
use super::{CompetingFlowConfig, PACKET};
use crate::rate::Ack;

/// There is none in a flow's first moments, when its viewer has too little buffered to bear one.
const START_GRACE: Span = Span::millis(2500);
/// Seconds of unbroken queue that call for one.
const STANDING: f64 = 1.0;
/// A drain comes at once when the rate has fallen to this share of its best since the last.
const SUSPECT_FALL: f64 = 0.6;
/// Such a drain is this flow's alone, so it allows for the seconds of queue that other viewers keep.
const UNSCHEDULED_QUEUE: f64 = 0.045;
/// The window while draining, as a share of the bandwidth–delay product.
const PROBE_WINDOW_SHARE: f64 = 0.6;
/// A rival's queue lasts this long, and is at least this many seconds and this many packets. It is at least this
/// share of the queue before the drain.
const COMPETITOR_PERSISTENCE: Span = Span::millis(80);
const COMPETITOR_QUEUE: f64 = 0.015;
const COMPETITOR_PACKETS: f64 = 2.0;
const COMPETITOR_SHARE: f64 = 0.25;

/// A modest queue is over this many seconds, and under this multiple of the base RTT.
const SHORT_QUEUE: (f64, f64) = (0.03, 0.7);

/// A contest is taken up again if the rate falls to this share within this time of its end.
const REENTRY_SHARE: f64 = 0.75;

/// Seconds for which the flow's best rate is remembered.
const RATE_MEMORY: f64 = 120.0;

struct RttProbe {
    since: Instant,
    window: f64,
    /// A queue shorter than this ends the drain, and shows that there is no rival.
    clear: f64,
    /// A queue that meets a packet sent after this has outlasted the drain.
    until: Instant,
    /// Such a queue proves a rival.
    decisive: bool,
    /// The base RTT before.
    base: f64,
    /// The flow's rate before, and what that kept in flight.
    rate: f64,
    flight: f64,
}

/// A contest that has just ended.
struct Cooldown {
    until: Instant,
    /// The flow's rate in it.
    rate: f64,
    competitive: CompetitiveMode,
}

pub(super) struct CompetingFlowDetector {
    config: CompetingFlowConfig,
    /// The number of the interval in which the last acknowledgement came.
    period: u64,
    queue_stands: Sustained,
    /// The best rate since the last drain.
    usual_rate: f64,
    best_rate: WindowedMax,
    probe: Option<RttProbe>,
    /// What the last drain found.
    saw_competitor: bool,
    competitive: Option<CompetitiveMode>,
    cooldown: Option<Cooldown>,
    began: Option<Instant>,
    /// The base RTT is in doubt: it has given way, or an overflow has shown a rival that the drains had not.
    base_rtt_suspect: bool,
}

impl CompetingFlowDetector {
    pub fn new(config: CompetingFlowConfig) -> Self {
        Self {
            config,
            period: 0,
            queue_stands: Sustained::new(STANDING),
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
            // A base that gives way was itself a queue, so what is left may be one too.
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
        // A contest that the flow has no use for costs nothing, and is not worth a drain.
        let stands = if self.is_competing() { !ack.app_limited } else { queue >= EMPTY_QUEUE };
        let due = self.queue_stands.step((now.as_secs(), stands)) && scheduled;
        let Some(rate) = path.rate().or(ack.rate.map(Bitrate::as_bytes_per_sec)).filter(|_| !ack.app_limited) else {
            return;
        };
        self.usual_rate = self.usual_rate.max(rate);
        self.best_rate.step((now.as_secs(), rate));
        self.cooldown.take_if(|cooldown| now > cooldown.until);
        if let Some(mut cooldown) = self.cooldown.take_if(|cooldown| rate < REENTRY_SHARE * cooldown.rate) {
            // It may have had more than its share, so it comes back with less.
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

    /// A packet that was `sent` during or before `probe` met `queue`.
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

    /// A flow that joins a full queue takes that for the base RTT, so no drain shows it the rival. An overflow at a
    /// queue that looks modest does, and the share won by contesting it lets later drains see deeper.
    pub fn on_loss(&mut self, now: Instant, sent: Instant, steady_window: Option<f64>, path: &Estimators) {
        let short_queue = (SHORT_QUEUE.0..path.base() * SHORT_QUEUE.1).contains(&path.queue());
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
