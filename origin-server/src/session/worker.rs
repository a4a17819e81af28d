//! A thread with a runtime of its own. A connection's packets, timers and session all stay on one, so that they take no
//! contended lock and wake no other core.

use std::io;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Handle};
use tokio::sync::oneshot;

use crate::admission::watch_rests;
use crate::runtime::leave_work_to;

/// How long a blocking task may hold up the origin's end.
const STOP_TIME: Duration = Duration::from_millis(100);

/// Dropping it ends its tasks.
pub(super) struct Worker {
    pub runtime: Handle,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Worker {
    pub fn start() -> io::Result<Self> {
        let runtime = watch_rests(&mut Builder::new_current_thread()).enable_all().build()?;
        let (handle, (stop, stopped)) = (runtime.handle().clone(), oneshot::channel());
        let main = Handle::current();
        let thread = thread::Builder::new().name("weir-sessions".into()).spawn(move || {
            leave_work_to(main);
            let _ = runtime.block_on(stopped);
            runtime.shutdown_timeout(STOP_TIME);
        })?;
        Ok(Self { runtime: handle, running: Some((stop, thread)) })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

pub(super) fn idle_meter(workers: &[Worker]) -> impl FnMut() -> (usize, f64) {
    let busy = || workers.iter().map(|worker| worker.runtime.metrics().worker_total_busy_duration(0)).collect();
    let mut last: (_, Vec<_>) = (Instant::now(), busy());
    move || {
        let (then, before) = std::mem::replace(&mut last, (Instant::now(), busy()));
        let busiest = last.1.iter().zip(before).map(|(now, before)| *now - before).max().unwrap_or_default();
        (workers.len(), (1.0 - busiest.div_duration_f64(last.0 - then)).max(0.0))
    }
}
