//! Offers a feed that is published here to the other origins.

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_nats::{Client, SubscribeError};
use futures_util::StreamExt;
use tokio::sync::Notify;
use tokio::time::{MissedTickBehavior, interval, timeout};

use super::message::{Announcement, FEEDS, TRACKS, subject};
use super::record::Record;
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
    let (mut sent, mut wanted) = (TRACKS.map(|track| feed.held(track).end), None::<Instant>);
    let mut heartbeat = interval(HEARTBEAT);
    heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        let has_ended = feed.window().ended;
        for (track, sent) in sent.iter_mut().enumerate() {
            let end = feed.held(TRACKS[track]).end;
            let numbers = std::mem::replace(sent, end)..end;
            for number in numbers.filter(|_| wanted.is_some_and(|at| at.elapsed() < LEASE)) {
                send(client, subject(feed, "frames"), batch(feed, track, number..number + 1)).await;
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
            Some(_) = wants.next() => wanted = Some(Instant::now()),
            Some(fetch) = fetches.next() => {
                if let Some((reply, Record { track, number, .. })) = fetch.reply.zip(Record::decode(&mut &fetch.payload[..])) {
                    let held = feed.held(TRACKS[track]);
                    send(client, reply.to_string(), batch(feed, track, number.max(held.start)..held.end)).await;
                }
            }
        }
    }
}

fn batch(feed: &Feed, track: usize, numbers: std::ops::Range<u64>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for record in numbers.map_while(|number| Record::read(feed, track, number)) {
        record.encode(&mut bytes);
        if bytes.len() >= BATCH_BYTES {
            break;
        }
    }
    bytes
}
