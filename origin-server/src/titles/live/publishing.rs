//! One publishing, from a publisher's first byte to its last: probe, encode, show, record and share.

use std::sync::Arc;

use async_trait::async_trait;
use tokio::sync::oneshot;
use weir_ingest::{Claim, Host, Refusal, Stream};

use super::encode::{self, Failure, Input};
use super::feed::Feed;
use super::names::Permits;
use super::{Live, record};

struct Claimed {
    live: Arc<Live>,
    name: String,
    _permits: Permits,
}

#[async_trait]
impl Host for Live {
    async fn claim(self: Arc<Self>, name: &str) -> Result<Box<dyn Claim>, Refusal> {
        Ok(Box::new(Claimed { _permits: self.names.claim(name).await?, live: self, name: name.into() }))
    }
}

#[async_trait]
impl Claim for Claimed {
    fn name(&self) -> &str {
        &self.name
    }

    async fn publish(&self, stream: Stream) -> Result<(), String> {
        run(&self.live, &self.name, stream.into()).await.map_err(|failure| failure.to_string())
    }
}

async fn run(live: &Live, name: &str, mut input: Input) -> Result<(), Failure> {
    let Some(plan) = live.closing.run_until_cancelled(input.probe(live.max_height)).await.transpose()? else {
        return Ok(());
    };
    let feed = Feed::new(fastrand::u32(..), plan.title(), plan.rate(), live.window);
    let (aired, airing) = oneshot::channel();
    let on_air = || {
        let _ = aired.send(());
        live.names.show(name, feed.clone());
        tracing::info!("{name} is live ({plan}): {}/watch/{name}", live.site);
    };
    let encoding = async {
        let outcome = live.closing.run_until_cancelled(encode::run(name, input, &plan, &feed, on_air)).await;
        feed.end();
        tracing::info!("{name} is offline, after {:.0} s", feed.length().as_secs());
        outcome.unwrap_or(Ok(()))
    };
    let recording = async {
        if let Some(folder) = &live.recordings {
            record::run(folder, name, &feed).await;
        }
    };
    let sharing = async {
        if let Some(fanout) = &live.fanout
            && airing.await.is_ok()
        {
            fanout.share(name, &feed).await;
        }
    };
    tokio::join!(encoding, recording, sharing).0
}
