//! A recent keyframe of a feed, as a JPEG.

use std::time::{Duration, Instant};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::timeout;

use super::Failure;
use super::process::Process;
use crate::live::feed::{Feed, Lane};

const LINES: u16 = 480;
/// However many ask, ffmpeg runs no more often than this for a feed, and no longer.
const LIFE: Duration = Duration::from_secs(10);

pub(in crate::live) async fn poster(feed: &Feed) -> Option<Vec<u8>> {
    let mut last = feed.poster.lock().await;
    if last.as_ref().is_none_or(|(made, _)| made.elapsed() > LIFE) {
        let window = feed.window();
        let gop = feed.segment(
            Lane::Picture(feed.title.rendition_within(LINES).min(window.top)),
            feed.title.gop_at(window.edge),
        )?;
        // Noted first, so that a request which is given up halfway still counts.
        let (_, jpeg) = last.insert((Instant::now(), None));
        *jpeg = timeout(LIFE, convert(&gop.first()?.data)).await.ok().and_then(Result::ok);
    }
    last.as_ref()?.1.clone()
}

async fn convert(keyframe: &[u8]) -> Result<Vec<u8>, Failure> {
    let mut ffmpeg = Process::new("ffmpeg");
    ffmpeg.args("-nostdin -threads 1 -f h264 -i pipe:0 -frames:v 1 -threads 1 -q:v 5");
    ffmpeg.args("-vf scale=out_color_matrix=bt601:out_range=pc,format=yuvj420p -f mjpeg pipe:1");
    let (mut running, mut pipe) = ffmpeg.start()?;
    pipe.write_all(keyframe).await?;
    drop(pipe);
    let mut jpeg = Vec::new();
    if let Some(mut answer) = running.child.stdout.take() {
        answer.read_to_end(&mut jpeg).await?;
    }
    running.finish(Failure::Encoder).await.map(|()| jpeg)
}
