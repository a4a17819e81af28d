//! The feeds that `--live` names. Each keeps its name, so no push can take it.

use std::io::Read;
use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::container::Opening;
use crate::{Chunk, Claim, Stream};

/// The pause before a URL is dialled again doubles from the first to the last.
const PAUSES: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(8));
const READ_BYTES: usize = 64 << 10;

#[derive(Debug, PartialEq)]
pub enum Source {
    StandardInput,
    Url(String),
}

/// Publishes `source`, and again whenever it comes back, until `closing` is cancelled.
pub async fn run(claim: Box<dyn Claim>, source: Source, closing: CancellationToken) {
    match source {
        Source::Url(url) => dial(&*claim, url, &closing).await,
        Source::StandardInput => read_standard_input(&*claim, &closing).await,
    }
}

async fn dial(claim: &dyn Claim, url: String, closing: &CancellationToken) {
    let (mut pause, mut last_failure) = (PAUSES.0, None);
    loop {
        let began = Instant::now();
        let failure = claim.publish(Stream::Pulled(url.clone())).await.err();
        if let Some(failure) = failure.as_ref().filter(|_| failure != last_failure) {
            tracing::warn!("{}: {failure}; trying again until it works", claim.name());
        }
        last_failure = failure;
        pause = if began.elapsed() > PAUSES.1 { PAUSES.0 } else { pause };
        if closing.run_until_cancelled(sleep(pause)).await.is_none() {
            return;
        }
        pause = (pause * 2).min(PAUSES.1);
    }
}

/// Bytes that come after a silence start a new publishing, which works for MPEG-TS.
async fn read_standard_input(claim: &dyn Claim, closing: &CancellationToken) {
    let (read, mut chunks) = mpsc::channel(1);
    // Tokio's own reader would hold up the origin's exit.
    std::thread::spawn(move || {
        let mut buffer = vec![0; READ_BYTES];
        while let Ok(length @ 1..) = std::io::stdin().read(&mut buffer)
            && read.blocking_send(Chunk::new(buffer[..length].to_vec(), true)).is_ok()
        {}
    });
    let mut last_failure = None;
    while let Some(Some(first)) = closing.run_until_cancelled(chunks.recv()).await {
        let Some(opening) = closing.run_until_cancelled(Opening::read(first, &mut chunks)).await else { return };
        let failure = opening.publish(claim, &mut chunks).await.err();
        if let Some(failure) = failure.as_ref().filter(|_| failure != last_failure) {
            tracing::warn!("{}: {failure}", claim.name());
        }
        last_failure = failure;
    }
}
