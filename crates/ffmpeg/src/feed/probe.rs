//! Describes a feed's tracks, from their first packets.

use tokio::io::AsyncWriteExt;
use weir_media::bitstream::{Bitstream, Format};
use weir_media::packet::{Codec, Packet};
use weir_media::{ExactRate, Original, Unusable, frame_rate, h264, ladder};
use weir_wire::FrameKind;

use super::{Audio, MAX_OPENING_BYTES, Source, Video};
use crate::report::{Report, STREAM_ENTRIES, Stream};
use crate::tool::{Priority, Tool};
use crate::{Error, Result, file, nut};

const MAX_SIDE: u32 = 8192;
/// One of so many packets must give a frame.
const DECODED_PACKETS: u32 = 4;
/// A shared screen, or a camera that is still adjusting, starts with few frames at uneven times and sends more later.
/// So video that states no rate, and is uneven and slower than the first figure, gets the second.
const UNSETTLED_FPS: (f64, u32) = (20.0, 30);
/// Intervals that differ by less than this many seconds are even, but for rounding.
const EVEN: f64 = 0.003;
/// Faster video is not sent as it is.
const MAX_ORIGINAL_FPS: f64 = 66.0;

impl Video {
    /// `packets` begin with a keyframe. `None` if they cannot be decoded.
    pub async fn probe(packets: &[&Packet], max_height: u16) -> Result<Option<(Self, Source)>> {
        let Some(stream) = stream(packets).await? else { return Ok(None) };
        let Some(size) = stream.displayed_size(MAX_SIDE)? else { return Ok(None) };
        let mut times: Vec<_> = packets.iter().map(|packet| packet.time.as_secs()).collect();
        times.sort_by(f64::total_cmp);
        let sequence = h264::sequence(&packets[0].data).filter(|_| packets[0].codec == Codec::H264);
        let rate = rate(sequence.as_ref().and_then(|sequence| sequence.rate), &times);
        let fps = (times.len() - 1) as f64 / (times[times.len() - 1] - times[0]).max(f64::MIN_POSITIVE);
        let bytes: usize = packets.iter().map(|packet| packet.data.len()).sum();
        // The keyframe makes the first frames large, so they count as at least a second's worth.
        let bitrate = (8.0 * bytes as f64 * rate.fps() / (packets.len() as f64).max(rate.fps())) as u64;
        let original = original(&stream, packets[0], bitrate).and_then(|original| match () {
            () if size.0.min(size.1) > max_height.into() => Err(Unusable::MaxHeight),
            () if fps > MAX_ORIGINAL_FPS => Err(Unusable::FrameRate),
            () => Ok(original),
        });
        let rungs = ladder(size, rate.fps(), max_height);
        let video = Self { rate, rungs, colour: stream.colour(), interlaced: stream.is_interlaced() };
        Ok(Some((video, Source { size, original, reorder_depth: stream.has_b_frames })))
    }
}

impl Audio {
    /// `None` if `packets` cannot be decoded.
    pub async fn probe(packets: &[&Packet]) -> Result<Option<Self>> {
        let channels = stream(packets).await?.map(|stream| stream.channels).filter(|&count| count > 0);
        Ok(channels.map(|count| Self { channels: count.min(2) as u8, is_surround: count > 2 }))
    }
}

/// `None` unless a frame was decoded. The size is that frame's, since the header that ffprobe is given holds guesses.
async fn stream(packets: &[&Packet]) -> Result<Option<Stream>> {
    let Some(first) = packets.first() else { return Ok(None) };
    let mut ffprobe = Tool::ffprobe(Priority::Live);
    ffprobe.args(&format!("-of json -show_entries {STREAM_ENTRIES}:frame=nb_samples,width,height"));
    ffprobe.args(&format!("-read_intervals %+#{DECODED_PACKETS} -probesize {MAX_OPENING_BYTES}"));
    let mut ffprobe = ffprobe.args("-fpsprobesize 0 -f nut -i pipe:0").start()?;
    let mut stdin = ffprobe.stdin();
    let frames = packets.iter().filter(|packet| packet.codec == first.codec).flat_map(|packet| nut::frame(packet));
    let bytes: Vec<_> = nut::header(&first.codec).into_iter().chain(frames).collect();
    // ffprobe stops reading once it knows enough.
    let writing = async move { drop(stdin.write_all(&bytes).await) };
    match tokio::join!(writing, Report::read(ffprobe)).1 {
        Ok(Report { streams, frames, .. }) => Ok(streams.into_iter().zip(frames).next().map(|(mut stream, frame)| {
            (stream.width, stream.height) = (frame.width, frame.height);
            stream
        })),
        Err(Error::NotMedia(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

/// `times` are sorted.
fn rate(claimed: Option<(u32, u32)>, times: &[f64]) -> ExactRate {
    let rate = frame_rate::choose([claimed, None], times.into());
    let is_even = times.windows(3).all(|run| (run[2] - 2.0 * run[1] + run[0]).abs() < EVEN);
    let is_unsettled = claimed.is_none() && !is_even && rate.fps() < UNSETTLED_FPS.0;
    if is_unsettled { ExactRate { frames: UNSETTLED_FPS.1, seconds: 1 } } else { rate }
}

fn original(stream: &Stream, keyframe: &Packet, bitrate: u64) -> Result<Original, Unusable> {
    let sequence = h264::sequence(&keyframe.data).filter(|_| keyframe.codec == Codec::H264);
    let [profile, constraints, level] = sequence.ok_or(Unusable::LiveCodec)?.profile;
    file::check_headers(stream, true)?;
    // A configuration record with no parameter sets, since each keyframe has its own.
    let bitstream = Bitstream::new(Format::H264, &[1, profile, constraints, level, 0xff, 0xe0, 0], 8);
    let original = file::original_of(stream, bitstream.ok_or(Unusable::LiveCodec)?, 0, bitrate);
    let is_closed = matches!(original.frame(&h264::with_lengths(&keyframe.data)), Ok((FrameKind::Key, _)));
    if is_closed { Ok(original) } else { Err(Unusable::OpenGops) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_start_is_believed_only_if_it_is_even_or_claimed() {
        let (even, uneven) = ([0.0, 0.2, 0.4, 0.6], [0.0, 0.2, 0.39, 0.6]);
        let rates = [rate(None, &even), rate(None, &uneven), rate(Some((5, 1)), &uneven)];
        assert_eq!(rates.map(ExactRate::fps), [5.0, 30.0, 5.0]);
    }
}
