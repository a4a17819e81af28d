//! Runs ffmpeg and ffprobe. A process never outlives its caller. Its last line of stderr becomes the error.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use rustix::process::{Pid, setpriority_process};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};
use tokio::sync::OnceCell;
use tokio::task::JoinHandle;
use tokio::time::timeout;

use crate::{Error, Result};

/// Demuxers that read only the file they are given. Playlists, concat scripts and image patterns are left out.
const SELF_CONTAINED_FORMATS: &str = "mov,matroska,avi,mpegts,mpeg,mpegvideo,flv,asf,ogg,mxf,nut,ivf,dv,rm,wtv,gif,\
    yuv4mpegpipe,h264,hevc,m4v,obu,mp3,aac,ac3,eac3,dts,flac,wav,w64,aiff,caf,amr,ape,wv,au";
/// Longer lines of a tool's output are split.
const MAX_LINE_BYTES: u64 = 4096;
/// The most of an output that is held in memory whole, such as a still.
const MAX_OUTPUT_BYTES: u64 = 16 << 20;
/// The slowest disk that is waited for where a tool must read all of a source.
const MIN_BYTES_PER_SECOND: u64 = 1 << 20;

/// The value is the process's niceness.
#[derive(Clone, Copy, PartialEq)]
pub enum Priority {
    /// A feed, which must keep up with real time. Its input is piped, and it is never logged: its URL may be secret.
    Live = 0,
    /// A viewer is waiting for it.
    Foreground = 10,
    Background = 19,
}

impl Priority {
    /// The longest that a tool may take over one answer, one still or one second of a title.
    pub(crate) fn time_limit(self) -> Duration {
        // On a busy machine, background work gets next to nothing of the processor.
        Duration::from_secs(if self == Self::Background { 600 } else { 60 })
    }
}

/// A local file to read.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub path: &'a Path,
    /// How far ffmpeg looks for streams, if further than it would by itself.
    pub probe_bytes: Option<u64>,
}

impl<'a> From<&'a Path> for Input<'a> {
    fn from(path: &'a Path) -> Self {
        Self { path, probe_bytes: None }
    }
}

/// One command line of ffmpeg or ffprobe.
pub(crate) struct Tool {
    name: &'static str,
    pub command: Command,
    priority: Priority,
    pub limit: Duration,
    /// Makes an error of its last line of standard error, if it fails.
    pub failure: fn(String) -> Error,
    /// Texts that are removed from that line.
    pub secrets: Vec<String>,
}

/// A tool under way, which is killed when this is dropped.
pub struct Running {
    child: Child,
    complaint: JoinHandle<Option<String>>,
    priority: Priority,
    limit: Duration,
    failure: fn(String) -> Error,
}

/// What `tool` prints for an option such as `-version`.
pub async fn ask(tool: &'static str, option: &str) -> Result<String> {
    let answer = Tool::new(tool, Priority::Foreground).args(option).start()?.output().await?;
    Ok(String::from_utf8_lossy(&answer).into())
}

/// Whether ffmpeg is built with this encoder.
pub async fn has_encoder(name: &str) -> Result<bool> {
    static LIST: OnceCell<String> = OnceCell::const_new();
    let list = LIST.get_or_try_init(|| ask("ffmpeg", "-encoders")).await?;
    Ok(list.lines().any(|line| line.split_whitespace().nth(1) == Some(name)))
}

/// A path that ffmpeg cannot take for an option or another protocol.
pub(crate) fn file_url(path: &Path) -> OsString {
    OsString::from_iter([OsStr::new("file:"), path.as_os_str()])
}

impl Tool {
    pub fn ffprobe(priority: Priority) -> Self {
        Self { failure: Error::NotMedia, ..Self::new("ffprobe", priority) }
    }

    /// `options` are as for [`Self::args`].
    pub fn ffmpeg(options: &str, priority: Priority) -> Self {
        let mut tool = Self::new("ffmpeg", priority);
        // However much of an input is undecodable, the rest is worth having.
        tool.args("-nostdin -nostats -max_error_rate 1").args(options);
        tool
    }

    fn new(name: &'static str, priority: Priority) -> Self {
        let mut command = Command::new(name);
        command.args(["-v", "error"]).stdout(Stdio::piped()).stderr(Stdio::piped());
        command.stdin(if priority == Priority::Live { Stdio::piped() } else { Stdio::null() });
        // SVT-AV1 has its own log, whose last line would be taken for the cause of a failure.
        command.env("SVT_LOG", "1");
        // In a process group of its own, since at Ctrl-C it would end its output as if the input had ended.
        command.process_group(0).kill_on_drop(true);
        Self { name, command, priority, limit: priority.time_limit(), failure: Error::Encode, secrets: Vec::new() }
    }

    /// Makes one local file its input, and lets it open nothing else.
    pub fn file<'a>(mut self, input: impl Into<Input<'a>>) -> Self {
        let Input { path, probe_bytes } = input.into();
        if let Some(bytes) = probe_bytes {
            // Only the bytes end the search, since times may jump.
            let micros = (weir_media::MAX_HOURS * 3600e6) as u64;
            self.reading(bytes).args(&format!("-probesize {bytes} -analyzeduration {micros}"));
        }
        let url = file_url(path);
        self.command.args(["-protocol_whitelist", "file", "-format_whitelist", SELF_CONTAINED_FORMATS, "-i"]).arg(url);
        self
    }

    /// Adds arguments that are separated by spaces and hold none. Users' text goes to `command` whole instead.
    pub fn args(&mut self, words: &str) -> &mut Self {
        self.command.args(words.split_whitespace());
        self
    }

    /// Gives it the time to read through so many bytes.
    pub fn reading(&mut self, bytes: u64) -> &mut Self {
        self.limit += Duration::from_secs(bytes / MIN_BYTES_PER_SECOND);
        self
    }

    pub fn start(&mut self) -> Result<Running> {
        let &mut Self { name, priority, limit, failure, .. } = self;
        #[cfg(target_os = "linux")]
        deny_real_time();
        let mut child = self.command.spawn().map_err(|cause| Error::NoTool { tool: name, cause })?;
        let is_logged = priority != Priority::Live;
        if is_logged && let Some(pid) = child.id().and_then(|id| Pid::from_raw(id.try_into().ok()?)) {
            tracing::debug!(command = ?self.command.as_std(), "running");
            // This fails only if the priority is lower already, or the tool has ended.
            let _ = setpriority_process(Some(pid), priority as i32);
        }
        let (complaints, secrets) = (child.stderr.take().expect("it is piped"), self.secrets.clone());
        let complaint = tokio::spawn(async move {
            let mut last = None;
            let on_complaint = |line: &str| {
                if is_logged {
                    tracing::debug!("{name}: {line}");
                }
                if !line.is_empty() && !line.contains("Last message repeated") {
                    // What comes before the last colon may be a path, or a URL with its password.
                    last = line.rsplit(": ").next().map(|cause| cause.replace(char::is_control, " "));
                }
            };
            each_line(complaints, on_complaint).await;
            last.map(|last| secrets.iter().fold(last, |text, secret| text.replace(secret, "…")))
        });
        Ok(Running { child, complaint, priority, limit, failure })
    }
}

impl Running {
    /// It must have been piped, as a live tool's is, and can be taken once.
    pub(crate) fn stdin(&mut self) -> ChildStdin {
        self.child.stdin.take().expect("it is piped")
    }

    pub(crate) fn stdout(&mut self) -> ChildStdout {
        self.child.stdout.take().expect("it is piped")
    }

    /// Gives each line of its output to `on_line`.
    pub(crate) async fn lines(mut self, on_line: impl FnMut(&str)) -> Result<()> {
        let output = self.stdout();
        self.end_after(each_line(output, on_line)).await
    }

    pub(crate) async fn output(mut self) -> Result<Vec<u8>> {
        let (mut output, mut bytes) = (self.stdout().take(MAX_OUTPUT_BYTES), Vec::new());
        Ok(self.end_after(async move { output.read_to_end(&mut bytes).await.map(|_| bytes) }).await??)
    }

    pub(crate) async fn end_after<T>(self, reading: impl Future<Output = T>) -> Result<T> {
        let limit = self.limit;
        let run = async {
            let read = reading.await;
            self.end().await.map(|()| read)
        };
        timeout(limit, run).await.unwrap_or(Err(Error::TooSlow(limit.as_secs())))
    }

    /// Waits for it to end, however long that takes.
    pub async fn end(mut self) -> Result<()> {
        let status = self.child.wait().await?;
        let complaint = self.complaint.await.ok().flatten().unwrap_or_else(|| status.to_string());
        match status.code() {
            Some(0) => Ok(()),
            // ffmpeg exits with 255 when it is told to stop. Work on a file can then be tried again.
            Some(255) | None if self.priority != Priority::Live => Err(Error::Stopped(status)),
            _ => Err((self.failure)(complaint)),
        }
    }
}

/// SVT-AV1 takes real-time priority if it may, as under root, and would then starve the origin. So what this thread
/// starts loses that right. Both calls fail only where there is no such right to lose.
#[cfg(target_os = "linux")]
fn deny_real_time() {
    use rustix::process::{Resource, Rlimit, setrlimit};
    use rustix::thread::{CapabilitySet, remove_capability_from_bounding_set};
    let _ = remove_capability_from_bounding_set(CapabilitySet::SYS_NICE);
    let _ = setrlimit(Resource::Rtprio, Rlimit { current: Some(0), maximum: Some(0) });
}

async fn each_line(pipe: impl AsyncRead + Unpin, mut on_line: impl FnMut(&str)) {
    let mut pipe = BufReader::new(pipe);
    let mut line = Vec::new();
    while (&mut pipe).take(MAX_LINE_BYTES).read_until(b'\n', &mut line).await.is_ok_and(|read| read > 0) {
        on_line(String::from_utf8_lossy(&line).trim());
        line.clear();
    }
}
