//! Stops the origin gently: tells each session and HTTP connection to finish, and waits until they have.

use std::future::pending;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::timeout;

#[derive(Default)]
pub(crate) struct Drain {
    /// Checked for every packet, so it takes no lock.
    begun: AtomicBool,
    holders: watch::Sender<()>,
}

/// Keeps a draining origin from exiting, until it is dropped.
pub(crate) struct Hold(watch::Receiver<()>);

impl Drain {
    pub fn has_begun(&self) -> bool {
        self.begun.load(Relaxed)
    }

    /// `None` once it has begun, so that newcomers cannot prolong it.
    pub fn hold(&self) -> Option<Hold> {
        let hold = Hold(self.holders.subscribe());
        (!self.has_begun()).then_some(hold)
    }

    /// Gives the number of holders that were still there after `limit`.
    pub async fn run(&self, limit: Duration) -> usize {
        self.begun.store(true, Relaxed);
        self.holders.send_replace(());
        let _ = timeout(limit, self.holders.closed()).await;
        self.holders.receiver_count()
    }
}

impl Hold {
    /// Waits for the drain to begin. It does so once.
    pub async fn begun(&mut self) {
        if self.0.changed().await.is_err() {
            pending().await
        }
    }
}
