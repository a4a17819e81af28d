//! Live feeds: their ingest, their one encode, and the window that viewers read.

use std::net::IpAddr;
use std::sync::Arc;

use axum::Router;
use tokio::sync::Notify;

use crate::catalog::{Denial, Opened};
use crate::gate::Gate;

/// The flags of `weir serve` for live feeds.
#[derive(clap::Args)]
#[group(id = "live")]
pub(crate) struct Options {}

impl Options {
    /// Whether any ingest is asked for.
    pub fn is_on(&self) -> bool {
        false
    }

    /// The folder that recordings go to, which the library serves too.
    pub fn recordings(&self) -> Option<std::path::PathBuf> {
        None
    }
}

/// A failure to take a live feed.
#[derive(Debug, thiserror::Error)]
pub enum Error {}

/// The live titles.
pub(crate) struct Live {}

impl Live {
    /// Binds the ingest's ports and starts to take feeds. `site` is the origin's link, without a final slash.
    pub async fn start(_options: &Options, _max_lines: u16, _bound: IpAddr, _site: &str) -> Result<Arc<Self>, Error> {
        Ok(Arc::new(Self {}))
    }

    /// Stops the ingest, and finishes recordings.
    pub async fn close(&self) {}

    pub fn has(&self, _id: &str) -> bool {
        false
    }

    /// `None` if `id` is no live title's.
    pub async fn open(&self, _id: &str, _wake: Arc<Notify>) -> Option<Result<Opened, Denial>> {
        None
    }

    /// Each live title as `/api/titles` lists it.
    pub fn describe_all(&self) -> Vec<serde_json::Value> {
        Vec::new()
    }

    /// Answers the routes of `stored` for live titles, and passes the rest on.
    pub fn in_front_of(self: &Arc<Self>, stored: Router, _gate: Arc<Gate>) -> Router {
        stored
    }
}
