//! Shorthands for tests that watch a title.

use std::time::Duration;

use weir_engine::Event;
use weir_wire::{ControlReader, MediaTime, Notice};

use crate::origin::Origin;
use crate::viewer::{Seen, Session, Viewer};

/// Only ends a test that would hang.
const PATIENCE: Duration = Duration::from_secs(60);

pub async fn eventually<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, work).await.expect("it never happened")
}

pub async fn join(origin: &Origin) -> Viewer {
    eventually(Viewer::join(&origin.json("/api/transport"), origin.address, "clip", MediaTime::ZERO)).await
}

pub async fn open(origin: &Origin, target: &str) -> Session {
    eventually(Session::open(&origin.json("/api/transport"), origin.address, target)).await
}

pub async fn until(viewer: &mut Viewer, done: impl FnMut(&Seen) -> bool) {
    let finished = tokio::time::timeout(PATIENCE, viewer.play_until(done)).await;
    assert!(finished.is_ok(), "stuck after {:?} and {} pictures", viewer.seen.events, viewer.seen.frames.len());
}

pub async fn until_event(viewer: &mut Viewer, event: Event) {
    until(viewer, |seen| seen.events.contains(&event)).await;
}

/// Plays until `count` more pictures have been shown.
pub async fn play_frames(viewer: &mut Viewer, count: usize) {
    let wanted = viewer.seen.frames.len() + count;
    until(viewer, |seen| seen.frames.len() >= wanted).await;
}

pub fn notices(stream: &[u8]) -> Vec<Notice> {
    let mut reader = ControlReader::default();
    reader.push(stream);
    std::iter::from_fn(|| reader.notice().unwrap()).collect()
}

/// The last notice of a control stream, which must end cleanly.
pub async fn last_notice(session: &mut Session) -> Notice {
    let stream = eventually(session.notices.quic_stream_mut().read_to_end(1 << 16)).await;
    notices(&stream.unwrap()).pop().unwrap()
}
