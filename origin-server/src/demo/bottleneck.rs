//! One link towards a viewer: random loss, then a drop-tail queue that drains at a rate, then a delay.

use std::time::Duration;

use serde::Deserialize;
use tokio::sync::watch;
use tokio::time::Instant;

const MIN_RATE: f64 = 8000.0;
const MAX_DELAY: f64 = 2.0;
/// The queue holds this long of the rate, but no less than [`MIN_QUEUE_BYTES`].
const QUEUE_SECONDS: f64 = 0.2;
const MIN_QUEUE_BYTES: f64 = 12_000.0;
/// About how long TCP takes to notice a loss, besides the round trip.
const MIN_RESEND_SECONDS: f64 = 0.01;

/// What a viewer asks of its link. The default leaves it alone.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Squeeze {
    /// In bits a second.
    rate: Option<f64>,
    /// Added to the round trip, in seconds.
    delay: f64,
    /// The share of packets that are lost.
    loss: f64,
}

impl Squeeze {
    pub fn checked(self) -> Result<Self, String> {
        if self.rate.is_some_and(|rate| rate < MIN_RATE) {
            Err(format!("`rate` must be null, or at least {MIN_RATE} bit/s"))
        } else if !(0.0..=MAX_DELAY).contains(&self.delay) {
            Err(format!("`delay` must be from 0 to {MAX_DELAY} seconds"))
        } else if !(0.0..=1.0).contains(&self.loss) {
            Err("`loss` must be from 0 to 1".into())
        } else {
            Ok(self)
        }
    }

    fn time_for(&self, bytes: f64) -> Duration {
        self.rate.map_or(Duration::ZERO, |rate| Duration::from_secs_f64(8.0 * bytes / rate))
    }
}

/// Tells when each packet arrives. Whoever holds the packets meanwhile keeps them in order.
#[derive(Debug)]
pub(crate) struct Bottleneck {
    setting: watch::Receiver<Squeeze>,
    /// When the queue will be empty.
    busy_until: Instant,
    random: fastrand::Rng,
}

impl Bottleneck {
    pub(super) fn new(setting: watch::Receiver<Squeeze>) -> Self {
        Self { setting, busy_until: Instant::now(), random: fastrand::Rng::new() }
    }

    /// When a packet that is sent at `now` arrives, unless it is lost.
    pub fn carry(&mut self, now: Instant, bytes: usize) -> Option<Instant> {
        let squeeze = *self.setting.borrow();
        let queue = Duration::from_secs_f64(QUEUE_SECONDS).max(squeeze.time_for(MIN_QUEUE_BYTES));
        let lost = self.random.f64() < squeeze.loss || self.busy_until > now + queue;
        (!lost).then(|| self.enqueue(now, bytes, squeeze))
    }

    /// The same over TCP, where nothing overflows, and what is lost comes a round trip late.
    pub fn carry_reliably(&mut self, now: Instant, bytes: usize) -> Instant {
        let squeeze = *self.setting.borrow();
        let resend = if self.random.f64() < squeeze.loss { squeeze.delay + MIN_RESEND_SECONDS } else { 0.0 };
        self.enqueue(now, bytes, squeeze) + Duration::from_secs_f64(resend)
    }

    fn enqueue(&mut self, now: Instant, bytes: usize, squeeze: Squeeze) -> Instant {
        self.busy_until = self.busy_until.max(now) + squeeze.time_for(bytes as f64);
        self.busy_until + Duration::from_secs_f64(squeeze.delay)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bottleneck(squeeze: Squeeze) -> (Bottleneck, Instant) {
        let bottleneck = Bottleneck::new(watch::channel(squeeze).1);
        (Bottleneck { random: fastrand::Rng::with_seed(1), ..bottleneck }, Instant::now())
    }

    #[test]
    fn a_burst_leaves_at_the_rate_and_overflows_the_queue() {
        let (mut link, now) = bottleneck(Squeeze { rate: Some(1e6), delay: 0.5, loss: 0.0 });
        let arrivals = (0..100).filter_map(|_| link.carry(now, 1250)).map(|at| (at - now).as_millis());
        assert_eq!(arrivals.collect::<Vec<_>>(), (510..=710).step_by(10).collect::<Vec<_>>());
    }

    #[test]
    fn the_stated_share_is_lost() {
        let (mut link, now) = bottleneck(Squeeze { loss: 0.1, ..Squeeze::default() });
        let lost = (0..10_000).filter(|_| link.carry(now, 1250).is_none()).count();
        assert!((900..1100).contains(&lost), "{lost}");
    }
}
