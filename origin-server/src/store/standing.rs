//! How far a title's preparation has come, and what holds it up.

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::Error;

/// How long after a failure that may pass, such as a full disk, the work is tried again.
const RETRY: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum State {
    Waiting,
    Encoding,
    Ready,
    Failed,
}

#[derive(Default)]
pub(crate) struct Standing(Mutex<Facts>);

#[derive(Default)]
struct Facts {
    finished: bool,
    progress: f64,
    jobs: u32,
    /// The last failure, in words fit for a viewer.
    fault: Option<String>,
    /// When to try again; never, if the fault lies in the file.
    retry: Option<Instant>,
}

/// The title counts as being encoded while this lives.
pub(crate) struct Job<'a>(&'a Standing);

impl Drop for Job<'_> {
    fn drop(&mut self) {
        self.0.facts().jobs -= 1;
    }
}

impl Standing {
    /// The state, the share that is done, and the last failure.
    pub fn report(&self) -> (State, f64, Option<String>) {
        let facts = self.facts();
        let state = match *facts {
            // Only an upload, or a bucket that does not answer, can be at fault.
            Facts { finished: true, retry, .. } if facts.fault.is_none() || retry.is_some() => {
                return (State::Ready, 1.0, facts.fault.clone());
            }
            // What is stored can be played, whatever holds up the rest for now.
            Facts { fault: Some(_), retry, progress, .. } if retry.is_none() || progress == 0.0 => State::Failed,
            Facts { jobs: 0, .. } => State::Waiting,
            _ => State::Encoding,
        };
        (state, facts.progress, facts.fault.clone())
    }

    pub fn is_finished(&self) -> bool {
        self.facts().finished
    }

    /// Why no work may be done on it now.
    pub fn obstacle(&self) -> Option<String> {
        let facts = self.facts();
        facts.fault.clone().filter(|_| facts.retry.is_none_or(|retry| Instant::now() < retry))
    }

    pub fn begin(&self) -> Job<'_> {
        self.facts().jobs += 1;
        Job(self)
    }

    pub fn set_finished(&self, finished: bool) {
        self.facts().finished = finished;
    }

    pub fn set_progress(&self, progress: f64) {
        self.facts().progress = progress;
    }

    /// Forgets a failure that has passed.
    pub fn recover(&self) {
        let mut facts = self.facts();
        if facts.retry.take().is_some() {
            facts.fault = None;
        }
    }

    /// Logs a failure, unless it is the same as the last.
    pub fn fail(&self, path: &Path, error: &Error) {
        let (mut facts, line) = (self.facts(), Some(error.public_line()));
        facts.retry = error.may_pass().then(|| Instant::now() + RETRY);
        if std::mem::replace(&mut facts.fault, line.clone()) != line {
            // Quoted, so that a name can hold neither a line break nor a terminal's escape.
            tracing::error!("{path:?}: {error}");
        }
    }

    fn facts(&self) -> MutexGuard<'_, Facts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
