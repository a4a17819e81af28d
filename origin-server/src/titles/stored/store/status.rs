//! How far a title's preparation has come, and what holds it up.

use std::path::Path;
use std::time::{Duration, Instant};

use tracing_mutex::parkinglot::Mutex;
use weir_media::codec::VideoCodec;

use crate::Error;
use crate::titles::description::State;

/// How long after a failure that may pass, such as a full disk, the work is tried again.
const RETRY: Duration = Duration::from_secs(5);
/// After each further failure to upload, the wait is doubled up to this.
const MAX_UPLOAD_RETRY: Duration = Duration::from_secs(15 * 60);

#[derive(Default)]
pub struct Status(Mutex<Inner>);

#[derive(Default)]
struct Inner {
    finished: bool,
    /// Whether all has been tried that comes after finishing it, and the efficient ladders that are whole.
    refined: bool,
    ladders: Vec<VideoCodec>,
    /// Why its source's frames could not be read after all.
    source_fault: Option<String>,
    progress: f64,
    jobs: u32,
    /// The last failure, in words fit for a viewer.
    fault: Option<String>,
    /// When to try again; never, if the fault lies in the file.
    retry: Option<Instant>,
    upload: Option<UploadFault>,
}

/// It keeps only the upload waiting; the title plays from the local copy meanwhile.
struct UploadFault {
    /// In words fit for a viewer.
    line: String,
    wait: Duration,
    retry: Instant,
}

/// The title counts as being encoded while this lives.
pub struct Activity<'a>(&'a Status);

impl Drop for Activity<'_> {
    fn drop(&mut self) {
        self.0.0.lock().jobs -= 1;
    }
}

impl Status {
    /// The state, the share that is done, and the last failure.
    pub fn report(&self) -> (State, f64, Option<String>) {
        let inner = self.0.lock();
        let state = match *inner {
            // Only an upload, or a store that does not answer, can be at fault.
            Inner { finished: true, retry, .. } if inner.fault.is_none() || retry.is_some() => {
                let upload = || inner.upload.as_ref().map(|upload| upload.line.clone());
                return (State::Ready, 1.0, inner.fault.clone().or_else(upload));
            }
            // What is stored can be played, whatever holds up the rest for now.
            Inner { fault: Some(_), retry, progress, .. } if retry.is_none() || progress == 0.0 => State::Failed,
            Inner { jobs: 0, .. } => State::Waiting,
            _ => State::Encoding,
        };
        (state, inner.progress, inner.fault.clone())
    }

    pub fn is_finished(&self) -> bool {
        self.0.lock().finished
    }

    /// Why no work may be done on it now.
    pub fn blocker(&self) -> Option<String> {
        let inner = self.0.lock();
        inner.fault.clone().filter(|_| inner.retry.is_none_or(|retry| Instant::now() < retry))
    }

    pub fn begin(&self) -> Activity<'_> {
        self.0.lock().jobs += 1;
        Activity(self)
    }

    pub fn set_finished(&self, finished: bool) {
        let mut inner = self.0.lock();
        (inner.finished, inner.refined) = (finished, inner.refined && finished);
    }

    pub fn is_refined(&self) -> bool {
        self.0.lock().refined
    }

    pub fn set_refined(&self, refined: bool) {
        let mut inner = self.0.lock();
        inner.refined = refined && inner.finished;
    }

    pub fn ladders(&self) -> Vec<VideoCodec> {
        self.0.lock().ladders.clone()
    }

    pub fn set_ladders(&self, ladders: Vec<VideoCodec>) {
        self.0.lock().ladders = ladders;
    }

    pub fn source_fault(&self) -> Option<String> {
        self.0.lock().source_fault.clone()
    }

    pub fn set_source_fault(&self, fault: String) {
        self.0.lock().source_fault = Some(fault);
    }

    pub fn set_progress(&self, progress: f64) {
        self.0.lock().progress = progress;
    }

    /// Forgets a failure that has passed.
    pub fn recover(&self) {
        let mut inner = self.0.lock();
        if inner.retry.take().is_some() {
            inner.fault = None;
        }
    }

    pub fn may_upload(&self, now: Instant) -> bool {
        self.0.lock().upload.as_ref().is_none_or(|upload| now >= upload.retry)
    }

    /// Notes that the bucket has not taken it, and gives the wait until the next attempt.
    pub fn fail_upload(&self, cause: &str, now: Instant) -> Duration {
        let mut inner = self.0.lock();
        let wait = inner.upload.as_ref().map_or(RETRY, |last| (2 * last.wait).min(MAX_UPLOAD_RETRY));
        let line = format!("its upload to the bucket failed ({cause}); it is tried again after {} s", wait.as_secs());
        inner.upload = Some(UploadFault { line, wait, retry: now + wait });
        wait
    }

    pub fn set_uploaded(&self) {
        self.0.lock().upload = None;
    }

    /// Logs a failure, unless it is the same as the last.
    pub fn fail(&self, path: &Path, error: &Error) {
        let (mut inner, line) = (self.0.lock(), Some(error.public_line()));
        inner.retry = error.is_transient().then(|| Instant::now() + RETRY);
        if std::mem::replace(&mut inner.fault, line.clone()) != line {
            // Quoted, so that a name can hold neither a line break nor a terminal's escape.
            tracing::error!("{path:?}: {error}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_upload_that_keeps_failing_backs_off_and_stays_in_the_report() {
        let (status, start) = (Status::default(), Instant::now());
        status.set_finished(true);
        let attempt = |&second: &u64| {
            let now = start + Duration::from_secs(second);
            status.may_upload(now) && !status.fail_upload("403 Forbidden", now).is_zero()
        };
        let attempts: Vec<_> = (0..3600).filter(attempt).collect();
        assert_eq!(attempts, [0, 5, 15, 35, 75, 155, 315, 635, 1275, 2175, 3075]);

        status.recover();
        let (state, _, error) = status.report();
        assert!(state == State::Ready && error.unwrap().contains("403 Forbidden") && status.blocker().is_none());
        status.set_uploaded();
        assert_eq!(status.report().2, None);
    }
}
