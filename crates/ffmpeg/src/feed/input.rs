//! Where ffprobe and ffmpeg read a feed from.

use std::time::Duration;

use crate::Error;
use crate::tool::Tool;

/// A publisher that sends nothing for this long has gone.
pub const MAX_SILENCE: Duration = Duration::from_secs(5);
/// The most that is read before the feed's format is known.
pub const MAX_OPENING_BYTES: usize = 32 << 20;
/// Demuxers that read only the bytes that they are given.
const STREAMED_FORMATS: &str = "flv,mpegts,matroska,nut,mov,ogg,mpeg,avi,asf,ivf,yuv4mpegpipe,h264,hevc,mjpeg,mpjpeg,\
    mp3,aac,ac3,flac,wav";
/// What a URL, or a playlist behind it, may lead to. Files are not among them.
const NETWORK_PROTOCOLS: &str = "rtsp,rtsps,rtp,srtp,rtmp,rtmps,srt,rist,http,https,httpproxy,tcp,udp,tls,crypto";

pub enum Input {
    /// Standard input, and its container if that is known.
    Pipe(Option<&'static str>),
    Url(String),
}

impl Input {
    /// Makes this the input of `tool`, which reads `probe_time` of it to find its streams.
    pub(super) fn give_to(&self, tool: &mut Tool, probe_time: Duration) {
        tool.failure = Error::NotMedia;
        tool.args(&format!(
            "-fpsprobesize 0 -analyzeduration {} -probesize {MAX_OPENING_BYTES}",
            probe_time.as_micros()
        ));
        match self {
            Self::Pipe(format) => {
                tool.args(&format.map(|format| format!("-f {format}")).unwrap_or_default());
                tool.args(&format!("-protocol_whitelist pipe -format_whitelist {STREAMED_FORMATS} -i pipe:0"));
            }
            Self::Url(url) => {
                let is_rtsp = url.to_ascii_lowercase().starts_with("rtsp");
                let timeout = if is_rtsp { "-rtsp_flags prefer_tcp -timeout" } else { "-rw_timeout" };
                tool.args(&format!("{timeout} {} -protocol_whitelist {NETWORK_PROTOCOLS}", MAX_SILENCE.as_micros()));
                tool.command.arg("-i").arg(url);
                let url = url::Url::parse(url).ok();
                let parts =
                    url.iter().flat_map(|url| [url.password(), Some(url.username()), url.query(), Some(url.path())]);
                tool.secrets = parts.flatten().filter(|part| part.len() > 1).map(String::from).collect();
            }
        }
    }
}
