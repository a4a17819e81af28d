//! Runs ffmpeg and ffprobe: at low priority, on one local file, and never outliving their caller.

use std::ffi::OsString;
use std::path::Path;
use std::process::Stdio;

use rustix::process::{Pid, setpriority_process};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader};
use tokio::process::Command;

use crate::{Error, Result};

/// Demuxers that read only the file they are given. Playlists, concat scripts and image patterns are left out.
const SELF_CONTAINED_FORMATS: &str = "mov,matroska,avi,mpegts,mpeg,mpegvideo,flv,asf,ogg,mxf,nut,ivf,dv,rm,wtv,gif,\
    yuv4mpegpipe,h264,hevc,m4v,obu,mp3,aac,ac3,eac3,dts,flac,wav,w64,aiff,caf,amr,ape,wv,au";
const NICENESS: i32 = 15;
/// Longer lines of a tool's output are split.
const MAX_LINE_BYTES: u64 = 1024;

/// One run of ffmpeg or ffprobe.
pub(super) struct Tool {
    name: &'static str,
    command: Command,
}

impl Tool {
    pub fn ffprobe(input: &Path) -> Self {
        Self::new("ffprobe", &[], input)
    }

    /// Outputs are named relative to `folder`, so that no character in its path means anything to ffmpeg.
    pub fn ffmpeg(input_options: &[&str], input: &Path, folder: &Path) -> Self {
        let mut tool = Self::new("ffmpeg", &[&["-nostdin", "-nostats"], input_options].concat(), input);
        tool.command.current_dir(folder);
        tool
    }

    fn new(name: &'static str, input_options: &[&str], input: &Path) -> Self {
        let mut url = OsString::from("file:");
        url.push(input);
        let mut command = Command::new(name);
        command.args(["-v", "error", "-protocol_whitelist", "file", "-format_whitelist", SELF_CONTAINED_FORMATS]);
        command.args(input_options).arg("-i").arg(url);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
        Self { name, command }
    }

    /// Adds arguments that are separated by spaces and hold none.
    pub fn args(&mut self, words: &str) -> &mut Self {
        self.command.args(words.split_whitespace());
        self
    }

    /// Gives each line of output to `on_line`. If the tool fails, its last complaint goes to `failure`.
    pub async fn run(&mut self, on_line: impl FnMut(&str), failure: fn(String) -> Error) -> Result<()> {
        tracing::debug!(command = ?self.command.as_std(), "running");
        let mut child = self.command.spawn().map_err(|cause| Error::NoTool { tool: self.name, cause })?;
        if let Some(pid) = child.id().and_then(|id| Pid::from_raw(id.try_into().ok()?)) {
            // This fails only if the priority is lower already, or the tool has ended.
            let _ = setpriority_process(Some(pid), NICENESS);
        }
        let mut complaint = None;
        let on_complaint = |line: &str| {
            tracing::debug!("{}: {line}", self.name);
            if !line.is_empty() && !line.starts_with("Last message repeated") {
                complaint = Some(line.rsplit(": ").next().unwrap_or(line).to_owned());
            }
        };
        tokio::join!(each_line(child.stdout.take(), on_line), each_line(child.stderr.take(), on_complaint));
        let status = child.wait().await.map_err(Error::System)?;
        if status.success() { Ok(()) } else { Err(failure(complaint.unwrap_or_else(|| status.to_string()))) }
    }
}

async fn each_line(pipe: Option<impl AsyncRead + Unpin>, mut on_line: impl FnMut(&str)) {
    let Some(mut pipe) = pipe.map(BufReader::new) else { return };
    let mut line = Vec::new();
    while (&mut pipe).take(MAX_LINE_BYTES).read_until(b'\n', &mut line).await.is_ok_and(|read| read > 0) {
        on_line(String::from_utf8_lossy(&line).trim());
        line.clear();
    }
}
