//! Makes the poster from the source, and the seek bar's previews from the lowest rendition.

use std::path::Path;

use weir_media::{Plan, Thumbnails};

use super::seek;
use crate::encoders::JPEG_COLOUR;
use crate::tool::{Priority, Tool};
use crate::{Error, Result, filters};

/// The poster is as large as the largest rendition of at most this height.
const POSTER_HEIGHT: u16 = 720;
/// The poster is taken a tenth of the way in, past any fade from black, but no later than this GOP.
const LATEST_POSTER_GOP: u32 = 30;
const ONE_JPEG: &str = "-fps_mode passthrough -frames:v 1 -c:v mjpeg -f image2pipe pipe:1";

/// A JPEG, or `None` if the source has no video.
pub async fn poster(file: &Path, plan: &Plan, priority: Priority) -> Result<Option<Vec<u8>>> {
    let (source, rung) = (&plan.media, plan.rungs.iter().rfind(|rung| rung.short_side() <= POSTER_HEIGHT));
    let (Some(video), Some(rung), Some(layout)) = (&source.video, rung, plan.tracks.first()) else { return Ok(None) };
    let gop = layout.fragment_count().saturating_sub(1).div_ceil(10).min(LATEST_POSTER_GOP);
    let graph = filters::video(video, source.origin(), layout.frames_before(gop)..layout.frames, rung);
    let mut ffmpeg = seek::video(file, source, video, layout.time_before(gop), priority).await;
    jpeg(ffmpeg.args(&format!("-filter_complex {graph},scale={JPEG_COLOUR}[out] -map [out] -q:v 5"))).await
}

/// One JPEG of evenly spaced keyframes of `lowest`, the whole file of the lowest rendition; `None` if there is no video.
pub async fn thumbnails(lowest: &Path, plan: &Plan, priority: Priority) -> Result<Option<Vec<u8>>> {
    let Some((sprite, layout)) = plan.thumbnails().zip(plan.tracks.first()) else { return Ok(None) };
    let Thumbnails { gops, width, height, columns, count } = sprite;
    let rows = count.div_ceil(columns);
    let graph = format!("framestep={gops},scale={width}:{height}:{JPEG_COLOUR},setsar=1,tile={columns}x{rows}");
    let mut ffmpeg = Tool::ffmpeg("-skip_frame nokey", priority).file(lowest);
    jpeg(ffmpeg.reading(layout.bitrate.bytes_in(layout.duration()) as u64).args(&format!("-vf {graph} -q:v 8"))).await
}

async fn jpeg(ffmpeg: &mut Tool) -> Result<Option<Vec<u8>>> {
    let jpeg = ffmpeg.args(ONE_JPEG).start()?.output().await?;
    if jpeg.is_empty() { Err(Error::Encode("its picture cannot be decoded".into())) } else { Ok(Some(jpeg)) }
}
