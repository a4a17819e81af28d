//! Runs ffmpeg on a feed. Each output has a socket of its own, since a muxer holds one stream back for another.

use std::io;
use std::process::Stdio;
use std::sync::Arc;

use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};
use tokio::net::{UnixListener, UnixStream};
use tokio::process::{Child, ChildStdin, Command};

use super::{Failure, nut};

const MAX_LINE_BYTES: u64 = 4096;
/// Fewer, larger writes of raw pictures.
const WIDE_PIPE_BYTES: usize = 1 << 20;

pub(super) struct Process {
    name: &'static str,
    command: Command,
    sockets: Option<Arc<TempDir>>,
    outputs: usize,
}

/// The sockets' folder goes once ffmpeg has connected to them all.
pub(super) struct Output {
    listener: UnixListener,
    _folder: Arc<TempDir>,
}

pub(super) struct Running {
    pub child: Child,
}

impl Process {
    pub fn new(name: &'static str) -> Self {
        let mut command = Command::new(name);
        // In a group of its own, Ctrl-C reaches only the origin, which then ends it in order.
        command.args(["-v", "error"]).process_group(0).kill_on_drop(true);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        Self { name, command, sockets: None, outputs: 0 }
    }

    /// Adds arguments that are separated by spaces and hold none.
    pub fn args(&mut self, words: &str) -> &mut Self {
        self.command.args(words.split_whitespace());
        self
    }

    pub fn arg(&mut self, whole: &str) -> &mut Self {
        self.command.arg(whole);
        self
    }

    pub fn output(&mut self, options: &str) -> io::Result<Output> {
        let folder = match self.sockets.clone() {
            Some(folder) => folder,
            None => {
                let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
                let folder = tempfile::Builder::new().prefix("weir-").permissions(private).tempdir()?;
                self.sockets.insert(Arc::new(folder)).clone()
            }
        };
        let path = folder.path().join(self.outputs.to_string());
        self.outputs += 1;
        self.args(options).args(nut::MUXER).args("-flush_packets 1").arg(&format!("unix:{}", path.display()));
        Ok(Output { listener: UnixListener::bind(path)?, _folder: folder })
    }

    pub fn start(mut self) -> Result<(Running, ChildStdin), Failure> {
        let mut child = self.command.spawn().map_err(|cause| Failure::NoTool(self.name, cause))?;
        let input = child.stdin.take().ok_or(io::Error::from(io::ErrorKind::BrokenPipe))?;
        Ok((Running { child }, input))
    }
}

/// Where the system refuses, the pipe only stays narrow.
pub(super) fn widen(pipe: &ChildStdin) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(pipe, WIDE_PIPE_BYTES);
}

impl Output {
    pub async fn open(self) -> io::Result<nut::Reader<UnixStream>> {
        Ok(nut::Reader::new(self.listener.accept().await?.0))
    }
}

impl Running {
    /// Waits for the end. If the tool failed, its last complaint goes to `failure`.
    pub async fn finish(mut self, failure: impl FnOnce(String) -> Failure) -> Result<(), Failure> {
        let (mut complaint, mut line) = (None, Vec::new());
        if let Some(mut log) = self.child.stderr.take().map(BufReader::new) {
            while (&mut log).take(MAX_LINE_BYTES).read_until(b'\n', &mut line).await? > 0 {
                let text = String::from_utf8_lossy(&line);
                if !text.trim().is_empty() && !text.contains("Last message repeated") {
                    // What comes before the last colon may be a URL, with its password.
                    complaint = text.rsplit(": ").next().map(|cause| cause.trim().replace(char::is_control, " "));
                }
                line.clear();
            }
        }
        let status = self.child.wait().await?;
        if status.success() { Ok(()) } else { Err(failure(complaint.unwrap_or_else(|| status.to_string()))) }
    }
}
