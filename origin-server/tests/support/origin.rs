//! The real binary as a child process.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use tempfile::NamedTempFile;
use ureq::http::Response;

/// `weir SUBCOMMAND --store STORE`.
pub fn weir(subcommand: &str, store: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_weir"));
    command.arg(subcommand).arg("--store").arg(store);
    command
}

/// A running `weir serve`, which is killed when dropped.
pub struct Origin {
    pub child: Child,
    /// The link that it printed.
    pub link: String,
    pub address: SocketAddr,
    log: NamedTempFile,
}

impl Origin {
    /// Starts `command` on a free loopback port, and waits for its link.
    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        command.args(["--listen", "127.0.0.1:0"]).stdout(Stdio::piped()).stderr(File::create(&log).unwrap());
        let mut child = command.spawn().unwrap();
        let link = BufReader::new(child.stdout.take().unwrap()).lines().next().and_then(Result::ok).unwrap_or_default();
        let address = link.split('/').nth(2).and_then(|address| address.parse().ok());
        let address = address.unwrap_or_else(|| panic!("it printed no link: {:?}", fs::read_to_string(&log)));
        Self { child, link, address, log }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    pub fn get(&self, path: &str) -> Response<Vec<u8>> {
        let request = ureq::get(self.url(path)).config().http_status_as_error(false).proxy(None).build();
        request.call().unwrap().map(|mut body| body.read_to_vec().unwrap())
    }

    pub fn text(&self, path: &str) -> String {
        String::from_utf8(self.get(path).into_body()).unwrap()
    }

    pub fn json(&self, path: &str) -> Value {
        serde_json::from_str(&self.text(path)).unwrap()
    }

    /// The value of one series in `/metrics`.
    pub fn metric(&self, series: &str) -> f64 {
        let metrics = self.text("/metrics");
        metrics.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok()).unwrap()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }
}

impl Drop for Origin {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
