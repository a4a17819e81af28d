//! What `/metrics` tells Prometheus. No label holds a title or an address, so the number of series is fixed.

mod viewing;

use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;
use time::OffsetDateTime;

use self::viewing::Totals;
pub(crate) use self::viewing::Viewing;
use crate::admission::Gate;

/// Listed from the start, since Prometheus sees no increase in a series that first appears at 1.
const REFUSALS: [&str; 10] = [
    "busy",
    "connections",
    "draining",
    "forbidden",
    "offline",
    "per-address",
    "protocol",
    "store",
    "unknown-title",
    "version",
];

type Labelled<M> = Family<[(&'static str, &'static str); 1], M>;

#[derive(Default)]
pub(crate) struct Metrics {
    refusals: Labelled<Counter>,
    /// Feedback that was dropped, and commands that were held back, for coming too fast.
    pub throttled: Counter,
    viewing: Totals,
}

impl Metrics {
    pub fn count_refusal(&self, reason: &'static str) {
        self.refusals.get_or_create(&[("reason", reason)]).inc();
    }

    /// Every series, in the OpenMetrics text format.
    pub fn report(&self, gate: &Gate, draining: bool, expiry: Option<OffsetDateTime>) -> String {
        let (mut registry, load) = (Registry::with_prefix("weir"), gate.load());
        let whole = [
            ("viewers", "Viewers admitted", load.viewers as i64),
            ("waiting", "Newcomers in line", load.waiting as i64),
            ("overloaded", "1 while starvation has closed admission", load.overloaded.into()),
            ("draining", "1 while the origin is stopping", draining.into()),
        ];
        let expiry = expiry.map(OffsetDateTime::unix_timestamp);
        let expiry = expiry.map(|at| ("certificate_expiry_timestamp_seconds", "When the certificate expires", at));
        for (name, help, value) in whole.into_iter().chain(expiry) {
            registry.register(name, help, ConstGauge::new(value));
        }
        let starvation = ConstGauge::new(load.starvation);
        registry.register("starvation", "Mean starvation count of the viewers being sent to", starvation);

        let sent = Labelled::<Counter>::default();
        for (class, bytes) in ["continuous", "images", "bulk"].into_iter().zip(gate.sent()) {
            sent.get_or_create(&[("class", class)]).inc_by(bytes);
        }
        registry.register("sent_bytes", "Bytes sent, by service class", sent);
        for reason in REFUSALS {
            self.refusals.get_or_create_owned(&[("reason", reason)]);
        }
        registry.register("refusals", "Sessions, requests and connections turned away", self.refusals.clone());
        let throttled = ConstCounter::new(self.throttled.get());
        registry.register("throttled_messages", "Messages dropped or held back for coming too fast", throttled);
        self.viewing.register(&mut registry);

        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = encode(&mut text, &registry);
        text
    }
}
