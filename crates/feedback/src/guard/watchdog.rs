//! Expires when `now ≥ last feed + timeout`: the guard for a signal that has stopped.

use crate::{Block, Inspect, Panel};

/// Notices silence. As a block it takes `(now, fed)` and tells whether it has expired.
#[derive(Clone, Debug)]
pub struct Watchdog {
    timeout: f64,
    last_feed: Option<f64>,
}

impl Watchdog {
    /// Disarmed until it is first fed.
    pub const fn new(timeout: f64) -> Self {
        Self { timeout, last_feed: None }
    }

    /// Arms it, and starts the timeout again.
    pub const fn feed(&mut self, now: f64) {
        self.last_feed = Some(now);
    }

    /// Whether it is armed and its deadline has come.
    pub fn expired(&self, now: f64) -> bool {
        self.deadline().is_some_and(|deadline| now >= deadline)
    }

    /// When it expires, if it is armed.
    pub fn deadline(&self) -> Option<f64> {
        self.last_feed.map(|fed| fed + self.timeout)
    }

    /// Changes the timeout, still counted from the last feed.
    pub const fn set_timeout(&mut self, timeout: f64) {
        self.timeout = timeout;
    }

    /// Stops it until the next feed.
    pub const fn disarm(&mut self) {
        self.last_feed = None;
    }
}

impl Block<(f64, bool)> for Watchdog {
    type Out = bool;

    fn step(&mut self, (now, fed): (f64, bool)) -> bool {
        if fed {
            self.feed(now);
        }
        self.expired(now)
    }

    fn reset(&mut self) {
        self.disarm();
    }
}

impl Inspect for Watchdog {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("timeout", &mut self.timeout);
        panel.state("last_feed", &mut self.last_feed);
    }
}
