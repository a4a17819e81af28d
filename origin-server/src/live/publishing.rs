//! One publishing, from a publisher's first byte to its last: probe, encode, show, record and share.

use tokio::sync::oneshot;

use super::encode::{self, Failure, Input};
use super::feed::Feed;
use super::names::Claim;
use super::{Live, record};

/// Returns when the input ends or fails, or the origin stops.
pub(super) async fn run(live: &Live, claim: &Claim, mut input: Input) -> Result<(), Failure> {
    let name = &claim.name;
    let Some(plan) = live.until_closed(encode::plan(&mut input, live.max_lines)).await.transpose()? else {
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
        let outcome = live.until_closed(encode::run(name, input, &plan, &feed, on_air)).await;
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
