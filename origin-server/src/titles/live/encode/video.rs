//! Encodes every rung in one ffmpeg, which gives each frame back before it takes the next.

use std::time::{Duration, Instant};

use bytes::Bytes;
use tokio::io::AsyncWriteExt;
use tokio::sync::mpsc::{self, Receiver};
use weir_ffmpeg::Result;
use weir_ffmpeg::feed::{Output, Pipeline, Video, video_encoder};

use super::load::Load;
use crate::clock::span;
use crate::titles::live::feed::Feed;

/// A raw frame, and when it reached the origin.
pub(super) type Raw = (Bytes, Instant);

/// To shed rungs, ffmpeg is started again between two GOPs.
pub(super) async fn run(name: &str, video: &Video, mut raw: Receiver<Raw>, feed: &Feed, load: &Load) -> Result<()> {
    let (mut rungs, mut number) = (&video.rungs[..], 0);
    loop {
        let Pipeline { stdin: mut pipe, outputs, process } = video_encoder(video, rungs)?;
        // It has one entry for each frame that is inside ffmpeg, whose pipe bounds their number.
        let (sent, arrivals) = mpsc::unbounded_channel();
        let writing = async {
            let mut written = 0u64;
            while let Some((pixels, arrived)) = raw.recv().await {
                if sent.send(arrived).is_err() || pipe.write_all(&pixels).await.is_err() {
                    break;
                }
                written += 1;
                if written.is_multiple_of(video.rate.gop_frames().into()) && rungs.len() > 1 && load.take_overload() {
                    drop(pipe);
                    return Ok(true);
                }
            }
            drop(pipe);
            Ok(false)
        };
        let reading = collect(outputs, arrivals, video.held, &mut number, feed);
        let (is_overloaded, ..) = tokio::try_join!(writing, reading, process.end())?;
        let (true, [kept @ .., shed]) = (is_overloaded, rungs) else { return Ok(()) };
        tracing::warn!(
            "{name}: this machine cannot encode {} lines in real time, so that rendition is shed; lower --max-lines",
            shed.short_side()
        );
        rungs = kept;
    }
}

async fn collect(
    outputs: Vec<Output>,
    mut arrivals: mpsc::UnboundedReceiver<Instant>,
    held: Duration,
    number: &mut u64,
    feed: &Feed,
) -> Result<()> {
    let mut readers = Vec::new();
    for output in outputs {
        readers.push(output.open().await?);
    }
    loop {
        let mut renditions = Vec::new();
        for reader in &mut readers {
            let Some(packet) = reader.next().await? else { return Ok(()) };
            renditions.push(packet.data.into());
        }
        let delay = held + arrivals.try_recv().map(|at| at.elapsed()).unwrap_or_default();
        feed.add_video(*number, renditions, span(delay));
        *number += 1;
    }
}
