//! Finds out whether a source's own video can be sent as it is, and where its frames lie.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use weir_media::bitstream::{Bitstream, Format};
use weir_media::frame_index::IndexedFrame;
use weir_media::{Colour, MAX_ORIGINAL_SIZE, Original, Unusable, VideoStream};
use weir_wire::{MAX_FRAME_BYTES, MediaTime, Span};

use crate::Result;
use crate::report::{Packet, Report, Stream, ratio};
use crate::tool::{Priority, Tool};

/// How many packets are found in the file by their checksums, to show that it stores them whole.
const CHECKED_PACKETS: usize = 3;
/// What may lie between a packet's position and its data: nothing in MP4, and a block's head in Matroska.
const PACKET_HEADS: [u8; 3] = [0, 4, 5];
const BT601_MATRICES: [&str; 2] = ["smpte170m", "bt470bg"];
/// The most packets in one second of a source that keeps all its frames in the ladder.
const MAX_PACKETS_IN_A_SECOND: usize = 66;

/// What the container's headers allow. `bitrate` is left for the caller.
pub(super) async fn probe(path: &Path, report: &Report, stream: &Stream) -> Result<Result<Original, Unusable>> {
    let is_indexable = ["mov", "matroska"].iter().any(|name| report.format.format_name.starts_with(name));
    let (format, bit_depth) = match check_headers(stream, is_indexable) {
        Ok(found) => found,
        Err(unusable) => return Ok(Err(unusable)),
    };
    let Report { streams, packets, .. } = Report::storage(path.into(), stream, CHECKED_PACKETS).await?;
    let record = streams.first().map(|stream| from_hex_dump(&stream.extradata)).unwrap_or_default();
    let Some(bitstream) = Bitstream::new(format, &record, bit_depth) else { return Ok(Err(Unusable::Codec)) };
    let path = path.to_owned();
    let find_head = move || {
        let file = File::open(path).ok()?;
        PACKET_HEADS.into_iter().find(|&head| packets.iter().all(|packet| lies_at(&file, packet, head) == Some(true)))
    };
    let packet_head = tokio::task::spawn_blocking(find_head).await.ok().flatten();
    Ok(packet_head.map(|packet_head| original_of(stream, bitstream, packet_head, 0)).ok_or(Unusable::Container))
}

pub(crate) fn original_of(stream: &Stream, bitstream: Bitstream, packet_head: u8, bitrate: u64) -> Original {
    let bt601 = stream.colour() == Colour::Bt601 || BT601_MATRICES.contains(&stream.color_space.as_str());
    Original { bitstream, bt601, full_range: stream.color_range == "pc", packet_head, bitrate }
}

/// Gives the format and the bit depth of video that browsers can show as it is.
pub(crate) fn check_headers(stream: &Stream, has_whole_frames: bool) -> Result<(Format, u8), Unusable> {
    let require = |holds: bool, otherwise| holds.then_some(()).ok_or(otherwise);
    let format = match stream.codec_name.as_str() {
        "h264" => Format::H264,
        "hevc" => Format::Hevc,
        "vp9" => Format::Vp9,
        "av1" => Format::Av1,
        _ => return Err(Unusable::Codec),
    };
    require(!matches!(stream.colour(), Colour::Pq | Colour::Hlg), Unusable::Hdr)?;
    require(!stream.is_interlaced(), Unusable::Interlaced)?;
    let bit_depth = match stream.pix_fmt.as_str() {
        "yuv420p" | "yuvj420p" => 8,
        "yuv420p10le" if format != Format::H264 => 10,
        _ => return Err(Unusable::Codec),
    };
    require(has_whole_frames, Unusable::Container)?;
    // A display matrix may also flip the picture, and Dolby Vision's base layer may have colours of its own.
    let has = |kind: &str| stream.side_data_list.iter().any(|data| data.side_data_type.starts_with(kind));
    require(!has("DOVI"), Unusable::Hdr)?;
    let is_square = ratio(&stream.sample_aspect_ratio).is_none_or(|(wide, tall)| wide == tall);
    require(is_square && !has("Display Matrix") && !has("Frame Cropping"), Unusable::Shape)?;
    let (long, short) = (stream.width.max(stream.height), stream.width.min(stream.height));
    require(long <= MAX_ORIGINAL_SIZE.0 && short <= MAX_ORIGINAL_SIZE.1, Unusable::Size)?;
    let has_usual_matrix = stream.colour() != Colour::Tagged
        || stream.color_space == "bt709"
        || BT601_MATRICES.contains(&stream.color_space.as_str());
    require(has_usual_matrix && !stream.color_primaries.starts_with("bt2020"), Unusable::Colour)?;
    Ok((format, bit_depth))
}

/// What the opening frames allow. `packets` are in decode order.
pub(super) fn check_frames(video: &VideoStream, packets: &[Packet]) -> Result<(), Unusable> {
    let times: Option<Vec<f64>> = packets.iter().map(|packet| packet.pts_time.get()).collect();
    let mut times = times.ok_or(Unusable::Container)?;
    let keys: Vec<_> = (1..packets.len()).filter(|&place| packets[place].is_key()).collect();
    let is_open = |&key: &usize| times.get(key + 1).is_some_and(|&next| next < times[key]);
    // An encoder of open GOPs closes one now and then, at a change of scene.
    let has_open_gops = keys.iter().filter(|key| is_open(key)).count() * 2 > keys.len();
    times.sort_by(f64::total_cmp);
    let is_fast = times.windows(MAX_PACKETS_IN_A_SECOND + 1).any(|run| run[MAX_PACKETS_IN_A_SECOND] - run[0] < 1.0);
    match () {
        () if video.interlaced => Err(Unusable::Interlaced),
        () if has_open_gops => Err(Unusable::OpenGops),
        () if is_fast => Err(Unusable::FrameRate),
        () => Ok(()),
    }
}

/// Blocks.
fn lies_at(file: &File, packet: &Packet, head: u8) -> Option<bool> {
    let mut data = vec![0; packet.size.parse().ok().filter(|&size| size <= MAX_FRAME_BYTES)?];
    file.read_exact_at(&mut data, packet.pos.parse::<u64>().ok()?.checked_add(head.into())?).ok()?;
    Some(packet.data_hash == format!("CRC32:{:08x}", crc32fast::hash(&data)))
}

/// Each line has an offset and a colon, up to 16 bytes in 40 columns, and the same as text.
fn from_hex_dump(dump: &str) -> Vec<u8> {
    let columns = dump.lines().filter_map(|line| line.split_once(": ")).flat_map(|(_, rest)| rest.chars().take(40));
    let digits: Vec<_> = columns.filter_map(|digit| digit.to_digit(16)).collect();
    digits.chunks_exact(2).map(|pair| (pair[0] << 4 | pair[1]) as u8).collect()
}

/// Reads all of a file of `size` bytes, and gives each packet of `stream` as it comes, timed from `zero`. `is_key` is
/// only the container's claim. A packet with no time or position is given as `None`.
pub async fn scan_packets(
    (path, size): (&Path, u64),
    (stream, zero): (u32, Span),
    priority: Priority,
    mut on_packet: impl FnMut(Option<IndexedFrame>),
) -> Result<()> {
    let question = format!("-select_streams {stream} -show_entries packet=pts_time,size,pos,flags -of csv");
    let ffprobe = Tool::ffprobe(priority).file(path).reading(size).args(&question).start()?;
    let parse = |fields: &str| {
        let mut fields = fields.split(',');
        let time = MediaTime::secs(fields.next()?.parse().ok().filter(|time: &f64| time.is_finite())?) - zero;
        let (size, offset) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
        Some(IndexedFrame { offset, time, size, is_key: fields.next()?.contains('K') })
    };
    ffprobe.lines(|line| line.strip_prefix("packet,").map(parse).into_iter().for_each(&mut on_packet)).await
}

/// Copies `stream`, and nothing else of the source, into an MP4 at `target`.
pub async fn copy_video((path, size): (&Path, u64), stream: u32, target: &Path) -> Result<()> {
    let mut ffmpeg = Tool::ffmpeg("", Priority::Background).file(path);
    ffmpeg
        .reading(size)
        .args(&format!("-map 0:{stream} -c copy -copyinkf -map_metadata -1 -map_chapters -1 -f mp4 -y"));
    ffmpeg.command.arg(crate::tool::file_url(target));
    ffmpeg.start()?.output().await.map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hex_dump_gives_its_bytes_and_not_its_text() {
        let dump = "\n00000000: 0164 001f ffe1 0019 6764 001f acd9 4050  .d......gd....@P\n00000010: 3a20 61                                  : a\n";
        assert_eq!(from_hex_dump(dump)[14..], [0x40, 0x50, 0x3a, 0x20, 0x61]);
    }
}
