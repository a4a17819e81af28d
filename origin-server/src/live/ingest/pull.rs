//! The feeds that `--live` names. Each keeps its name, so no push can take it.

use std::io::Read;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use tokio::time::sleep;

use crate::live::encode::{Chunk, Input};
use crate::live::names::Claim;
use crate::live::options::Place;
use crate::live::{Live, publishing};

/// The pause before a URL is dialled again doubles from the first to the last.
const PAUSES: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(8));
const READ_BYTES: usize = 64 << 10;

pub(super) async fn run(live: Arc<Live>, claim: Claim, place: Place) {
    match place {
        Place::Url(url) => dial(&live, &claim, url).await,
        Place::StandardInput => read_standard_input(&live, &claim).await,
    }
}

async fn dial(live: &Live, claim: &Claim, url: String) {
    let (mut pause, mut last_failure) = (PAUSES.0, None);
    loop {
        let began = Instant::now();
        let failure = publishing::run(live, claim, Input::Pulled(url.clone())).await.err().map(|why| why.to_string());
        if let Some(failure) = failure.as_ref().filter(|_| failure != last_failure) {
            tracing::warn!("{}: {failure}; trying again until it works", claim.name);
        }
        last_failure = failure;
        pause = if began.elapsed() > PAUSES.1 { PAUSES.0 } else { pause };
        if live.until_closed(sleep(pause)).await.is_none() {
            return;
        }
        pause = (pause * 2).min(PAUSES.1);
    }
}

/// Bytes that come after a silence start a new publishing, which works for MPEG-TS.
async fn read_standard_input(live: &Live, claim: &Claim) {
    let (read, mut chunks) = mpsc::channel(1);
    // Tokio's own reader would hold up the origin's exit.
    std::thread::spawn(move || {
        let mut buffer = vec![0; READ_BYTES];
        while let Ok(length @ 1..) = std::io::stdin().read(&mut buffer)
            && read.blocking_send(Chunk::new(buffer[..length].to_vec(), true)).is_ok()
        {}
    });
    let mut last_failure = None;
    while let Some(Some(first)) = live.until_closed(chunks.recv()).await {
        let (sender, input) = Input::pushed(None);
        let chunks = &mut chunks;
        let relaying = async move {
            let mut next = Some(first);
            while let Some(chunk) = next
                && sender.send(chunk).await.is_ok()
            {
                next = tokio::select! {
                    chunk = chunks.recv() => chunk,
                    () = sender.closed() => None,
                };
            }
        };
        let failure = tokio::join!(relaying, publishing::run(live, claim, input)).1.err().map(|why| why.to_string());
        if let Some(failure) = failure.as_ref().filter(|_| failure != last_failure) {
            tracing::warn!("{}: {failure}", claim.name);
        }
        last_failure = failure;
    }
}
