//! The flags that limit connections.

use std::time::Duration;

use clap::{Args, value_parser};

/// Each thread has its own share of the 2²⁴ connection ids, which must be ample for its viewers.
const MAX_THREADS: u8 = 64;

#[derive(Args, Clone)]
#[command(next_help_heading = "Connections")]
pub(crate) struct ConnectionLimits {
    /// The most connections from one IPv4 address or IPv6 /64 [default: 200, and no limit for loopback]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub max_per_address: Option<u32>,
    /// The most HTTP connections at once, WebSockets aside; further ones wait
    #[arg(long, value_name = "N", default_value_t = 1024, value_parser = value_parser!(u16).range(1..))]
    pub max_http_connections: u16,
    /// The threads that serve WebTransport, each with a UDP socket of its own [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=i64::from(MAX_THREADS)))]
    session_threads: Option<u8>,
    /// How long a viewer may be silent before it is dropped. One that is paused still answers
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds_from::<2>)]
    pub idle_timeout: Duration,
    /// The longest that Ctrl-C or SIGTERM waits for viewers and downloads
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds_from::<0>)]
    pub drain_time: Duration,
}

impl ConnectionLimits {
    pub fn threads(&self) -> u8 {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        self.session_threads.unwrap_or(cores.min(MAX_THREADS.into()) as u8)
    }

    /// How often a silent viewer is asked for a sign of life.
    pub fn keep_alive(&self) -> Duration {
        self.idle_timeout / 6
    }
}

fn seconds_from<const LEAST: u64>(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (LEAST..=3600).contains(seconds));
    seconds.map(Duration::from_secs).ok_or_else(|| format!("give whole seconds, from {LEAST} to 3600"))
}
