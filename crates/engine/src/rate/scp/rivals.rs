//! The guard against flows that fill the queue, and so would starve SCP.
//!
//! When the queue has not been seen empty for a while, the window shrinks for a round trip. That renews the base RTT.
//! If a queue stays, the link may just have slowed, so the window shrinks again, to one packet. A queue that outlasts
//! that is someone else's, and a [`Contest`] runs until two drains in a row find it gone.
//!
//! A flow that joined a full queue has too high a base RTT, and so its drains may find no rival where there is one. It
//! notices afterwards: with the link to itself, it would have lost no rate by leaving the contest.

use weir_feedback::{Block, Sustained, WindowedMax};
use weir_wire::{Bitrate, Instant, Span};

use super::PACKET;
use super::contest::Contest;
use super::estimators::Estimators;
use super::headroom::EMPTY_QUEUE;
use crate::rate::Ack;

/// Drains fall on multiples of this by the origin's clock, so that its viewers on one link drain together, and do not
/// take one another for rivals. While the last found a rival, every other one is left out.
const INTERVAL: f64 = 5.0;
/// There is none in a flow's first moments, when its viewer has too little buffered to bear one.
const YOUTH: Span = Span::millis(2500);
/// Seconds of unbroken queue that call for one.
const STANDING: f64 = 1.0;
/// A drain comes at once when the rate has fallen to this share of its best since the last.
const SUSPECT_FALL: f64 = 0.6;
/// Such a drain is this flow's alone, so it allows for the seconds of queue that other viewers keep.
const OFF_BEAT_QUEUE: f64 = 0.045;
/// The window while draining, as a share of the bandwidth–delay product.
const DRAIN_SHARE: f64 = 0.6;
/// A rival's queue lasts this long, and is at least this many seconds and this many packets. It is at least this
/// share of the queue before the drain.
const RIVAL_PERSISTENCE: Span = Span::millis(80);
const RIVAL_QUEUE: f64 = 0.015;
const RIVAL_PACKETS: f64 = 2.0;
const RIVAL_SHARE: f64 = 0.25;

/// A modest queue is over this many seconds, and under this multiple of the base RTT.
const MODEST_QUEUE: (f64, f64) = (0.03, 0.7);

/// A contest is taken up again if the rate falls to this share within this time of its end.
const RELAPSE: f64 = 0.75;
const TRUCE: Span = Span::millis(4000);

/// Seconds for which the flow's best rate is remembered.
const RATE_MEMORY: f64 = 120.0;

struct Drain {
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
struct Truce {
    until: Instant,
    /// The flow's rate in it.
    rate: f64,
    contest: Contest,
}

pub(super) struct Rivals {
    /// The number of the interval in which the last acknowledgement came.
    period: u64,
    queue_stands: Sustained,
    /// The best rate since the last drain.
    usual_rate: f64,
    best_rate: WindowedMax,
    drain: Option<Drain>,
    /// What the last drain found.
    saw_rival: bool,
    contest: Option<Contest>,
    truce: Option<Truce>,
    began: Option<Instant>,
    /// The base RTT is in doubt: it has given way, or an overflow has shown a rival that the drains had not.
    blind: bool,
}

impl Default for Rivals {
    fn default() -> Self {
        let queue_stands = Sustained::new(STANDING);
        Self {
            period: 0,
            queue_stands,
            usual_rate: 0.0,
            best_rate: WindowedMax::new(RATE_MEMORY),
            drain: None,
            saw_rival: false,
            contest: None,
            truce: None,
            began: None,
            blind: false,
        }
    }
}

impl Rivals {
    pub fn on_ack(&mut self, now: Instant, ack: &Ack, path: &mut Estimators, steady: bool) {
        let queue = ack.rtt.as_secs() - path.base();
        let period = (now.as_secs() / INTERVAL) as u64;
        let on_the_beat = std::mem::replace(&mut self.period, period) != period && !(self.saw_rival && period % 2 == 1);
        if let Some(drain) = self.drain.take() {
            path.hold_rate(drain.since, now);
            // A base that gives way was itself a queue, so what is left may be one too.
            self.blind |= drain.base - path.base() > RIVAL_QUEUE;
            let hidden = if self.present() { drain.base - path.base() } else { 0.0 };
            return self.follow(drain, now, ack.sent, queue + hidden);
        }
        if self.contest.as_ref().is_some_and(|contest| contest.is_mistaken(path.queue())) {
            *self = Self::default();
        }
        if let Some(contest) = &mut self.contest {
            contest.on_ack(ack, path.base(), self.best_rate.value().unwrap_or(0.0));
        }
        // A contest that the flow has no use for costs nothing, and is not worth a drain.
        let stands = if self.present() { !ack.app_limited } else { queue >= EMPTY_QUEUE };
        let due = self.queue_stands.step((now.as_secs(), stands)) && on_the_beat;
        let Some(rate) = path.rate().or(ack.rate.map(Bitrate::as_bytes_per_sec)).filter(|_| !ack.app_limited) else {
            return;
        };
        self.usual_rate = self.usual_rate.max(rate);
        self.best_rate.step((now.as_secs(), rate));
        self.truce.take_if(|truce| now > truce.until);
        if let Some(mut truce) = self.truce.take_if(|truce| rate < RELAPSE * truce.rate) {
            // It may have had more than its share, so it comes back with less.
            truce.contest.on_loss(now, now);
            (self.contest, self.saw_rival) = (Some(truce.contest), true);
        }
        let squeezed = !self.present() && rate < SUSPECT_FALL * self.usual_rate && path.queue() > OFF_BEAT_QUEUE;
        let is_young = now < *self.began.get_or_insert(now) + YOUTH;
        if (steady || self.present()) && (due || squeezed) && !is_young {
            self.drain = Some(Drain {
                since: now,
                window: (DRAIN_SHARE * rate * path.base()).max(PACKET),
                clear: if due { RIVAL_QUEUE } else { OFF_BEAT_QUEUE } + RIVAL_PACKETS * PACKET / self.usual_rate,
                until: now + RIVAL_PERSISTENCE,
                decisive: self.present(),
                base: path.base(),
                rate,
                flight: rate * (path.base() + path.queue()),
            });
            self.usual_rate = rate;
            path.hold_rate(now, now);
        }
    }

    /// A packet that was `sent` during or before `drain` met `queue`.
    fn follow(&mut self, drain: Drain, now: Instant, sent: Instant, queue: f64) {
        if sent > drain.since && queue < drain.clear {
            if let Some(contest) = self.contest.take_if(|_| !self.saw_rival).filter(|_| self.blind) {
                self.truce = Some(Truce { until: now + TRUCE, rate: drain.rate, contest });
            }
            self.saw_rival = false;
        } else if sent <= drain.until {
            self.drain = Some(Drain { clear: drain.clear.max(RIVAL_SHARE * queue), ..drain });
        } else if drain.decisive {
            self.contest.get_or_insert(Contest::new(drain.flight, queue)).rival_queue = queue;
            self.saw_rival = true;
        } else {
            self.drain = Some(Drain { window: PACKET, until: now, decisive: true, ..drain });
        }
    }

    /// A flow that joins a full queue takes that for the base RTT, so no drain shows it the rival. An overflow at a
    /// queue that looks modest does, and the share won by contesting it lets later drains see deeper.
    pub fn on_loss(&mut self, now: Instant, sent: Instant, steady_window: Option<f64>, path: &Estimators) {
        let modest = (MODEST_QUEUE.0..path.base() * MODEST_QUEUE.1).contains(&path.queue());
        if let Some(contest) = &mut self.contest {
            contest.on_loss(now, sent);
        } else if let Some(window) = steady_window.filter(|_| modest) {
            self.contest = Some(Contest::new(window, path.queue()));
            (self.saw_rival, self.blind) = (true, true);
        }
    }

    pub fn present(&self) -> bool {
        self.contest.is_some()
    }

    /// The window to use in place of SCP's own.
    pub fn adjust(&self, window: f64) -> f64 {
        match (&self.drain, &self.contest) {
            (Some(drain), _) => drain.window.min(window),
            (None, Some(contest)) => contest.window.max(window),
            (None, None) => window,
        }
    }
}
