//! From a publisher's packets to a feed. `dispatch` puts them on one `timeline`, and `passthrough` adds the video as it
//! is. `video` and `audio` each `decode` their track, give it a constant `cadence`, and encode it. The higher rungs of
//! a feed that is passed through are encoded `on_demand`.

mod audio;
mod cadence;
mod decode;
mod dispatch;
mod load;
pub(super) mod on_demand;
mod passthrough;
mod poster;
mod queue;
mod timeline;
mod video;

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::sync::Notify;
use weir_ffmpeg::feed::{Plan, Video};
use weir_media::Unusable;

use self::dispatch::Dispatcher;
use self::passthrough::Passthrough;
pub(super) use self::poster::poster;
use self::video::Transcoder;
use super::alongside;
use super::failure::Failure;
use super::feed::Feed;
use super::input::{Input, Opening};

/// The backlog from the probe is cleared once the encoder advances at under twice real time for this long.
const SETTLING: Duration = Duration::from_millis(100);
const MAX_SETTLINGS: u32 = 20;

/// The start of the feed that must follow one whose plan no longer holds.
pub(super) struct Successor {
    pub opening: Opening,
    /// Why its video cannot be passed through after all.
    pub unusable: Option<Unusable>,
}

/// Fills `feed` until the input ends or its tracks change. Calls `on_air` once the feed is fit to be joined.
pub(super) async fn run(
    input: &mut Input,
    opening: Opening,
    (plan, max_height): (&Plan, u16),
    feed: &Feed,
    on_air: impl FnOnce(),
) -> Result<Option<Successor>, Failure> {
    let ((video, frames), (audio, samples)) = (queue::new(), queue::new());
    let passthrough = plan.video.as_ref().and_then(|(_, source)| Passthrough::new(&feed.title, source, max_height));
    let dispatching = Dispatcher::new(plan, feed, passthrough, video, audio).run(input, opening);
    let encoding_video = async {
        let Some((video, _)) = &plan.video else { return Ok(()) };
        let video = &Video { rungs: video.rungs[..feed.standby_rungs().into()].into(), ..video.clone() };
        let transcoder = Transcoder { feed, video, first_rung: 0, first_gop: 0 };
        Ok(transcoder.run(frames, |_| feed.claim_standby()).await?)
    };
    let encoding_audio = async {
        let Some(audio) = plan.audio else { return Ok(()) };
        Ok(audio::run(audio, samples, feed).await?)
    };
    // Each stage is large, and nested they would not fit on a thread's stack in an unoptimized build.
    let stages = (Box::pin(dispatching), Box::pin(encoding_video), Box::pin(encoding_audio));
    let encoding = async { tokio::try_join!(stages.0, stages.1, stages.2) };
    Ok(alongside(encoding, settle(feed).map(|()| on_air())).await?.0)
}

/// Waits until what came during the probe is encoded, so that no viewer starts behind.
async fn settle(feed: &Feed) {
    let wake = Arc::new(Notify::new());
    feed.watch(&wake);
    while feed.encoded() == 0.0 {
        wake.notified().await;
    }
    for _ in 0..MAX_SETTLINGS {
        let before = feed.encoded();
        tokio::time::sleep(SETTLING).await;
        if feed.encoded() - before < 2.0 * SETTLING.as_secs_f64() {
            return;
        }
    }
}
