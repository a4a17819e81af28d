//! Encodes a rung while someone needs it, from the publisher's own frames. So it can start anywhere in the window, and
//! at any origin that has them.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Notify;
use tokio::time::timeout;
use weir_ffmpeg::feed::Video;
use weir_media::packet::{Codec, Packet};
use weir_media::{Colour, Rung};
use weir_wire::FrameKind;

use super::queue;
use super::video::Transcoder;
use crate::runtime::background;
use crate::titles::live::alongside;
use crate::titles::live::failure::Failure;
use crate::titles::live::feed::{Feed, Job, OriginalFrame};

/// How long a request waits for GOPs to be encoded.
const MAX_WAIT: Duration = Duration::from_secs(15);
/// A request that found every transcoder busy asks again this often.
const RETRY: Duration = Duration::from_millis(250);

/// Has `gop` and those after it encoded in `rung`, unless they are or will be.
pub(in crate::titles::live) fn want(feed: &Arc<Feed>, rung: u8, gop: u32) {
    if let Some(job) = feed.want(rung, gop) {
        background().spawn(run(feed.clone(), job));
    }
}

/// Returns once `rung` has these GOPs, or when it is clear that it will not.
pub(in crate::titles::live) async fn encode(feed: &Arc<Feed>, rung: u8, gops: Range<u32>) {
    let (wake, began) = (Arc::new(Notify::new()), Instant::now());
    feed.watch(&wake);
    for gop in gops {
        want(feed, rung, gop);
        while feed.is_coming(rung, gop) && began.elapsed() < MAX_WAIT {
            let _ = timeout(RETRY, wake.notified()).await;
            want(feed, rung, gop);
        }
    }
}

async fn run(feed: Arc<Feed>, job: Job) {
    let rendition = &feed.title.renditions[usize::from(job.rung)];
    let rung = Rung { width: rendition.width, height: rendition.height, bitrate: rendition.bitrate };
    let colour = if feed.original().is_some_and(|original| original.bt601) { Colour::Bt601 } else { Colour::Bt709 };
    let video = &Video { rate: feed.rate, rungs: vec![rung], colour, interlaced: false };
    let transcoder = Transcoder { feed: &feed, video, first_rung: job.rung, first_gop: job.gop };
    let (writer, reader) = queue::new();
    tracing::debug!("{}: encoding {} lines from second {}", feed.name, rung.short_side(), job.gop);
    let transcoding = transcoder.run(reader, |gop| feed.claim(job.id, gop).into());
    let outcome = alongside(transcoding, read_original(&feed, job.gop, writer)).await;
    feed.release(job.id, outcome.is_err());
    if let Err(error) = outcome {
        tracing::warn!("{}: no {} lines for now: {}", feed.name, rung.short_side(), Failure::from(error));
    }
}

/// Queues the publisher's frames from the keyframe that `gop` needs, for as long as there are more.
async fn read_original(feed: &Feed, gop: u32, queue: queue::Writer) {
    let wake = Arc::new(Notify::new());
    feed.watch(&wake);
    let Some(mut number) = feed.original_entry(gop) else { return };
    loop {
        let has_ended = feed.window().ended;
        match feed.original_frame(number) {
            Ok((OriginalFrame { frame, .. }, next)) => {
                number = next;
                if frame.data.is_empty() {
                    // The lowest rung has been filled up to here if the video was absent.
                    queue.note_absence(frame.time.as_secs().min(feed.encoded()));
                } else {
                    let is_key = frame.kind == FrameKind::Key;
                    let packet = Packet { codec: Codec::H264, time: frame.time, is_key, data: frame.data };
                    queue.send(packet, Instant::now()).await;
                }
            }
            Err(held) if number < held.start || held.is_empty() => return,
            // The last GOP must be as long as in the other rungs.
            Err(_) if has_ended => return queue.note_absence(feed.encoded() + 0.5 / feed.rate.fps()),
            Err(_) => wake.notified().await,
        }
    }
}
