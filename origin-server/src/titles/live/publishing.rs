//! One publishing, from a publisher's first packet to its last: probe, encode, show, record and share.

use std::sync::Arc;
use std::time::SystemTime;

use async_trait::async_trait;
use tokio::sync::oneshot;
use weir_ffmpeg::feed::Plan;
use weir_ingest::{Claim, Host, Refusal, Stream};
use weir_media::Unusable;

use super::encode::{self, Successor};
use super::failure::Failure;
use super::feed::{Feed, Header};
use super::input::{Input, Opening};
use super::names::Permits;
use super::{Live, alongside, record};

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
        let ((input, reading), mut read) = (Input::new(stream), Ok(()));
        let outcome = alongside(run(&self.live, &self.name, input), async { read = reading.await }).await;
        read.and(outcome).map_err(|failure| failure.to_string())
    }
}

/// Makes a feed of the input, and a new one whenever its tracks change.
async fn run(live: &Live, name: &str, mut input: Input) -> Result<(), Failure> {
    let Some(opening) = live.closing.run_until_cancelled(first_opening(&mut input)).await else { return Ok(()) };
    let mut unusable = (!live.passthrough).then_some(Unusable::Disabled);
    let mut next = Some(opening);
    while let Some(opening) = next.filter(|_| !live.closing.is_cancelled()) {
        let mut plan = opening.plan(live.max_height).await?;
        if let Some(((_, source), why)) = plan.video.as_mut().zip(unusable) {
            source.original = Err(why);
        }
        let successor = Box::pin(air(live, name, &mut input, opening, &plan)).await?;
        unusable = unusable.or(successor.as_ref().and_then(|successor| successor.unusable));
        next = successor.map(|successor| successor.opening);
    }
    Ok(())
}

async fn first_opening(input: &mut Input) -> Opening {
    let mut opening = Opening::default();
    while let Some(arrival) = input.next().await
        && !opening.add(arrival)
    {
        if opening.awaits_keyframe() {
            input.keyframe_wanted.notify_one();
        }
    }
    opening
}

async fn air(
    live: &Live,
    name: &str,
    input: &mut Input,
    opening: Opening,
    plan: &Plan,
) -> Result<Option<Successor>, Failure> {
    let began = SystemTime::now() - opening.arrivals.first().map(|first| first.at.elapsed()).unwrap_or_default();
    let header = Header { began, keyframe_wanted: input.keyframe_wanted.clone(), ..Header::of(name, plan) };
    let feed = Feed::new(header, live.window);
    let (aired, airing) = oneshot::channel();
    let on_air = || {
        let _ = aired.send(());
        live.names.show(name, feed.clone());
        tracing::info!("{name} is live ({plan}): {}/watch/{name}", live.site);
    };
    let encoding = async {
        let encoding = encode::run(input, opening, (plan, live.max_height), &feed, on_air);
        let outcome = live.closing.run_until_cancelled(encoding).await.unwrap_or(Ok(None));
        feed.end();
        let what = if matches!(outcome, Ok(Some(_))) { "starts again, since its tracks changed" } else { "is offline" };
        tracing::info!("{name} {what}, after {:.0} s", feed.length().as_secs());
        outcome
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
