//! Encodes every rung in one ffmpeg, which gives each picture back before it takes the next.

use std::time::{Duration, Instant};

use bytes::Bytes;
use tokio::io::AsyncWriteExt;
use tokio::sync::mpsc::{self, Receiver};

use super::Failure;
use super::load::Load;
use super::plan::Picture;
use super::process::{self, Output, Process};
use crate::clock::span;
use crate::encode::Rung;
use crate::live::feed::Feed;
use crate::store::ExactRate;

/// The encoder's buffer, which bounds a keyframe: what the rung's rate carries in this many seconds, or in two frames.
const BUFFER_SECONDS: f64 = 0.2;
/// Larger rungs take a faster preset, and are cut in slices for several cores.
const SMALL_LINES: u16 = 360;
/// The NAL unit type of x264's banner.
const SEI: u8 = 6;

/// A raw picture, and when it reached the origin.
pub(super) type Raw = (Bytes, Instant);

/// To shed rungs, ffmpeg is started again between two GOPs.
pub(super) async fn run(
    name: &str,
    picture: &Picture,
    mut raw: Receiver<Raw>,
    feed: &Feed,
    load: &Load,
) -> Result<(), Failure> {
    let (mut rungs, mut number) = (&picture.rungs[..], 0);
    loop {
        let (ffmpeg, outputs) = command(picture, rungs)?;
        let (running, mut pipe) = ffmpeg.start()?;
        process::widen(&pipe);
        // It holds only what ffmpeg does.
        let (sent, arrivals) = mpsc::unbounded_channel();
        let writing = async {
            let mut written = 0u64;
            while let Some((pixels, arrived)) = raw.recv().await {
                if sent.send(arrived).is_err() || pipe.write_all(&pixels).await.is_err() {
                    break;
                }
                written += 1;
                if written.is_multiple_of(picture.rate.gop_frames().into()) && rungs.len() > 1 && load.take_overload() {
                    drop(pipe);
                    return Ok(true);
                }
            }
            drop(pipe);
            Ok(false)
        };
        let reading = collect(outputs, arrivals, picture.held, &mut number, feed);
        let (is_overloaded, ..) = tokio::try_join!(writing, reading, running.finish(Failure::Encoder))?;
        let (true, [kept @ .., shed]) = (is_overloaded, rungs) else { return Ok(()) };
        tracing::warn!(
            "{name}: this machine cannot encode {} lines in real time, so that rendition is shed; lower --max-lines",
            shed.lines()
        );
        rungs = kept;
    }
}

async fn collect(
    outputs: Vec<Output>,
    mut arrivals: mpsc::UnboundedReceiver<Instant>,
    held: Duration,
    number: &mut u64,
    feed: &Feed,
) -> Result<(), Failure> {
    let mut readers = Vec::new();
    for output in outputs {
        readers.push(output.open().await?);
    }
    loop {
        let mut renditions = Vec::new();
        for reader in &mut readers {
            let Some(packet) = reader.next().await? else { return Ok(()) };
            renditions.push(packet.data.into());
        }
        feed.add_picture(
            *number,
            renditions,
            span(held + arrivals.try_recv().map(|at| at.elapsed()).unwrap_or_default()),
        );
        *number += 1;
    }
}

fn command(picture: &Picture, rungs: &[Rung]) -> Result<(Process, Vec<Output>), Failure> {
    let ((width, height), ExactRate { frames, seconds }) = (picture.size(), picture.rate);
    let mut ffmpeg = Process::new("ffmpeg");
    ffmpeg.args(&format!(
        "-nostdin -probesize 32 -threads 1 -f rawvideo -pixel_format yuv420p -video_size {width}x{height} \
         -framerate {frames}/{seconds} -i pipe:0 -filter_complex_threads 1 -filter_complex"
    ));
    // Each rung is scaled from the one above, which costs far less than from the top.
    let steps = rungs.iter().enumerate().rev().map(|(number, Rung { width, height, .. })| {
        let onward =
            if number == 0 { "[rung0]".into() } else { format!(",split[rung{number}][next{number}];[next{number}]") };
        format!("scale={width}:{height},setsar=1{onward}")
    });
    ffmpeg.arg(&format!("[0:v]{}", steps.collect::<String>()));
    let outputs = rungs.iter().enumerate().map(|(number, rung)| ffmpeg.output(&encoder(number, rung, picture.rate)));
    let outputs = outputs.collect::<Result<_, _>>()?;
    Ok((ffmpeg, outputs))
}

fn encoder(number: usize, rung: &Rung, rate: ExactRate) -> String {
    let (preset, threads) = if rung.lines() <= SMALL_LINES { ("veryfast", 1) } else { ("superfast", 0) };
    let gop = rate.gop_frames();
    // With an interval of 1, x264 declares an intra profile without reorder limits; so keyframes are forced as well.
    // Past a quantizer of 51 it would save its small buffer by sending a flat grey picture.
    format!(
        "-map [rung{number}] -fps_mode passthrough -c:v libx264 -preset {preset} -tune zerolatency -threads {threads} \
         -profile:v high -level {level} -b:v {bitrate} -maxrate {bitrate} -bufsize {buffer} \
         -x264-params scenecut=0:qpmax=51:keyint={interval}:repeat-headers=1 -force_key_frames expr:not(mod(n,{gop})) \
         -forced-idr 1 -bsf:v filter_units=remove_types={SEI} \
         -color_range tv -colorspace bt709 -color_primaries bt709 -color_trc bt709",
        level = rung.level(rate.fps()),
        bitrate = rung.bitrate.as_bps(),
        buffer = (rung.bitrate * BUFFER_SECONDS.max(2.0 / rate.fps())).as_bps(),
        interval = gop.max(2),
    )
}
