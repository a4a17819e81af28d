//! Finds what a feed shows and sounds like, from as little of it as will do.

use std::time::Duration;

use serde_json::Value;
use tokio::io::AsyncReadExt;
use tokio::time::timeout;

use super::plan::{Picture, Plan};
use super::process::Process;
use super::{Failure, Input};
use crate::encode::{choose_rate, ladder};

/// The second look is for a feed that was joined long before its next keyframe.
const STUDIES: [Duration; 2] = [Duration::from_millis(700), Duration::from_secs(10)];
const PATIENCE: Duration = Duration::from_secs(15);
const MAX_REPORT_BYTES: u64 = 4 << 20;
const MAX_SIDE: u64 = 8192;

pub(in crate::live) async fn plan(input: &mut Input, max_lines: u16) -> Result<Plan, Failure> {
    for study in STUDIES {
        let report = timeout(study + PATIENCE, report(input, study)).await.map_err(|_| Failure::NoMedia)??;
        let streams = || report["streams"].as_array().into_iter().flatten();
        let video =
            streams().find(|stream| stream["codec_type"] == "video" && stream["disposition"]["attached_pic"] != 1);
        let audio = streams().find(|stream| stream["codec_type"] == "audio");
        let picture = video.map(|stream| picture(stream, &report, max_lines)).transpose()?.flatten();
        let channels = audio.and_then(|stream| stream["channels"].as_u64()).filter(|&count| count > 0);
        let is_whole = picture.is_some() == video.is_some() && channels.is_some() == audio.is_some();
        if (picture.is_some() || channels.is_some()) && (is_whole || study == STUDIES[1]) {
            if !is_whole {
                tracing::warn!("a feed's picture or sound cannot be decoded, and is left out; send H.264 and AAC");
            }
            return Ok(Plan { study, picture, channels: channels.map(|count| count.min(2) as u8) });
        }
    }
    Err(Failure::NoMedia)
}

async fn report(input: &mut Input, study: Duration) -> Result<Value, Failure> {
    let mut ffprobe = Process::new("ffprobe");
    ffprobe.args(
        "-of json -show_streams -show_entries format=format_name:packet=stream_index,pts_time,dts_time -fpsprobesize 0",
    );
    ffprobe.args(&format!("-read_intervals %+{}", STUDIES[0].as_secs_f64()));
    input.give_to(&mut ffprobe, study);
    let (mut running, pipe) = ffprobe.start()?;
    let (answer, blame, mut text) = (running.child.stdout.take(), input.blame(), Vec::new());
    let reading = async {
        if let Some(answer) = answer {
            answer.take(MAX_REPORT_BYTES).read_to_end(&mut text).await?;
        }
        Ok(())
    };
    let showing = async {
        input.show(pipe).await;
        std::future::pending().await
    };
    tokio::select! {
        outcome = async { tokio::try_join!(reading, running.finish(blame)) } => outcome?,
        never = showing => never,
    };
    serde_json::from_slice(&text).map_err(|cause| Failure::Unreadable(cause.to_string()))
}

/// `None` if its size is not known yet.
fn picture(stream: &Value, report: &Value, max_lines: u16) -> Result<Option<Picture>, Failure> {
    let [width, height] = ["width", "height"].map(|side| stream[side].as_u64().unwrap_or(0));
    if width == 0 || height == 0 {
        return Ok(None);
    }
    let (wide, tall) = ratio(&stream["sample_aspect_ratio"]).unwrap_or((1, 1));
    let shown_width = (width.saturating_mul(wide.into()) / u64::from(tall)).max(1);
    if width.max(height).max(shown_width) > MAX_SIDE {
        return Err(Failure::Unreadable(format!("its picture is over {MAX_SIDE} pixels wide or tall")));
    }
    let rotation = stream["side_data_list"].as_array().into_iter().flatten().find_map(|data| data["rotation"].as_i64());
    let size = (shown_width as u32, height as u32);
    let size = if rotation.is_some_and(|degrees| degrees.rem_euclid(180) == 90) { (size.1, size.0) } else { size };

    let packets = report["packets"].as_array().into_iter().flatten().filter(|p| p["stream_index"] == stream["index"]);
    let times = packets.filter_map(|packet| packet["pts_time"].as_str().or(packet["dts_time"].as_str())?.parse().ok());
    let rate =
        choose_rate(["avg_frame_rate", "r_frame_rate"].map(|claim| ratio(&stream[claim]).map(exact)), times.collect());
    let matrix = match stream["color_space"].as_str() {
        Some(space) if space != "unknown" => "auto",
        // Players take untagged video for BT.709 if it is larger than standard definition.
        _ if width >= 1280 || height > 576 => "bt709",
        _ => "bt601",
    };
    let interlaced = matches!(stream["field_order"].as_str(), Some("tt" | "bb" | "tb" | "bt"));
    // A frame's end shows only when the next begins: once in MPEG-TS's packets, and once more in the codec's parser.
    let held_frames = u32::from(interlaced) + if report["format"]["format_name"] == "mpegts" { 2 } else { 0 };
    Ok(Some(Picture {
        held: Duration::from_secs_f64(f64::from(held_frames) / rate.fps()),
        rate,
        rungs: ladder(size, rate.fps(), max_lines),
        matrix,
        interlaced,
    }))
}

/// FLV states its rate as a float, which ffmpeg turns into a near miss such as 989/33 for 30000/1001.
fn exact((frames, seconds): (u32, u32)) -> (u32, u32) {
    let nominal = f64::from(frames) / f64::from(seconds) * 1.001;
    let is_ntsc = (1.0..1000.0).contains(&nominal) && (nominal / nominal.round() - 1.0).abs() < 2e-4;
    if is_ntsc { (nominal.round() as u32 * 1000, 1001) } else { (frames, seconds) }
}

fn ratio(text: &Value) -> Option<(u32, u32)> {
    let (above, below) = text.as_str()?.split_once(['/', ':'])?;
    Some((above.parse().ok()?, below.parse().ok()?)).filter(|&(above, below)| above > 0 && below > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_near_miss_becomes_an_ntsc_rate() {
        let claims = [(989, 33), (959, 16), (983, 41), (30, 1), (25, 2)];
        assert_eq!(claims.map(exact), [(30_000, 1001), (60_000, 1001), (24_000, 1001), (30, 1), (25, 2)]);
    }
}
