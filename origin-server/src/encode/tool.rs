//! Runs ffmpeg and ffprobe: at low priority, on one local file, and never outliving their caller.

use std::ffi::OsString;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use rustix::process::{Pid, setpriority_process};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader};
use tokio::process::{Child, ChildStdout, Command};
use tokio::task::JoinHandle;

use crate::{Error, Result};

/// Demuxers that read only the file they are given. Playlists, concat scripts and image patterns are left out.
const SELF_CONTAINED_FORMATS: &str = "mov,matroska,avi,mpegts,mpeg,mpegvideo,flv,asf,ogg,mxf,nut,ivf,dv,rm,wtv,gif,\
    yuv4mpegpipe,h264,hevc,m4v,obu,mp3,aac,ac3,eac3,dts,flac,wav,w64,aiff,caf,amr,ape,wv,au";
/// Longer lines of a tool's output are split.
const MAX_LINE_BYTES: u64 = 1024;

/// The slowest disk that is waited for where a tool must read all of a source.
const MIN_BYTES_PER_SECOND: u64 = 1 << 20;

/// The tool's niceness. Either leaves the processor to the origin whenever that wants it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Priority {
    Awaited = 10,
    Spare = 19,
}

impl Priority {
    /// The longest that a tool may take over one answer, one still or one second of a title.
    pub(super) fn time_limit(self) -> Duration {
        // On a busy machine, spare work gets next to nothing of the processor.
        Duration::from_secs(if self == Self::Awaited { 60 } else { 600 })
    }
}

/// One run of ffmpeg or ffprobe.
pub(super) struct Tool {
    name: &'static str,
    command: Command,
    priority: Priority,
    limit: Duration,
}

/// A tool under way, which is killed when this is dropped.
pub(super) struct Running {
    child: Child,
    complaint: JoinHandle<Option<String>>,
}

impl Tool {
    pub fn ffprobe(input: &Path) -> Self {
        let mut tool = Self::new("ffprobe", Priority::Awaited);
        tool.input(input);
        tool
    }

    /// `input_options` are as for [`Self::args`].
    pub fn ffmpeg(input_options: &str, input: &Path, priority: Priority) -> Self {
        let mut tool = Self::new("ffmpeg", priority);
        // However much of a source is undecodable, the rest is worth having.
        tool.args("-nostdin -nostats -max_error_rate 1").args(input_options).input(input);
        tool
    }

    /// An ffmpeg that reads the NUT stream of another.
    pub fn ffmpeg_after(stream: ChildStdout, priority: Priority) -> Result<Self> {
        let mut tool = Self::new("ffmpeg", priority);
        let stream: Stdio = stream.try_into().map_err(Error::System)?;
        tool.args("-nostdin -nostats -copyts -probesize 32 -f nut -i pipe:0").command.stdin(stream);
        Ok(tool)
    }

    fn new(name: &'static str, priority: Priority) -> Self {
        let mut command = Command::new(name);
        command.args(["-v", "error"]).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // Ctrl-C must not reach it, or it would end its output as if the source had ended.
        command.process_group(0).kill_on_drop(true);
        Self { name, command, priority, limit: priority.time_limit() }
    }

    fn input(&mut self, path: &Path) {
        let mut url = OsString::from("file:");
        url.push(path);
        self.command.args(["-protocol_whitelist", "file", "-format_whitelist", SELF_CONTAINED_FORMATS, "-i"]).arg(url);
    }

    /// Adds arguments that are separated by spaces and hold none.
    pub fn args(&mut self, words: &str) -> &mut Self {
        self.command.args(words.split_whitespace());
        self
    }

    /// Outputs are named relative to `folder`, so that no character in its path means anything to ffmpeg.
    pub fn writing_in(&mut self, folder: &Path) -> &mut Self {
        self.command.current_dir(folder);
        self
    }

    /// Gives it the time to read through so many bytes.
    pub fn reading(&mut self, bytes: u64) -> &mut Self {
        self.limit += Duration::from_secs(bytes / MIN_BYTES_PER_SECOND);
        self
    }

    pub fn start(&mut self) -> Result<(Running, ChildStdout)> {
        tracing::debug!(command = ?self.command.as_std(), "running");
        let name = self.name;
        let mut child = self.command.spawn().map_err(|cause| Error::NoTool { tool: name, cause })?;
        if let Some(pid) = child.id().and_then(|id| Pid::from_raw(id.try_into().ok()?)) {
            // This fails only if the priority is lower already, or the tool has ended.
            let _ = setpriority_process(Some(pid), self.priority as i32);
        }
        let (output, complaints) = child.stdout.take().zip(child.stderr.take()).expect("both are piped");
        let complaint = tokio::spawn(async move {
            let mut last = None;
            let on_complaint = |line: &str| {
                tracing::debug!("{name}: {line}");
                if !line.is_empty() && !line.starts_with("Last message repeated") {
                    last = Some(line.rsplit(": ").next().unwrap_or(line).to_owned());
                }
            };
            each_line(complaints, on_complaint).await;
            last
        });
        Ok((Running { child, complaint }, output))
    }

    /// Gives each line of output to `on_line`. If the tool fails, its last complaint goes to `failure`.
    pub async fn run(&mut self, on_line: impl FnMut(&str), failure: fn(String) -> Error) -> Result<()> {
        let (running, output) = self.start()?;
        let run = async {
            each_line(output, on_line).await;
            running.end(failure).await
        };
        tokio::time::timeout(self.limit, run).await.unwrap_or(Err(Error::TooSlow(self.limit.as_secs())))
    }

    /// All of its output, of at most `limit` bytes.
    pub async fn output(&mut self, limit: u64) -> Result<Vec<u8>> {
        let (running, output) = self.start()?;
        let run = async {
            let mut bytes = Vec::new();
            output.take(limit).read_to_end(&mut bytes).await.map_err(Error::System)?;
            running.end(Error::Encode).await.map(|()| bytes)
        };
        tokio::time::timeout(self.limit, run).await.unwrap_or(Err(Error::TooSlow(self.limit.as_secs())))
    }
}

impl Running {
    /// Waits for the tool to end. If it fails, its last complaint goes to `failure`.
    pub async fn end(mut self, failure: fn(String) -> Error) -> Result<()> {
        let status = self.child.wait().await.map_err(Error::System)?;
        let complaint = self.complaint.await.ok().flatten().unwrap_or_else(|| status.to_string());
        match status.code() {
            Some(0) => Ok(()),
            // ffmpeg exits with 255 when it is told to stop.
            Some(255) | None => Err(Error::Stopped(status)),
            Some(_) => Err(failure(complaint)),
        }
    }
}

async fn each_line(pipe: impl AsyncRead + Unpin, mut on_line: impl FnMut(&str)) {
    let mut pipe = BufReader::new(pipe);
    let mut line = Vec::new();
    while (&mut pipe).take(MAX_LINE_BYTES).read_until(b'\n', &mut line).await.is_ok_and(|read| read > 0) {
        on_line(String::from_utf8_lossy(&line).trim());
        line.clear();
    }
}
