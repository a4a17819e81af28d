//! Turns a source file into a title's files: probe it, choose the ladder, and run ffmpeg once for all picture
//! and sound. Subtitles, the poster and the thumbnails follow in short runs of their own.

mod captions;
mod filters;
mod frame_rate;
mod ladder;
mod outputs;
mod probe;
mod report;
mod sound;
mod thumbnails;
mod tool;

use std::path::Path;

use weir_wire::Span;

pub(crate) use self::frame_rate::choose as choose_rate;
pub use self::ladder::{MAX_LINES, MIN_LINES};
pub(crate) use self::ladder::{Rung, ladder, rung_count};
use self::tool::Tool;
use crate::error::blocking;
use crate::store::{Encoded, Index, POSTER_FILE, SourceFile};
use crate::{Error, Result};

/// The poster comes from the largest rendition of at most this many lines.
const POSTER_LINES: u16 = 720;
/// The poster is taken a tenth of the way in, past any fade from black, but no later than this GOP.
const LATEST_POSTER_GOP: u32 = 30;

/// Writes a title's files into `folder`. `on_progress` is given the media time done, and the total if that is known.
pub(crate) async fn encode(
    file: &SourceFile,
    folder: &Path,
    max_lines: u16,
    mut on_progress: impl FnMut(Span, Option<Span>),
) -> Result<Index> {
    let source = probe::probe(file.path()).await?;
    // However much of a source is undecodable, the rest is worth having.
    let mut ffmpeg = Tool::ffmpeg(&["-progress", "pipe:1", "-max_error_rate", "1"], file.path(), folder);
    let sounds = source.sounds.iter().map(|sound| sound.name.clone()).collect();
    let mut encoded = Encoded { source: file.clone(), picture: None, sizes: Vec::new(), sounds };
    if let Some(picture) = &source.picture {
        let rungs = ladder::ladder(picture.size, picture.rate.fps(), max_lines);
        ffmpeg.args("-filter_complex").args(&filters::picture(picture, source.origin, &rungs));
        for (number, rung) in rungs.iter().enumerate() {
            ffmpeg.args(&outputs::rendition(number, rung, picture.rate));
        }
        encoded.picture = Some((picture.size, picture.rate));
        encoded.sizes = rungs.iter().map(|rung| (rung.width, rung.height)).collect();
    }
    for (number, sound) in source.sounds.iter().enumerate() {
        ffmpeg.args("-filter_complex").args(&filters::sound(number, sound, source.origin));
        ffmpeg.args(&outputs::sound(number, sound.stereo));
    }
    let on_line = |line: &str| {
        if let Some(done) = line.strip_prefix("out_time_us=").and_then(|micros| micros.parse().ok()) {
            on_progress(Span::micros(done), source.duration);
        }
    };
    ffmpeg.run(on_line, Error::Encode).await?;

    let scanned = folder.to_owned();
    let mut index = blocking(move || encoded.index(&scanned)).await?;
    (index.subtitles, index.thumbnails, ()) = tokio::try_join!(
        captions::write(file.path(), &source.captions, source.origin_in_file, folder),
        thumbnails::write(&index, folder),
        write_poster(&index, folder),
    )?;
    Ok(index)
}

async fn write_poster(index: &Index, folder: &Path) -> Result<()> {
    let Some(video) = &index.video else { return Ok(()) };
    let Some(rendition) = video.renditions.iter().rfind(|r| r.width.min(r.height) <= POSTER_LINES) else {
        return Ok(());
    };
    let gop = rendition.track.fragment_count().saturating_sub(1).div_ceil(10).min(LATEST_POSTER_GOP);
    let start = (video.frame_rate.gop() * gop.into()).as_secs().to_string();
    let mut ffmpeg = Tool::ffmpeg(&["-noaccurate_seek", "-ss", &start], Path::new(&rendition.track.file), folder);
    ffmpeg.args("-fps_mode passthrough").args(&outputs::poster()).run(|_| (), Error::Encode).await?;
    if folder.join(POSTER_FILE).exists() { Ok(()) } else { Err(Error::Encode("it gave no poster".into())) }
}
