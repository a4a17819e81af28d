//! Fan-out between origins through NATS. Each origin announces its feeds, and sends frames only while another wants them.

mod message;
mod mirror;
mod record;
mod server;
mod share;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use async_nats::connection::State;
use async_nats::{Client, Event};
use bytes::Bytes;
use futures_util::StreamExt;
use tokio::time::timeout;
use tracing_mutex::parkinglot::Mutex;
use weir_wire::Span;

use self::message::{Announcement, FEEDS};
use self::mirror::Mirror;

pub(crate) use self::server::{NatsOptions, check as check_nats};
use super::Live;
use super::feed::Feed;

/// How often feeds are announced and asked for, and how long an answer may take.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// An answer to `fetch` takes no further record beyond this. With one more, it is within NATS's default of 1 MiB.
const BATCH_BYTES: usize = 256 << 10;
/// How far behind the edge a mirror starts, so that HLS has segments to list.
const BACKLOG: Span = Span::millis(6000);
/// Further feeds of other origins are passed over.
const MAX_MIRRORS: usize = 64;
/// Messages that wait in each direction. What is dropped is fetched again.
const QUEUE_MESSAGES: usize = 512;
const REDIAL_PAUSE: Duration = Duration::from_millis(500);
/// A connection that has died in silence is noticed after three of these.
const PING_INTERVAL: Duration = Duration::from_secs(5);

pub(super) struct Fanout {
    client: Client,
    mirrors: Mutex<HashMap<u32, Arc<Mirror>>>,
}

impl Fanout {
    /// It does not wait for a server, and dials one after another whenever it must.
    pub async fn connect(servers: &NatsOptions) -> Result<Self, String> {
        let (urls, options) = servers.parse()?;
        let (server, is_reported) = (urls.join(", "), AtomicBool::new(false));
        let options = options
            .no_echo()
            .retry_on_initial_connect()
            .reconnect_delay_callback(|attempt| if attempt > 1 { REDIAL_PAUSE } else { Duration::ZERO })
            .ping_interval(PING_INTERVAL)
            .client_capacity(QUEUE_MESSAGES)
            .subscription_capacity(QUEUE_MESSAGES)
            .event_callback(move |event| {
                match event {
                    Event::Connected => {
                        is_reported.store(false, Relaxed);
                        tracing::info!("sharing live titles through {server}");
                    }
                    Event::Disconnected | Event::ClientError(_) | Event::ServerError(_)
                        if !is_reported.swap(true, Relaxed) =>
                    {
                        tracing::warn!("live titles cannot pass through {server} ({event}); trying until they can");
                    }
                    _ => {}
                }
                std::future::ready(())
            });
        let client = options.connect(urls).await.map_err(|cause| format!("cannot use --nats ({cause})"))?;
        Ok(Self { client, mirrors: Mutex::default() })
    }

    /// Offers a feed that is published here, until it ends.
    pub async fn share(&self, name: &str, feed: &Feed) {
        if let Err(cause) = share::run(&self.client, name, feed).await {
            tracing::warn!("{name} is not shared through NATS ({cause}); publish it again");
        }
    }

    /// `None` for a feed that is published here.
    pub fn mirror(&self, feed: &Feed) -> Option<Arc<Mirror>> {
        self.mirrors.lock().get(&feed.id).cloned()
    }

    /// Mirrors each feed that another origin announces.
    pub async fn listen(self: Arc<Self>, live: Arc<Live>) {
        let Ok(mut messages) = self.client.subscribe(FEEDS).await else { return };
        while let Some(Some(message)) = live.closing.run_until_cancelled(messages.next()).await {
            let Some(announcement) = Announcement::decode(&message.payload) else { continue };
            let mut mirrors = self.mirrors.lock();
            if let Some(mirror) = mirrors.get(&announcement.id) {
                mirror.announced.send_replace(announcement);
            } else if !announcement.ended && mirrors.len() < MAX_MIRRORS {
                let (name, mirror) = (announcement.name.clone(), Arc::new(Mirror::new(announcement, live.window)));
                mirrors.insert(mirror.feed.id, mirror.clone());
                tokio::spawn(self.clone().show(live.clone(), name, mirror));
            }
        }
    }

    /// A name that is published here as well stays this origin's own.
    async fn show(self: Arc<Self>, live: Arc<Live>, name: String, mirror: Arc<Mirror>) {
        if let Ok(_sole) = live.names.reserve(&name).await {
            live.names.show(&name, mirror.feed.clone());
            tracing::info!("{name} is live at another origin: {}/watch/{name}", live.site);
            if mirror.run(&self.client).await {
                tracing::info!("{name} is offline");
            } else {
                tracing::warn!("{name} is offline, as its origin is no longer heard; check that origin and NATS");
            }
            mirror.feed.end();
        }
        self.mirrors.lock().remove(&mirror.feed.id);
    }
}

/// Any message may be lost: each is repeated, or fetched when it is missed.
async fn send(client: &Client, subject: String, payload: impl Into<Bytes>) {
    if client.connection_state() == State::Connected
        && let Ok(Err(cause)) = timeout(HEARTBEAT, client.publish(subject, payload.into())).await
    {
        tracing::debug!("NATS took no message: {cause}");
    }
}
