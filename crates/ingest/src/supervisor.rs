//! Keeps listeners running, and a panic within the connection that caused it.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::time::sleep;

use crate::Pushes;

const RESTART_PAUSE: Duration = Duration::from_secs(1);

impl Pushes {
    /// Runs `listen` until the origin closes, and again whenever it returns or panics. It should share its socket with
    /// the next run, so that the port is never lost, and give each connection a task of its own.
    pub(crate) fn supervise<F>(self: &Arc<Self>, protocol: &'static str, mut listen: impl FnMut() -> F + Send + 'static)
    where
        F: Future<Output: Send> + Send,
    {
        let pushes = self.clone();
        tokio::spawn(self.closing.clone().run_until_cancelled_owned(async move {
            loop {
                contain(async { listen().await }).await;
                if pushes.closing.is_cancelled() {
                    return;
                }
                tracing::error!("the {protocol} listener has failed, and is being restarted");
                pushes.down.lock().insert(protocol);
                sleep(RESTART_PAUSE).await;
                pushes.down.lock().remove(protocol);
            }
        }));
    }

    /// Why some publishers could not connect now.
    pub fn fault(&self) -> Option<String> {
        self.down.lock().first().map(|protocol| format!("the {protocol} listener is being restarted"))
    }
}

/// `None` if `work` panics.
pub(crate) async fn contain<T>(work: impl Future<Output = T>) -> Option<T> {
    AssertUnwindSafe(work).catch_unwind().await.ok()
}

#[cfg(test)]
mod tests {
    use async_trait::async_trait;
    use tokio::sync::mpsc;

    use super::*;
    use crate::{Claim, Host, Refusal};

    struct Full;

    #[async_trait]
    impl Host for Full {
        async fn claim(self: Arc<Self>, _: &str) -> Result<Box<dyn Claim>, Refusal> {
            Err(Refusal::Full)
        }
    }

    #[tokio::test]
    async fn a_listener_that_panics_is_a_fault_until_it_runs_again() {
        let pushes = Pushes::new(Arc::new(Full), "key", Default::default());
        let ((started, mut starts), mut runs) = (mpsc::unbounded_channel(), 0);
        pushes.supervise("SRT", move || {
            runs += 1;
            started.send(runs).unwrap();
            async move {
                assert!(runs > 1, "the first run fails");
                std::future::pending::<()>().await;
            }
        });
        assert_eq!(starts.recv().await, Some(1));
        assert_eq!(pushes.fault().unwrap(), "the SRT listener is being restarted");
        assert_eq!((starts.recv().await, pushes.fault()), (Some(2), None));
        pushes.closing.cancel();
        assert_eq!((starts.recv().await, pushes.fault()), (None, None));
    }
}
