//! What ffprobe and then ffmpeg read: a publisher's bytes, or a URL that they dial themselves.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use bytes::Bytes;
use tokio::io::AsyncWriteExt;
use tokio::process::ChildStdin;
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::Failure;
use super::load::Load;
use super::process::Process;

/// A publisher that sends nothing for this long has gone.
const MAX_SILENCE: Duration = Duration::from_secs(5);
const QUEUE_CHUNKS: usize = 32;
/// The most that is read before the feed's format is known.
const MAX_OPENING_BYTES: usize = 32 << 20;
/// Demuxers that read only the bytes that they are given.
const STREAMED_FORMATS: &str = "flv,mpegts,matroska,nut,mov,ogg,mpeg,avi,asf,ivf,yuv4mpegpipe,h264,hevc,mjpeg,mpjpeg,\
    mp3,aac,ac3,flac,wav";
/// What a URL, or a playlist behind it, may lead to. Files are not among them.
const NETWORK_PROTOCOLS: &str = "rtsp,rtsps,rtp,srtp,rtmp,rtmps,srt,rist,http,https,httpproxy,tcp,udp,tls,crypto";

pub(in crate::live) struct Chunk {
    bytes: Bytes,
    /// When it reached the origin, unless it is known to hold no picture.
    arrived: Option<Instant>,
}

impl Chunk {
    pub fn new(bytes: impl Into<Bytes>, may_hold_picture: bool) -> Self {
        Self { bytes: bytes.into(), arrived: may_hold_picture.then(Instant::now) }
    }
}

pub(in crate::live) enum Input {
    /// `opening` is what ffprobe has read, which ffmpeg must read too.
    Pushed {
        format: Option<&'static str>,
        chunks: mpsc::Receiver<Chunk>,
        opening: Vec<u8>,
    },
    Pulled(String),
}

/// When the newest picture that the decoder has been given reached the origin.
#[derive(Default)]
pub(super) struct Arrival(Mutex<Option<Instant>>);

impl Arrival {
    pub fn get(&self) -> Instant {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).unwrap_or_else(Instant::now)
    }
}

impl Input {
    /// Dropping the sender ends the publishing, and the sender closes when the publishing ends.
    pub fn pushed(format: Option<&'static str>) -> (mpsc::Sender<Chunk>, Self) {
        let (sender, chunks) = mpsc::channel(QUEUE_CHUNKS);
        (sender, Self::Pushed { format, chunks, opening: Vec::new() })
    }

    /// Makes this the tool's input, of which it studies the first `study`.
    pub(super) fn give_to(&self, tool: &mut Process, study: Duration) {
        tool.args(&format!("-analyzeduration {} -probesize {MAX_OPENING_BYTES}", study.as_micros()));
        match self {
            Self::Pushed { format, .. } => {
                tool.args(&format.map(|format| format!("-f {format}")).unwrap_or_default());
                tool.args(&format!("-protocol_whitelist pipe -format_whitelist {STREAMED_FORMATS} -i pipe:0"))
            }
            Self::Pulled(url) => {
                let is_rtsp = url.to_ascii_lowercase().starts_with("rtsp");
                let patience = if is_rtsp { "-rtsp_flags prefer_tcp -timeout" } else { "-rw_timeout" };
                tool.args(&format!("{patience} {} -protocol_whitelist {NETWORK_PROTOCOLS}", MAX_SILENCE.as_micros()));
                tool.arg("-i").arg(url)
            }
        };
    }

    /// Feeds ffprobe from the first byte. It may be cancelled, and loses nothing.
    pub(super) async fn show(&mut self, mut pipe: ChildStdin) {
        let Self::Pushed { chunks, opening, .. } = self else { return };
        let mut shown = 0;
        while pipe.write_all(&opening[shown..]).await.is_ok() && opening.len() < MAX_OPENING_BYTES {
            shown = opening.len();
            let Ok(Some(chunk)) = timeout(MAX_SILENCE, chunks.recv()).await else { return };
            opening.extend_from_slice(&chunk.bytes);
        }
    }

    /// Feeds the decoder from the first byte, until the publisher or the decoder has gone.
    pub(super) async fn pour(&mut self, mut pipe: ChildStdin, arrival: &Arrival, load: &Load) {
        let Self::Pushed { chunks, opening, .. } = self else { return };
        let mut next = Some(Chunk::new(std::mem::take(opening), true));
        while let Some(Chunk { bytes, arrived }) = next {
            if arrived.is_some() {
                *arrival.0.lock().unwrap_or_else(PoisonError::into_inner) = arrived;
            }
            if load.waiting_for(pipe.write_all(&bytes)).await.is_err() {
                break;
            }
            next = timeout(MAX_SILENCE, chunks.recv()).await.ok().flatten();
        }
        chunks.close();
    }

    /// Turns a tool's complaint about this input into a failure that holds no secret of its URL.
    pub(super) fn blame(&self) -> impl FnOnce(String) -> Failure + use<> {
        let url = if let Self::Pulled(url) = self { url::Url::parse(url).ok() } else { None };
        move |complaint| {
            let parts =
                url.iter().flat_map(|url| [url.password(), Some(url.username()), url.query(), Some(url.path())]);
            let secrets = parts.flatten().filter(|part| part.len() > 1);
            Failure::Unreadable(secrets.fold(complaint, |text, secret| text.replace(secret, "…")))
        }
    }
}
