//! Makes the poster from the source, and the seek bar's previews from the lowest rendition.

use super::outputs::JPEG_COLOUR;
use super::tool::{Priority, Tool};
use super::{filters, seek};
use crate::error::blocking;
use crate::store::{POSTER_FILE, StoredTitle, THUMBNAILS_FILE, Thumbnails};
use crate::{Error, Result};

/// The poster is as large as the largest rendition of at most this many lines.
const POSTER_LINES: u16 = 720;
/// The poster is taken a tenth of the way in, past any fade from black, but no later than this GOP.
const LATEST_POSTER_GOP: u32 = 30;
const ONE_JPEG: &str = "-fps_mode passthrough -frames:v 1 -c:v mjpeg -f image2pipe pipe:1";
const MAX_JPEG_BYTES: u64 = 16 << 20;

/// Does nothing if there is one, or no picture.
pub(crate) async fn write_poster(title: &StoredTitle, priority: Priority) -> Result<()> {
    let (plan, source) = (&title.plan, &title.plan.media);
    let rung = plan.rungs.iter().rfind(|rung| rung.lines() <= POSTER_LINES);
    let (Some(picture), Some(rung), Some(layout)) = (&source.picture, rung, plan.tracks.first()) else { return Ok(()) };
    if title.has(POSTER_FILE).await {
        return Ok(());
    }
    let gop = layout.fragment_count().saturating_sub(1).div_ceil(10).min(LATEST_POSTER_GOP);
    let graph = filters::picture(picture, source.origin(), layout.frames_before(gop)..layout.frames, rung);
    title.check_source().await?;
    let mut ffmpeg = seek::picture(title.file()?, source, picture, layout.time_before(gop), priority).await;
    ffmpeg.args(&format!("-filter_complex {graph},scale={JPEG_COLOUR}[out] -map [out] -q:v 5 {ONE_JPEG}"));
    keep(title, POSTER_FILE, &mut ffmpeg).await
}

/// One JPEG of evenly spaced keyframes. Does nothing if there is one, or if the lowest rendition is not whole.
pub(crate) async fn write_thumbnails(title: &StoredTitle, priority: Priority) -> Result<()> {
    let lowest = title.tracks.first().filter(|track| track.is_joined());
    let (Some(lowest), Some(sprite)) = (lowest, title.plan.thumbnails()) else { return Ok(()) };
    if title.has(THUMBNAILS_FILE).await {
        return Ok(());
    }
    let Thumbnails { gops, width, height, columns, count } = sprite;
    let rows = count.div_ceil(columns);
    let mut ffmpeg = Tool::ffmpeg("-skip_frame nokey", &lowest.whole_path(), priority);
    ffmpeg.reading(lowest.layout.bitrate.bytes_in(lowest.layout.duration()) as u64).args(&format!(
        "-vf framestep={gops},scale={width}:{height}:{JPEG_COLOUR},setsar=1,tile={columns}x{rows} -q:v 8 {ONE_JPEG}"
    ));
    keep(title, THUMBNAILS_FILE, &mut ffmpeg).await
}

async fn keep(title: &StoredTitle, name: &str, ffmpeg: &mut Tool) -> Result<()> {
    let jpeg = ffmpeg.output(MAX_JPEG_BYTES).await?;
    title.check_source().await?;
    if jpeg.is_empty() {
        return Err(Error::Encode("its picture cannot be decoded".into()));
    }
    let (store, path) = (title.store.clone(), title.path(name));
    blocking(move || store.draft()?.put(&path, &jpeg)).await
}
