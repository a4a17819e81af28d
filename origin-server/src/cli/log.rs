//! The log, on standard error.

use clap::{Args, ValueEnum};
use tracing::Level;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

/// Libraries that complain at every attempt or unknown box, and whose failures Weir reports itself.
const SILENCED_TARGETS: [&str; 7] =
    ["async_nats", "dimpl", "is::", "mp4_atom", "mpeg2ts_reader", "srt_protocol", "str0m"];

#[derive(Args)]
pub(super) struct LogOptions {
    /// Log in detail, including what ffmpeg is told and says
    #[arg(short, long, global = true, help_heading = "All commands")]
    verbose: bool,
    /// Lines for people, or one JSON object a line
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t = Format::Text)]
    #[arg(global = true, help_heading = "All commands")]
    log_format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

impl LogOptions {
    pub fn start(&self) {
        let level = if self.verbose { Level::DEBUG } else { Level::INFO };
        // Libraries' details are noise, and may hold what must not be logged.
        let targets = Targets::new().with_default(Level::WARN).with_target(env!("CARGO_CRATE_NAME"), level);
        let log = tracing_subscriber::registry()
            .with(targets.with_targets(SILENCED_TARGETS.map(|name| (name, LevelFilter::OFF))));
        let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
        match self.log_format {
            Format::Text => log.with(lines.without_time()).init(),
            Format::Json => log.with(lines.json().flatten_event(true)).init(),
        }
    }
}
