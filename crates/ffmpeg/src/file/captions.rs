//! CEA-608 captions that are carried within the video. They are read from its packets, since ffmpeg gives them only by
//! decoding every frame.

use std::io;
use std::path::Path;

use weir_media::subtitles::cea608::{self, Captions};
use weir_media::{Source, VideoStream};
use weir_wire::{MediaTime, Span};

use super::sample::{SAMPLE_BYTES, each_sample};
use super::seek;
use crate::report::Stream;
use crate::tool::{Priority, Tool};
use crate::{Error, Result, nut};

const CARRYING_CODECS: [&str; 3] = ["mpeg2video", "h264", "hevc"];
const SAMPLES: u64 = 16;
const SCC_FILE: &str = "captions.scc";

/// Whether samples from all over the file show captions.
pub(super) async fn are_in(path: &Path, video: &Stream) -> Result<bool> {
    if !CARRYING_CODECS.contains(&video.codec_name.as_str()) {
        return Ok(false);
    }
    let path = path.to_owned();
    let look = move || {
        let (mut found, count) = (false, SAMPLES.min(path.metadata()?.len().div_ceil(SAMPLE_BYTES)).max(1));
        each_sample(&path, count, |bytes| found |= cea608::is_carried(bytes)).map(|()| found)
    };
    tokio::task::spawn_blocking(look).await.map_err(io::Error::from)?.map_err(Error::Unreadable)
}

/// Writes them to `name` in `folder`, as SRT that is timed from the title's zero. This reads all `size` bytes of the file.
pub(super) async fn extract(
    (file, size): (&Path, u64),
    (source, video): (&Source, &VideoStream),
    (folder, name): (&Path, &str),
    priority: Priority,
) -> Result<()> {
    // Program streams and AVI leave out times that NUT must have.
    let mut ffmpeg = seek::ffmpeg("-fflags +genpts", file, source, None, priority);
    let copy = format!("-map 0:{} -c copy -copyinkf -output_ts_offset {}", video.stream, nut::TIME_BIAS);
    let mut ffmpeg = ffmpeg.reading(size).args(&format!("{copy} -map_chapters -1 {} pipe:1", nut::MUXER)).start()?;
    let mut packets = nut::Reader::new(ffmpeg.stdout());
    let read = async move {
        let mut captions = Captions::default();
        while let Some(packet) = packets.next().await? {
            captions.add(Span::secs(packet.seconds) - source.origin(), &packet.data);
        }
        io::Result::Ok(captions)
    };
    let captions = ffmpeg.end_after(read).await?.map_err(|cause| Error::Encode(cause.to_string()))?;
    let end = video.rate.time_of(video.frames.into()) - MediaTime::ZERO;
    tokio::fs::write(folder.join(SCC_FILE), captions.into_scc(end)).await?;
    let mut ffmpeg = Tool::ffmpeg(&format!("-y -copyts -f scc -i {SCC_FILE} -c:s srt -f srt {name}"), priority);
    ffmpeg.command.current_dir(folder);
    ffmpeg.start()?.lines(|_| ()).await
}
