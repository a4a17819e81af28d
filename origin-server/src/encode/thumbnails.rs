//! Makes the seek bar's previews: one JPEG of evenly spaced keyframes from the lowest rendition.

use std::path::Path;

use super::outputs::JPEG_COLOUR;
use super::tool::Tool;
use crate::store::{Index, THUMBNAILS_FILE, Thumbnails};
use crate::{Error, Result};

const MAX_COUNT: u32 = 100;
const MAX_COLUMNS: u32 = 10;
/// Of one tile, in pixels.
const MAX_SIDE: u16 = 160;

pub(super) async fn write(index: &Index, folder: &Path) -> Result<Option<Thumbnails>> {
    let Some(lowest) = index.video.as_ref().and_then(|video| video.renditions.first()) else { return Ok(None) };
    let sprite = layout(lowest.width, lowest.height, lowest.track.fragment_count());
    let Thumbnails { gops, width, height, columns, count } = sprite;
    let rows = count.div_ceil(columns);
    let mut ffmpeg = Tool::ffmpeg(&["-skip_frame", "nokey"], Path::new(&lowest.track.file), folder);
    ffmpeg.args(&format!(
        "-vf framestep={gops},scale={width}:{height}:{JPEG_COLOUR},setsar=1,tile={columns}x{rows} \
         -fps_mode passthrough -frames:v 1 -q:v 8 -update 1 {THUMBNAILS_FILE}"
    ));
    ffmpeg.run(|_| (), Error::Encode).await?;
    Ok(folder.join(THUMBNAILS_FILE).exists().then_some(sprite))
}

fn layout(width: u16, height: u16, keyframes: u32) -> Thumbnails {
    let gops = keyframes.div_ceil(MAX_COUNT).max(1);
    let count = keyframes.div_ceil(gops).max(1);
    let scale = (f64::from(MAX_SIDE) / f64::from(width.max(height))).min(1.0);
    // Even, so that no two tiles share a chroma sample.
    let side = |side: u16| 2 * (f64::from(side) * scale / 2.0).round().max(1.0) as u16;
    Thumbnails { gops, width: side(width), height: side(height), columns: count.min(MAX_COLUMNS), count }
}
