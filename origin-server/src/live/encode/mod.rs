//! From a publisher's bytes to a feed: `probe` makes a `plan`, the `decoder` gives raw pictures and sound, the
//! `timeline` evens them out, and `ladder` and `sound` encode them.

mod conduct;
mod decoder;
mod input;
mod ladder;
mod load;
mod nut;
mod plan;
mod poster;
mod probe;
mod process;
mod sound;
mod timeline;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Notify, mpsc};
use weir_wire::MediaTime;

use self::conduct::Conductor;
use self::input::Arrival;
pub(super) use self::input::{Chunk, Input};
use self::load::Load;
use self::plan::Plan;
pub(super) use self::plan::title;
pub(super) use self::poster::poster;
pub(super) use self::probe::plan;
use super::feed::Feed;

/// Raw media is large, so a backlog waits undecoded.
const QUEUE_PICTURES: usize = 2;
const QUEUE_SOUNDS: usize = 16;
/// The backlog of the start is gone when the edge moves less than twice as fast as the clock for this long.
const SETTLING: Duration = Duration::from_millis(100);
const MAX_SETTLINGS: u32 = 20;

/// Why a publishing could not start or go on.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("cannot run {0} ({1}); install ffmpeg 5.1 or later and put it on PATH")]
    NoTool(&'static str, io::Error),
    #[error("the feed cannot be read ({0}); check that ffplay can play it")]
    Unreadable(String),
    #[error("the feed has no picture or sound that can be decoded; send H.264 and AAC, with a keyframe every 2 s")]
    NoMedia,
    #[error("ffmpeg could not encode the feed ({0}); check that it has libx264 and libopus")]
    Encoder(String),
    #[error("ffmpeg stopped answering ({0}); check the machine's memory and this process's limits")]
    System(#[from] io::Error),
}

/// Fills `feed` until the input ends. Calls `on_air` once the feed is fit to be joined.
pub(super) async fn run(
    name: &str,
    input: Input,
    plan: &Plan,
    feed: &Feed,
    on_air: impl FnOnce(),
) -> Result<(), Failure> {
    let (arrival, load) = (&Arrival::default(), &Load::default());
    let (decoded_pictures, decoded_sounds) = (mpsc::channel(QUEUE_PICTURES), mpsc::channel(QUEUE_SOUNDS));
    let ((pictures, raw_pictures), (sounds, raw_sounds)) = (mpsc::channel(QUEUE_PICTURES), mpsc::channel(QUEUE_SOUNDS));
    let decoding = decoder::run(input, plan, (decoded_pictures.0, decoded_sounds.0), arrival, load);
    let conducting =
        Conductor { name, plan, arrival, load, pictures, sounds }.run(decoded_pictures.1, decoded_sounds.1);
    let picture = async {
        let Some(picture) = &plan.picture else { return Ok(()) };
        ladder::run(name, picture, raw_pictures, feed, load).await
    };
    let sound = async {
        let Some(channels) = plan.channels else { return Ok(()) };
        sound::run(channels, raw_sounds, feed).await
    };
    let announcing = async {
        settle(feed).await;
        on_air();
        std::future::pending().await
    };
    tokio::select! {
        outcome = async { tokio::try_join!(decoding, conducting, picture, sound) } => outcome.map(drop),
        never = announcing => never,
    }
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
