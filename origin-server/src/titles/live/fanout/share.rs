//! Offers a feed that is published here to the other origins.

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_nats::{Client, SubscribeError};
use futures_util::StreamExt;
use tokio::sync::Notify;
use tokio::time::{MissedTickBehavior, interval, timeout};

use super::message::{Announcement, FEEDS, ORIGINAL, WITH_ORIGINAL, held, subject};
use super::record::{Record, TRACK_COUNT};
use super::{BATCH_BYTES, HEARTBEAT, send};
use crate::titles::live::feed::Feed;

/// Frames are sent for this long after each `want`.
const LEASE: Duration = Duration::from_secs(3);

/// Returns when the feed has ended, and the others have been told.
pub(super) async fn run(client: &Client, name: &str, feed: &Feed) -> Result<(), SubscribeError> {
    let wake = Arc::new(Notify::new());
    feed.watch(&wake);
    let mut wants = client.subscribe(subject(feed, "want")).await?;
    let mut fetches = client.subscribe(subject(feed, "fetch")).await?;
    let mut sent: [u64; TRACK_COUNT] = std::array::from_fn(|track| held(feed, track).end);
    // When each track was last asked for.
    let mut wanted = [None::<Instant>; TRACK_COUNT];
    let mut heartbeat = interval(HEARTBEAT);
    heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        let has_ended = feed.window().ended;
        for (track, sent) in sent.iter_mut().enumerate() {
            let end = held(feed, track).end;
            let mut numbers = std::mem::replace(sent, end)..end;
            while wanted[track].is_some_and(|at| at.elapsed() < LEASE)
                && let Some(bytes) = Some(batch(feed, track, &mut numbers)).filter(|bytes| !bytes.is_empty())
            {
                send(client, subject(feed, "frames"), bytes).await;
            }
        }
        if has_ended {
            send(client, FEEDS.into(), Announcement::encode(name, feed)).await;
            // If this is lost, the others notice the silence.
            let _ = timeout(HEARTBEAT, client.flush()).await;
            return Ok(());
        }
        tokio::select! {
            () = wake.notified() => {}
            _ = heartbeat.tick() => send(client, FEEDS.into(), Announcement::encode(name, feed)).await,
            Some(want) = wants.next() => {
                let tracks = if want.payload == WITH_ORIGINAL { TRACK_COUNT } else { ORIGINAL };
                wanted[..tracks].fill(Some(Instant::now()));
            }
            Some(fetch) = fetches.next() => {
                if let Some((reply, Record { track, number, .. })) = fetch.reply.zip(Record::decode(&mut &fetch.payload[..])) {
                    let held = held(feed, track);
                    send(client, reply.to_string(), batch(feed, track, &mut (number.max(held.start)..held.end))).await;
                }
            }
        }
    }
}

/// Takes as many records from the front of `numbers` as one message holds.
fn batch(feed: &Feed, track: usize, numbers: &mut std::ops::Range<u64>) -> Vec<u8> {
    let mut bytes = Vec::new();
    while bytes.len() < BATCH_BYTES
        && !numbers.is_empty()
        && let Some((record, next)) = Record::read(feed, track, numbers.start)
    {
        record.encode(&mut bytes);
        numbers.start = next;
    }
    bytes
}
