//! Scans the folders again when the system says that they have changed, and now and then in case it does not.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{Config, Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};
use tracing_mutex::parkinglot::Mutex;

use super::discover::{has_media_extension, is_hidden};
use super::scan::Scanner;
use crate::error::blocking;

/// Network file systems report no changes.
const RESCAN_INTERVAL: Duration = Duration::from_secs(15);
/// Between scans there is at least this pause, and this many times as long as the last one took.
const MIN_PAUSE: Duration = Duration::from_millis(500);
const PAUSE_RATIO: u32 = 10;
/// A file that is held open and not written for this long is taken as it is.
const MAX_STALL: Duration = Duration::from_secs(60);
const MAX_OPEN_FILES: usize = 1024;

#[derive(Default)]
struct Changes {
    any: Notify,
    /// The files that have been written and not closed since, and when.
    open: Mutex<HashMap<PathBuf, Instant>>,
}

pub(super) async fn follow(mut scanner: Scanner) {
    let changes = Arc::new(Changes::default());
    let (roots, noted) = (scanner.roots.clone(), changes.clone());
    let _watcher = blocking(move || Ok(watch(&roots, noted))).await;
    let mut pause = MIN_PAUSE;
    loop {
        sleep(pause).await;
        let (started, noted) = (Instant::now(), changes.clone());
        let scan = move || {
            noted.open.lock().retain(|_, written| written.elapsed() < MAX_STALL);
            scanner.scan(|path| noted.open.lock().contains_key(path));
            Ok(scanner)
        };
        let Ok(scanned) = blocking(scan).await else { return };
        (scanner, pause) = (scanned, MIN_PAUSE.max(started.elapsed() * PAUSE_RATIO).min(RESCAN_INTERVAL));
        if !scanner.is_waiting() {
            let _ = timeout(RESCAN_INTERVAL, changes.any.notified()).await;
        }
    }
}

/// Blocks.
fn watch(roots: &[PathBuf], changes: Arc<Changes>) -> Option<RecommendedWatcher> {
    let complain = |cause: &notify::Error| {
        tracing::warn!("cannot watch for changes ({cause}), so they may take {} s to show", RESCAN_INTERVAL.as_secs());
    };
    let note = move |event: notify::Result<Event>| event.into_iter().for_each(|event| changes.note(event));
    let mut watcher =
        RecommendedWatcher::new(note, Config::default().with_follow_symlinks(false)).inspect_err(complain).ok()?;
    let watched = roots.iter().map(|root| match root.parent().filter(|_| !root.is_dir()) {
        Some(folder) => watcher.watch(folder, RecursiveMode::NonRecursive),
        None => watcher.watch(root, RecursiveMode::Recursive),
    });
    watched.filter_map(Result::err).last().inspect(complain);
    Some(watcher)
}

impl Changes {
    fn note(&self, Event { kind, paths, .. }: Event) {
        if !paths.is_empty() && paths.iter().all(|path| path.file_name().is_some_and(is_hidden)) {
            return;
        }
        let (mut open, media) = (self.open.lock(), paths.into_iter().filter(|path| has_media_extension(path)));
        match kind {
            // Only Linux tells when a file is closed.
            EventKind::Modify(ModifyKind::Data(_)) if cfg!(target_os = "linux") && open.len() < MAX_OPEN_FILES => {
                open.extend(media.map(|path| (path, Instant::now())));
            }
            EventKind::Access(AccessKind::Close(AccessMode::Write)) | EventKind::Remove(_) => {
                media.for_each(|path| _ = open.remove(&path));
            }
            EventKind::Access(_) => return,
            _ => {}
        }
        self.any.notify_one();
    }
}
