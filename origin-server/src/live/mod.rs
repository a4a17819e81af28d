//! Live feeds. `ingest` takes a publisher's bytes, `encode` turns them into a `feed`, and viewers read that through
//! `source` or `http`, here or by `fanout` at other origins. `docs/live.md` describes the whole.

mod encode;
mod fanout;
mod feed;
mod flv;
mod http;
mod ingest;
mod mp4;
mod names;
mod options;
mod publishing;
mod record;
mod source;

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::{Router, middleware};
use tokio::sync::{Notify, watch};
use weir_wire::{ErrorKind, Span};

use self::fanout::Fanout;
pub(crate) use self::fanout::check_nats;
use self::feed::Feed;
use self::names::Names;
pub(crate) use self::options::Options;
use crate::catalog::{Denial, Opened};
use crate::gate::Gate;

/// How long a stopping origin waits for its encoders and recordings.
const CLOSING_TIME: Duration = Duration::from_secs(5);

/// A failure to take a live feed.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum Error {
    #[error("{0}")]
    Flags(String),
    #[error("cannot listen on {address} ({cause}); choose another address with {flag}")]
    Listen { flag: &'static str, address: SocketAddr, cause: io::Error },
    #[error("cannot record in {} ({cause}); allow writing there, or choose another --record", path.display())]
    Record { path: PathBuf, cause: io::Error },
}

/// The live titles.
pub(crate) struct Live {
    names: Names,
    max_lines: u16,
    window: Span,
    recordings: Option<PathBuf>,
    fanout: Option<Arc<Fanout>>,
    site: String,
    closing: watch::Sender<bool>,
}

impl Live {
    /// Binds the ingest's ports and starts to take feeds. `site` is the origin's link, without a final slash.
    pub async fn start(options: &Options, max_lines: u16, site: &str) -> Result<Arc<Self>, Error> {
        if let Some(path) = &options.record {
            record::prepare(path).map_err(|cause| Error::Record { path: path.clone(), cause })?;
        }
        let fanout = match &options.nats {
            Some(url) => Some(Arc::new(Fanout::connect(url).await.map_err(Error::Flags)?)),
            None => None,
        };
        let live = Arc::new(Self {
            fanout,
            names: Names::new(options.max_feeds),
            max_lines,
            window: Span::secs(options.live_window.into()),
            recordings: options.recordings(),
            site: site.into(),
            closing: watch::Sender::new(false),
        });
        ingest::start(&live, options).await?;
        if let Some(fanout) = &live.fanout {
            tokio::spawn(fanout.clone().listen(live.clone()));
        }
        Ok(live)
    }

    /// Stops the ingest, and finishes recordings.
    pub async fn close(&self) {
        self.closing.send_replace(true);
        // A recording that is cut short here is finished at the next start.
        let _ = tokio::time::timeout(CLOSING_TIME, self.names.close()).await;
    }

    pub fn has(&self, id: &str) -> bool {
        self.names.feeds(id).is_some()
    }

    /// `None` if `id` is no live title's.
    pub async fn open(&self, id: &str, wake: Arc<Notify>) -> Option<Result<Opened, Denial>> {
        let offline = || (ErrorKind::Offline, "This live title is offline. It plays as soon as it is back.".into());
        Some(match self.names.feeds(id)?.on_air() {
            Some(feed) if self.fill(&feed).await => Ok(source::open(feed, &wake)),
            _ => Err(offline()),
        })
    }

    /// Each live title as `/api/titles` lists it.
    pub fn describe_all(&self) -> Vec<serde_json::Value> {
        self.names.all().iter().map(|(name, feeds)| http::describe(name, feeds)).collect()
    }

    /// Answers the routes of `stored` for live titles, and passes the rest on.
    pub fn in_front_of(self: &Arc<Self>, stored: Router, gate: Arc<Gate>) -> Router {
        stored.route_layer(middleware::from_fn_with_state((self.clone(), gate), http::answer))
    }

    /// Whether a feed's frames can be read. Those of another origin are sent for first.
    async fn fill(&self, feed: &Feed) -> bool {
        match &self.fanout {
            Some(fanout) => fanout.fill(feed).await,
            None => true,
        }
    }

    /// Runs `work`, unless the origin stops first.
    async fn until_closed<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut closing = self.closing.subscribe();
        tokio::select! {
            biased;
            _ = closing.wait_for(|&closing| closing) => None,
            outcome = work => Some(outcome),
        }
    }
}
