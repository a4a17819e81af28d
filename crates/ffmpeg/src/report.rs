//! Asks ffprobe about a file or a feed, and reads its answer.

use std::collections::BTreeMap;

use serde::Deserialize;
use weir_media::{Colour, TrackName};

use crate::tool::{Input, Priority, Running, Tool};
use crate::{Error, Result};

const MAX_REPORT_BYTES: usize = 4 << 20;
/// What is asked of the container and its streams, and of packets.
pub const STREAM_ENTRIES: &str = "format=format_name,start_time,duration:stream=index,codec_type,start_time,duration,\
    channels,width,height,sample_aspect_ratio,r_frame_rate,avg_frame_rate,field_order,color_space,color_transfer,\
    has_b_frames,sample_rate,time_base,codec_name,pix_fmt,color_range,color_primaries:\
    stream_disposition=default,attached_pic:stream_side_data=rotation,side_data_type:stream_tags=title,language";
pub const PACKET_ENTRIES: &str = "packet=stream_index,pts_time,dts_time,flags";
/// What is asked of a file besides.
const FILE_ENTRIES: &str = "stream_disposition=forced,hearing_impaired,captions:chapter=start_time:chapter_tags=title";

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Report {
    pub format: Format,
    pub streams: Vec<Stream>,
    pub packets: Vec<Packet>,
    pub frames: Vec<Frame>,
    pub chapters: Vec<Chapter>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Format {
    pub format_name: String,
    pub start_time: Seconds,
    pub duration: Seconds,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Stream {
    pub index: u32,
    pub codec_type: String,
    pub codec_name: String,
    pub start_time: Seconds,
    pub duration: Seconds,
    pub channels: u32,
    pub sample_rate: String,
    pub time_base: String,
    pub width: u32,
    pub height: u32,
    pub sample_aspect_ratio: String,
    pub r_frame_rate: String,
    pub avg_frame_rate: String,
    pub has_b_frames: u32,
    pub field_order: String,
    pub color_space: String,
    pub color_transfer: String,
    pub color_range: String,
    pub color_primaries: String,
    pub pix_fmt: String,
    /// A hex dump.
    pub extradata: String,
    pub disposition: Disposition,
    pub side_data_list: Vec<SideData>,
    tags: BTreeMap<String, String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Chapter {
    pub start_time: Seconds,
    tags: BTreeMap<String, String>,
}

impl Chapter {
    pub fn title(&self) -> String {
        name_in(&self.tags).title
    }
}

fn name_in(tags: &BTreeMap<String, String>) -> TrackName {
    // The case of a tag's key depends on the container.
    let tag = |key| tags.iter().find(|tag| tag.0.eq_ignore_ascii_case(key)).map_or("", |tag| tag.1);
    TrackName::new(tag("title"), tag("language"))
}

impl Stream {
    pub fn name(&self) -> TrackName {
        name_in(&self.tags)
    }

    /// Rotated, and in square pixels. `None` if no frame has been decoded.
    pub fn displayed_size(&self, max_side: u32) -> Result<Option<(u32, u32)>> {
        let (wide, tall) = ratio(&self.sample_aspect_ratio).unwrap_or((1, 1));
        let width = (f64::from(self.width) * f64::from(wide) / f64::from(tall)).round().max(1.0) as u32;
        if width.max(self.width).max(self.height) > max_side {
            return Err(Error::BeyondLimits(format!("its picture is over {max_side} pixels wide or tall")));
        }
        let rotation = self.side_data_list.iter().find_map(|side_data| side_data.rotation).unwrap_or(0.0);
        let on_its_side = (rotation.abs() % 180.0 - 90.0).abs() < 1.0;
        let size = if on_its_side { (self.height, width) } else { (width, self.height) };
        Ok((self.width > 0 && self.height > 0).then_some(size))
    }

    pub fn is_interlaced(&self) -> bool {
        matches!(self.field_order.as_str(), "tt" | "bb" | "tb" | "bt")
    }

    pub fn colour(&self) -> Colour {
        match (self.color_transfer.as_str(), self.color_space.as_str()) {
            ("smpte2084", _) => Colour::Pq,
            ("arib-std-b67", _) => Colour::Hlg,
            // Players take untagged video for BT.709 if it is larger than standard definition.
            (_, "" | "unknown") if self.width >= 1280 || self.height > 576 => Colour::Bt709,
            (_, "" | "unknown") => Colour::Bt601,
            _ => Colour::Tagged,
        }
    }
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Disposition {
    pub default: u8,
    pub forced: u8,
    pub hearing_impaired: u8,
    pub captions: u8,
    pub attached_pic: u8,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct SideData {
    pub rotation: Option<f64>,
    pub side_data_type: String,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Packet {
    pub stream_index: u32,
    pub pts_time: Seconds,
    pub dts_time: Seconds,
    pub flags: String,
    pub pos: String,
    pub size: String,
    pub data_hash: String,
}

impl Packet {
    pub fn time(&self) -> Option<f64> {
        self.pts_time.get().or(self.dts_time.get())
    }

    pub fn is_key(&self) -> bool {
        self.flags.contains('K')
    }
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Frame {
    pub best_effort_timestamp_time: Seconds,
    pub nb_samples: u32,
    pub width: u32,
    pub height: u32,
    pub interlaced_frame: u8,
}

/// ffprobe writes times as text, and leaves out those that it does not know.
#[derive(Debug, Default, Deserialize)]
pub(super) struct Seconds(String);

impl Seconds {
    pub fn get(&self) -> Option<f64> {
        self.0.parse().ok().filter(|seconds: &f64| seconds.is_finite())
    }
}

impl Report {
    /// The container, its streams and its chapters.
    pub async fn of_file(input: Input<'_>) -> Result<Self> {
        Self::ask(input, &format!("-show_entries {STREAM_ENTRIES}:{FILE_ENTRIES}")).await
    }

    /// A stream's first `count` packets, which are not decoded.
    pub async fn packets(input: Input<'_>, stream: &Stream, count: usize) -> Result<Vec<Packet>> {
        Ok(Self::opening(input, stream, count, PACKET_ENTRIES).await?.packets)
    }

    /// The frames that a stream's first `count` packets decode to.
    pub async fn frames(input: Input<'_>, stream: &Stream, count: usize) -> Result<Vec<Frame>> {
        Ok(Self::opening(input, stream, count, "frame=best_effort_timestamp_time,nb_samples,interlaced_frame")
            .await?
            .frames)
    }

    /// A stream's packets from where a seek to `from` lands, up to `to`.
    pub async fn packets_between(input: Input<'_>, stream: u32, from: f64, to: f64) -> Result<Vec<Packet>> {
        let question =
            format!("-select_streams {stream} -read_intervals {from:.6}%{to:.6} -show_entries {PACKET_ENTRIES}");
        Ok(Self::ask(input, &question).await?.packets)
    }

    /// A stream's codec configuration, and where its first `count` packets lie, with their checksums.
    pub async fn storage(input: Input<'_>, stream: &Stream, count: usize) -> Result<Self> {
        let entries = "stream=extradata:packet=pos,size,data_hash -show_data -show_data_hash crc32";
        Self::opening(input, stream, count, entries).await
    }

    async fn opening(input: Input<'_>, stream: &Stream, count: usize, entries: &str) -> Result<Self> {
        let index = stream.index;
        Self::ask(input, &format!("-select_streams {index} -read_intervals %+#{count} -show_entries {entries}")).await
    }

    async fn ask(input: Input<'_>, question: &str) -> Result<Self> {
        let ffprobe = Tool::ffprobe(Priority::Foreground).file(input).args("-of json").args(question).start()?;
        match Self::read(ffprobe).await {
            // That is all ffprobe's last line says of a format that is not on the list.
            Err(Error::NotMedia(complaint)) if complaint == "Invalid argument" => {
                Err(Error::NotMedia("a playlist, image or other format that is not read".into()))
            }
            read => read,
        }
    }

    /// From an ffprobe that writes JSON.
    pub async fn read(ffprobe: Running) -> Result<Self> {
        let mut json = String::new();
        ffprobe.lines(|line| json.extend((json.len() < MAX_REPORT_BYTES).then_some(line))).await?;
        serde_json::from_str(&json).map_err(|cause| Error::NotMedia(format!("ffprobe's report is unusable: {cause}")))
    }

    /// The streams of one kind, such as `audio`. Cover art is not video.
    pub fn streams_of(&self, kind: &'static str) -> impl Iterator<Item = &Stream> {
        self.streams.iter().filter(move |stream| stream.codec_type == kind && stream.disposition.attached_pic == 0)
    }
}

/// Reads `30000/1001` or `4:3`. ffprobe writes an unknown ratio with a zero in it.
pub(super) fn ratio(text: &str) -> Option<(u32, u32)> {
    let (above, below) = text.split_once(['/', ':'])?;
    Some((above.parse().ok()?, below.parse().ok()?)).filter(|&(above, below)| above > 0 && below > 0)
}
