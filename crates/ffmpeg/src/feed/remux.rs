//! Takes the packets out of a container that only ffmpeg reads, or from a URL that it dials.

use std::time::Duration;

use tokio::process::ChildStdin;

use super::pipeline::start;
use super::{Input, Output, Pipeline};
use crate::Result;
use crate::nut::TIME_BIAS;
use crate::report::{Report, STREAM_ENTRIES, Stream};
use crate::tool::{Priority, Tool};

/// How much of an input each try reads. The second is for one that was joined long before its next keyframe.
pub const PROBE_TIMES: [Duration; 2] = [Duration::from_millis(700), Duration::from_secs(10)];
/// How much longer than that a try may take.
const GRACE: Duration = Duration::from_secs(15);

/// The streams of an input that make the feed, by their index.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Selection {
    pub video: Option<u32>,
    pub audio: Option<u32>,
    /// The input names a kind of track that has yet to begin.
    pub lacks_track: bool,
    /// How much of the input ffmpeg must see to know them.
    probe_time: Duration,
}

/// Starts ffprobe, and gives its input and its outcome.
pub fn select(
    input: &Input,
    probe_time: Duration,
) -> Result<(ChildStdin, impl Future<Output = Result<Selection>> + use<>)> {
    let mut ffprobe = Tool::ffprobe(Priority::Live);
    ffprobe.args(&format!("-of json -show_entries {STREAM_ENTRIES}"));
    input.give_to(&mut ffprobe, probe_time);
    ffprobe.limit = probe_time + GRACE;
    let mut ffprobe = ffprobe.start()?;
    Ok((ffprobe.stdin(), async move { Ok(Selection::of(&Report::read(ffprobe).await?, probe_time)) }))
}

impl Selection {
    /// The largest video, as of an HLS master playlist. Where each variant has its own audio, that is taken; and
    /// otherwise the first.
    fn of(report: &Report, probe_time: Duration) -> Self {
        let [videos, audios] = ["video", "audio"].map(|kind| report.streams_of(kind).collect::<Vec<_>>());
        let pixels = |stream: &Stream| u64::from(stream.width) * u64::from(stream.height);
        let best = (0..videos.len()).rev().max_by_key(|&place| pixels(videos[place]));
        let video = best.map(|place| videos[place]).filter(|stream| pixels(stream) > 0);
        let own_audio = best.filter(|_| audios.len() == videos.len()).map(|place| audios[place]);
        let audio = own_audio.into_iter().chain(audios.iter().copied()).find(|stream| stream.channels > 0);
        let lacks_track = video.is_none() != videos.is_empty() || audio.is_none() != audios.is_empty();
        Self { video: video.map(|it| it.index), audio: audio.map(|it| it.index), lacks_track, probe_time }
    }

    pub fn count(&self) -> usize {
        self.video.iter().chain(&self.audio).count()
    }
}

/// Gives the video as it is, with the publisher's timestamps. The audio is decoded, since NUT lacks some of its codecs.
pub fn remuxer(input: &Input, selection: Selection) -> Result<Pipeline<[Option<Output>; 2]>> {
    let mut ffmpeg = Tool::ffmpeg("-filter_threads 1", Priority::Live);
    input.give_to(&mut ffmpeg, selection.probe_time);
    // A muxer would shift its own stream alone to avoid a negative time, and so break the sync.
    let options = |index, codec| format!("-map 0:{index} -c {codec} -output_ts_offset {TIME_BIAS}");
    let [video, audio] = [(selection.video, "copy"), (selection.audio, "pcm_f32le")]
        .map(|(index, codec)| index.map(|index| Output::add(&mut ffmpeg, &options(index, codec))).transpose());
    start(ffmpeg, [video?, audio?])
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// Each stream is video of this height, or audio with so many channels.
    fn selected(streams: &[(&str, u32)]) -> (Option<u32>, Option<u32>, bool) {
        let stream = |(&(kind, size), index): (&(&str, u32), u32)| json!({"index": index, "codec_type": kind, "width": size, "height": size, "channels": size});
        let report = json!({"streams": streams.iter().zip(0..).map(stream).collect::<Vec<_>>()});
        let selection = Selection::of(&serde_json::from_value(report).unwrap(), Duration::ZERO);
        (selection.video, selection.audio, selection.lacks_track)
    }

    #[test]
    fn the_largest_video_is_taken_with_its_own_audio_or_else_the_first() {
        let muxed = [("video", 144), ("audio", 2), ("video", 720), ("audio", 2), ("video", 360), ("audio", 2)];
        assert_eq!(selected(&muxed), (Some(2), Some(3), false));
        assert_eq!(selected(&[("audio", 2), ("video", 144), ("video", 720)]), (Some(2), Some(0), false));
        assert_eq!(selected(&[("video", 0), ("audio", 1)]), (None, Some(1), true));
        assert_eq!(selected(&[("video", 720)]), (Some(0), None, false));
    }
}
