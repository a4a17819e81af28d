//! A feed that is published at another origin. It holds frames only while someone here watches it.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use async_nats::Client;
use futures_util::StreamExt;
use tokio::sync::{Notify, watch};
use tokio::time::{MissedTickBehavior, interval, sleep, timeout};
use tracing_mutex::parkinglot::Mutex;
use weir_engine::media::Window;
use weir_wire::{MediaTime, Span};

use super::message::{Announcement, ORIGINAL, WITH_ORIGINAL, held, subject};
use super::record::Record;
use super::{BACKLOG, BATCH_BYTES, HEARTBEAT, send};
use crate::titles::live::feed::Feed;

/// A feed that is not announced for this long has ended. A shorter outage of NATS only delays it.
const MAX_SILENCE: Duration = Duration::from_secs(6);
/// The last frames may still be on their way when the end is announced.
const LAST_FRAMES: Duration = Duration::from_millis(200);
/// An HLS player counts as watching for this long after each request.
const INTEREST: Duration = Duration::from_secs(6);
const FILLING_TIME: Duration = Duration::from_secs(3);

pub(in crate::titles::live) struct Mirror {
    pub feed: Arc<Feed>,
    pub(super) announced: watch::Sender<Announcement>,
    asked: Mutex<Instant>,
    demand: Notify,
    is_filled: watch::Sender<bool>,
}

impl Mirror {
    pub(super) fn new(announcement: Announcement, depth: Span) -> Self {
        let feed = announcement.feed(depth);
        feed.restart(announcement.window());
        let (announced, is_filled) = (watch::Sender::new(announcement), watch::Sender::new(false));
        Self { feed, announced, asked: Mutex::new(Instant::now()), demand: Notify::new(), is_filled }
    }

    /// Asks for the frames, and tells whether they are here up to the edge.
    pub async fn fill(&self) -> bool {
        *self.asked.lock() = Instant::now();
        self.demand.notify_one();
        timeout(FILLING_TIME, self.is_filled.subscribe().wait_for(|&is_filled| is_filled)).await.is_ok()
    }

    /// Returns when the feed has ended, and tells whether its origin said so.
    pub async fn run(&self, client: &Client) -> bool {
        let mut announced = self.announced.subscribe();
        let listening = async {
            while !announced.borrow_and_update().ended {
                if timeout(MAX_SILENCE, announced.changed()).await.is_err() {
                    return false;
                }
            }
            sleep(LAST_FRAMES).await;
            true
        };
        let serving = async {
            let mut announced = self.announced.subscribe();
            loop {
                self.feed.restart(self.home_window());
                self.restart_original();
                tokio::select! {
                    _ = announced.changed() => {}
                    () = self.demand.notified() => self.follow(client).await,
                }
            }
        };
        tokio::select! {
            was_told = listening => was_told,
            never = serving => never,
        }
    }

    /// Keeps up with the feed while it is watched.
    async fn follow(&self, client: &Client) {
        let Ok(mut frames) = client.subscribe(subject(&self.feed, "frames")).await else { return };
        self.start_over();
        let (mut heartbeat, mut is_flowing) = (interval(HEARTBEAT), false);
        heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let is_behind = tokio::select! {
                _ = heartbeat.tick() => {
                    let asked = *self.asked.lock();
                    if asked.elapsed() > INTEREST && !self.feed.is_watched() {
                        break;
                    }
                    send(client, subject(&self.feed, "want"), WITH_ORIGINAL).await;
                    !std::mem::take(&mut is_flowing) || !*self.is_filled.borrow()
                }
                Some(message) = frames.next() => {
                    is_flowing = true;
                    !self.add(&message.payload)
                }
            };
            if is_behind && self.catch_up(client, 0..ORIGINAL).await.is_some() {
                // Viewers start in a standby rung, so they need not wait for the rest.
                self.is_filled.send_replace(true);
                self.catch_up(client, self.feed.original().map_or(0..0, |_| ORIGINAL..ORIGINAL + 1)).await;
            }
        }
        self.is_filled.send_replace(false);
    }

    /// Fetches what the broadcast did not bring. `None` if that must be tried again.
    async fn catch_up(&self, client: &Client, tracks: Range<usize>) -> Option<()> {
        for track in tracks {
            loop {
                let (number, mut question) = (held(&self.feed, track).end, Vec::new());
                Record { track, number, delay_micros: 0, parts: Vec::new() }.encode(&mut question);
                let asking = client.request(subject(&self.feed, "fetch"), question.into());
                let answer = timeout(HEARTBEAT, asking).await.ok()?.ok()?;
                if !self.add(&answer.payload) {
                    // It has left the other origin's window.
                    if track == ORIGINAL {
                        self.restart_original()
                    } else {
                        self.start_over()
                    }
                    return None;
                }
                // Over a long round trip there is always a little more, which the broadcast brings.
                if answer.payload.len() < BATCH_BYTES || held(&self.feed, track).end == number {
                    break;
                }
            }
        }
        Some(())
    }

    /// False if there is a gap before these records.
    fn add(&self, mut records: &[u8]) -> bool {
        std::iter::from_fn(|| Record::decode(&mut records)).all(|record| record.add_to(&self.feed))
    }

    fn start_over(&self) {
        let (home, title) = (self.home_window(), &self.feed.title);
        // The oldest GOP may have gone since the announcement.
        let oldest = if home.start == MediaTime::ZERO { home.start } else { home.start + title.gop * 2.0 };
        let start = title.gop_start(title.gop_at((home.edge - BACKLOG).max(oldest).min(home.edge)));
        self.feed.restart(Window { start, edge: start, ..home });
        self.restart_original();
    }

    fn restart_original(&self) {
        self.feed.restart_original(self.announced.borrow().original_from);
    }

    fn home_window(&self) -> Window {
        self.announced.borrow().window()
    }
}
