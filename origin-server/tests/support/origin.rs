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
    // The default limit depends on how full this machine's disk is.
    command.env("WEIR_STORE_LIMIT", "1T");
    // The efficient ladders take several times as long as the rest, so only their own tests make them.
    command.env("WEIR_CODECS", "none");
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
        Self::start_as_given(command.args(["--listen", "127.0.0.1:0"]))
    }

    /// Starts a `command` that says where to listen, and waits for its link.
    pub fn start_as_given(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        command.stdout(Stdio::piped()).stderr(File::create(&log).unwrap());
        let mut child = command.spawn().unwrap();
        let link = BufReader::new(child.stdout.take().unwrap()).lines().next().and_then(Result::ok).unwrap_or_default();
        // With a public URL, only the log has the address.
        let said = fs::read_to_string(&log).unwrap();
        let logged = said.split_once("listening on ").and_then(|(_, rest)| rest.split(' ').next());
        let address = logged.or(link.split('/').nth(2)).filter(|_| !link.is_empty());
        let address = address.and_then(|address| address.parse().ok());
        let address = address.unwrap_or_else(|| panic!("it printed no link: {said}"));
        Self { child, link, address, log }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    pub fn get(&self, path: &str) -> Response<Vec<u8>> {
        self.get_with(path, &[])
    }

    pub fn get_with(&self, path: &str, headers: &[(&str, &str)]) -> Response<Vec<u8>> {
        let request =
            headers.iter().fold(ureq::get(self.url(path)), |request, &(name, value)| request.header(name, value));
        let request = request.config().http_status_as_error(false).proxy(None).build();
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
        // Tokio catches a task's panic, so nothing else may show it.
        let log = self.log();
        assert!(std::thread::panicking() || !log.contains(" panicked at "), "the origin panicked: {log}");
    }
}
