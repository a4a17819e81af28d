//! The ffmpeg processes of a feed. Each output has a socket of its own, since a muxer holds one stream back for another.

use std::io;
use std::os::unix::fs::PermissionsExt;

use tempfile::TempDir;
use tokio::io::AsyncWriteExt;
use tokio::net::{UnixListener, UnixStream};
use tokio::process::ChildStdin;
use weir_media::codec::{AudioCodec, SAMPLE_RATE};
use weir_media::{ExactRate, Rung};

use super::{Audio, Video};
use crate::encoders::{self, JPEG_COLOUR, Tuning};
use crate::tool::{Priority, Running, Tool};
use crate::{Result, filters, nut};

/// The first packet says all that a decoder needs. Each frame thread would hold a frame back.
const DECODER: &str = "-copyts -filter_threads 1 -thread_type slice -probesize 32 -analyzeduration 1 -fpsprobesize 0";
/// Fewer, larger writes of raw frames.
const WIDE_PIPE_BYTES: usize = 1 << 20;

/// A running ffmpeg.
pub struct Pipeline<Outputs> {
    pub stdin: ChildStdin,
    pub outputs: Outputs,
    pub process: Running,
}

/// A stream of packets. Its socket lies in a private folder, which goes once ffmpeg has connected.
pub struct Output {
    listener: UnixListener,
    _folder: TempDir,
}

impl Output {
    pub(super) fn add(ffmpeg: &mut Tool, options: &str) -> io::Result<Self> {
        let folder =
            tempfile::Builder::new().prefix("weir-").permissions(PermissionsExt::from_mode(0o700)).tempdir()?;
        let path = folder.path().join("out");
        ffmpeg.args(options).args(nut::MUXER).args("-flush_packets 1").command.arg(format!("unix:{}", path.display()));
        Ok(Self { listener: UnixListener::bind(path)?, _folder: folder })
    }

    pub async fn open(self) -> io::Result<nut::Reader<UnixStream>> {
        Ok(nut::Reader::new(self.listener.accept().await?.0))
    }
}

pub(super) fn start<Outputs>(mut ffmpeg: Tool, outputs: Outputs) -> Result<Pipeline<Outputs>> {
    let mut process = ffmpeg.start()?;
    Ok(Pipeline { stdin: process.stdin(), outputs, process })
}

/// Takes NUT, and gives YUV frames of one size at the packets' times.
pub fn video_decoder(video: &Video) -> Result<Pipeline<Output>> {
    let mut ffmpeg = Tool::ffmpeg(&format!("{DECODER} -f nut -i pipe:0"), Priority::Live);
    let filters = filters::live_video(video.size(), video.colour, video.interlaced);
    let encoder = "-fps_mode passthrough -enc_time_base 1:90000 -c:v rawvideo -threads 1";
    // Averaging suits a reduction, and takes a third of the time of the default.
    let output = Output::add(&mut ffmpeg, &format!("-sws_flags area -vf {filters} {encoder}"))?;
    start(ffmpeg, output)
}

/// Takes NUT, and gives 16-bit samples of one layout at the packets' times.
pub fn audio_decoder(Audio { channels, is_surround }: Audio) -> Result<Pipeline<Output>> {
    let mut ffmpeg = Tool::ffmpeg(&format!("{DECODER} -f nut -i pipe:0"), Priority::Live);
    let downmix = if is_surround { format!("-af {}", filters::live_downmix()) } else { String::new() };
    let encoder = format!("{downmix} -ac {channels} -ar {SAMPLE_RATE} -rematrix_maxval 1 -c:a pcm_s16le");
    let output = Output::add(&mut ffmpeg, &encoder)?;
    start(ffmpeg, output)
}

/// Takes the decoder's frames, and gives each one back in every rung before it takes the next.
pub fn video_encoder(video: &Video, rungs: &[Rung]) -> Result<Pipeline<Vec<Output>>> {
    let ((width, height), ExactRate { frames, seconds }) = (video.size(), video.rate);
    let mut ffmpeg = Tool::ffmpeg("-probesize 32 -threads 1 -f rawvideo -pixel_format yuv420p", Priority::Live);
    ffmpeg.args(&format!("-video_size {width}x{height} -framerate {frames}/{seconds} -i pipe:0"));
    // Each rung is scaled from the one above, which costs far less than from the top.
    let steps = rungs.iter().enumerate().rev().map(|(number, Rung { width, height, .. })| {
        let onward =
            if number == 0 { "[rung0]".into() } else { format!(",split[rung{number}][next{number}];[next{number}]") };
        format!("scale={width}:{height},setsar=1{onward}")
    });
    ffmpeg.args(&format!("-filter_complex_threads 1 -filter_complex [0:v]{}", steps.collect::<String>()));
    let outputs = rungs.iter().enumerate().map(|(number, rung)| {
        let encoder = encoders::h264(0, rung, video.rate, Tuning::Live);
        Output::add(&mut ffmpeg, &format!("-map [rung{number}] -fps_mode passthrough {encoder}"))
    });
    let outputs = outputs.collect::<io::Result<_>>()?;
    let pipeline = start(ffmpeg, outputs)?;
    // Where the system refuses, the pipe only stays narrow.
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(&pipeline.stdin, WIDE_PIPE_BYTES);
    Ok(pipeline)
}

/// Takes PCM in FLV, since ffmpeg reads bare PCM in blocks of up to 100 ms. Gives Opus and AAC.
pub fn audio_encoder(channels: u8) -> Result<Pipeline<(Output, Output)>> {
    let mut ffmpeg =
        Tool::ffmpeg("-filter_threads 1 -probesize 32 -analyzeduration 1 -f flv -i pipe:0", Priority::Live);
    let [opus, aac] = [AudioCodec::Opus, AudioCodec::Aac].map(|codec| {
        let encoder = encoders::audio(0, codec, codec.bitrate(channels), Tuning::Live);
        Output::add(&mut ffmpeg, &format!("-af asetrate={SAMPLE_RATE},asetpts=N/SR/TB {encoder}"))
    });
    start(ffmpeg, (opus?, aac?))
}

/// A JPEG of an H.264 keyframe in Annex B.
pub async fn poster(keyframe: &[u8]) -> Result<Vec<u8>> {
    let mut ffmpeg = Tool::ffmpeg("-threads 1 -f h264 -i pipe:0 -frames:v 1 -threads 1 -q:v 5", Priority::Live);
    let mut ffmpeg = ffmpeg.args(&format!("-vf scale={JPEG_COLOUR} -f mjpeg pipe:1")).start()?;
    ffmpeg.stdin().write_all(keyframe).await?;
    ffmpeg.output().await
}
