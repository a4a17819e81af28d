//! Adds each session's figures to the origin's, a sample at a time.

use std::sync::atomic::AtomicU64;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;
use weir_engine::SenderStats;
use weir_wire::{Instant, Title};

use super::{Labelled, Metrics};

const STARTUP_BUCKETS: [f64; 9] = [0.05, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0, 5.0, 10.0];
/// A rendition is counted under the lowest of these heights that is not below its own, and audio alone under 0.
const RUNGS: [u16; 6] = [144, 240, 360, 480, 720, 1080];

type Reading = fn(&SenderStats) -> u32;

const COUNTS: [(&str, &str, Reading); 6] = [
    ("freezes", "Times that a playing viewer ran out of media", |stats| stats.freezes),
    ("packets_sent", "Datagrams sent", |stats| stats.packets_sent),
    ("packets_lost", "Datagrams that players reported lost", |stats| stats.packets_lost),
    ("packets_resent", "Media packets sent again", |stats| stats.packets_resent),
    ("packets_parity", "Parity packets sent", |stats| stats.parity_sent),
    ("frames_late", "Frames dropped because they could not arrive in time", |stats| stats.frames_late),
];

/// Of all sessions, past and present.
pub(super) struct Totals {
    sessions: Labelled<Counter>,
    startup: Histogram,
    seconds: Counter<f64, AtomicU64>,
    frozen: Counter<f64, AtomicU64>,
    renditions: Family<[(&'static str, u16); 1], Gauge>,
    counts: [Counter; COUNTS.len()],
}

/// One session's part in the totals.
pub(crate) struct Viewing<'a> {
    totals: &'a Totals,
    /// For each of the title's renditions.
    rungs: Vec<u16>,
    counted_in: Option<u16>,
    last: (Instant, SenderStats),
}

impl Default for Totals {
    fn default() -> Self {
        Self {
            sessions: Default::default(),
            startup: Histogram::new(STARTUP_BUCKETS),
            seconds: Default::default(),
            frozen: Default::default(),
            renditions: Default::default(),
            counts: Default::default(),
        }
    }
}

impl Totals {
    pub fn register(&self, registry: &mut Registry) {
        registry.register("sessions", "Sessions admitted", self.sessions.clone());
        registry.register("startup_seconds", "From admission until the player was ready", self.startup.clone());
        registry.register("session_seconds", "Time in sessions, paused or not", self.seconds.clone());
        registry.register("frozen_seconds", "Time in freezes", self.frozen.clone());
        registry.register("viewers_by_rendition", "Viewers, by the rung being sent", self.renditions.clone());
        for ((name, help, _), count) in COUNTS.into_iter().zip(&self.counts) {
            registry.register(name, help, count.clone());
        }
    }
}

impl<'a> Viewing<'a> {
    pub fn begin(metrics: &'a Metrics, transport: &'static str, title: &Title, now: Instant) -> Self {
        let totals = &metrics.viewing;
        totals.sessions.get_or_create(&[("transport", transport)]).inc();
        let rung = |height| RUNGS.into_iter().find(|&rung| rung >= height).unwrap_or(RUNGS[RUNGS.len() - 1]);
        let rungs = title.renditions.iter().map(|rendition| rung(rendition.short_side())).collect();
        Self { totals, rungs, counted_in: None, last: (now, SenderStats::default()) }
    }

    pub fn sample(&mut self, now: Instant, stats: SenderStats) {
        let (totals, (then, before)) = (self.totals, std::mem::replace(&mut self.last, (now, stats)));
        for ((_, _, read), count) in COUNTS.into_iter().zip(&totals.counts) {
            count.inc_by(read(&stats).saturating_sub(read(&before)).into());
        }
        totals.seconds.inc_by((now - then).as_secs());
        totals.frozen.inc_by((stats.frozen - before.frozen).as_secs().max(0.0));
        if let (None, Some(startup)) = (before.startup, stats.startup) {
            totals.startup.observe(startup.as_secs());
        }
        self.count_in(Some(self.rungs.get(usize::from(stats.rendition)).copied().unwrap_or(0)));
    }

    fn count_in(&mut self, rung: Option<u16>) {
        let left = std::mem::replace(&mut self.counted_in, rung);
        for (height, change) in [(left, -1), (rung, 1)] {
            if let Some(height) = height.filter(|_| left != rung) {
                self.totals.renditions.get_or_create(&[("lines", height)]).inc_by(change);
            }
        }
    }
}

impl Drop for Viewing<'_> {
    fn drop(&mut self) {
        self.count_in(None);
    }
}
