//! From a publisher's bytes to a feed: `input` probes and decodes them, `retime` puts the raw frames and samples on one
//! `timeline`, and `video` and `audio` encode them.

mod audio;
mod failure;
mod input;
mod load;
mod poster;
mod retime;
mod timeline;
mod video;

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::sync::{Notify, mpsc};
use weir_ffmpeg::feed::Plan;
use weir_wire::MediaTime;

pub(super) use self::failure::Failure;
pub(super) use self::input::Input;
use self::input::{Arrival, alongside};
use self::load::Load;
pub(super) use self::poster::poster;
use self::retime::Retimer;
use super::feed::Feed;

/// Raw media is large, so a backlog waits undecoded.
const QUEUE_VIDEO: usize = 2;
const QUEUE_AUDIO: usize = 16;
/// The backlog from the probe is cleared once the live edge advances at under twice real time for this long.
const SETTLING: Duration = Duration::from_millis(100);
const MAX_SETTLINGS: u32 = 20;

/// Fills `feed` until the input ends. Calls `on_air` once the feed is fit to be joined.
pub(super) async fn run(
    name: &str,
    input: Input,
    plan: &Plan,
    feed: &Feed,
    on_air: impl FnOnce(),
) -> Result<(), Failure> {
    let (arrival, load) = (&Arrival::default(), &Load::default());
    let (decoded_video, decoded_audio) = (mpsc::channel(QUEUE_VIDEO), mpsc::channel(QUEUE_AUDIO));
    let ((video, raw_video), (audio, raw_audio)) = (mpsc::channel(QUEUE_VIDEO), mpsc::channel(QUEUE_AUDIO));
    let decoding = input.decode(plan, (decoded_video.0, decoded_audio.0), arrival, load);
    let retiming = Retimer { name, plan, arrival, load, video, audio }.run(decoded_video.1, decoded_audio.1);
    let encoding_video = async {
        let Some(video) = &plan.video else { return Ok(()) };
        Ok(video::run(name, video, raw_video, feed, load).await?)
    };
    let encoding_audio = async {
        let Some(channels) = plan.channels else { return Ok(()) };
        Ok(audio::run(channels, raw_audio, feed).await?)
    };
    let encoding = async { tokio::try_join!(decoding, retiming, encoding_video, encoding_audio) };
    alongside(encoding, settle(feed).map(|()| on_air())).await.map(drop)
}

/// Waits until what came during the probe is encoded, so that no viewer starts behind.
async fn settle(feed: &Feed) {
    let wake = Arc::new(Notify::new());
    feed.watch(&wake);
    while feed.window().edge == MediaTime::ZERO {
        wake.notified().await;
    }
    for _ in 0..MAX_SETTLINGS {
        let before = feed.window().edge;
        tokio::time::sleep(SETTLING).await;
        if (feed.window().edge - before).as_secs() < 2.0 * SETTLING.as_secs_f64() {
            return;
        }
    }
}
