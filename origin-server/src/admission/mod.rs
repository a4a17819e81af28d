//! Runs the engine's service policy against the real clock, for sessions and HTTP responses alike.

mod addresses;
mod busy;
mod drain;
mod permit;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{MissedTickBehavior, interval, sleep_until};
use tracing_mutex::parkinglot::Mutex;
use weir_engine::service::{Class, Limits, Load, ROUND, Service};
use weir_wire::Bitrate;

pub(crate) use self::addresses::{Addresses, Slot};
pub(crate) use self::busy::watch_rests;
pub(crate) use self::drain::Drain;
pub(crate) use self::permit::Permit;
use crate::clock::Clock;

pub(crate) struct Gate {
    pub clock: Clock,
    service: Mutex<Service>,
    round_ended: Notify,
    /// One response of each lower class asks at a time, and the others wait in order.
    askers: [tokio::sync::Mutex<()>; 2],
    /// Bytes sent as continuous media, images and bulk.
    sent: [AtomicU64; 3],
}

impl Gate {
    pub fn new(limits: Limits) -> Arc<Self> {
        Arc::new(Self {
            clock: Clock::start(),
            service: Mutex::new(Service::new(limits)),
            round_ended: Notify::new(),
            askers: Default::default(),
            sent: Default::default(),
        })
    }

    /// Ends a round each [`ROUND`], for ever. `idle` tells how many threads serve viewers, and for what share of the
    /// time since it was last called the busiest was idle.
    pub async fn run(&self, mut idle: impl FnMut() -> (usize, f64)) {
        let mut rounds = interval(Duration::from_secs_f64(ROUND.as_secs()));
        rounds.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut was_overloaded = false;
        loop {
            rounds.tick().await;
            let (threads, share) = idle();
            self.service.lock().set_idle(threads, share);
            self.service.lock().end_round(self.clock.now());
            self.round_ended.notify_waiters();
            let Load { overloaded, viewers, .. } = self.load();
            match (std::mem::replace(&mut was_overloaded, overloaded), overloaded) {
                (false, true) => tracing::warn!("overloaded (viewers: {viewers}); newcomers wait and downloads slow"),
                (true, false) => tracing::info!("no longer overloaded (viewers: {viewers})"),
                _ => {}
            }
        }
    }

    /// A permit, or a place in line for one. `None` if the line is full.
    pub fn arrive(self: &Arc<Self>, floor: Bitrate) -> Option<Permit> {
        let ticket = self.service.lock().arrive(self.clock.now(), floor)?;
        Some(Permit::new(self.clone(), ticket))
    }

    /// Waits until `class` may send `bytes`.
    pub async fn pass(&self, class: Class, bytes: usize) {
        let _asking = self.askers[class as usize].lock().await;
        loop {
            let now = self.clock.now();
            let Err(again) = self.service.lock().request(now, class, bytes) else { break };
            sleep_until(self.clock.deadline(now, again)).await;
        }
        self.sent[1 + class as usize].fetch_add(bytes as u64, Ordering::Relaxed);
    }

    pub fn load(&self) -> Load {
        self.service.lock().load()
    }

    /// Bytes sent so far as continuous media, images and bulk.
    pub fn sent(&self) -> [u64; 3] {
        self.sent.each_ref().map(|bytes| bytes.load(Ordering::Relaxed))
    }
}
