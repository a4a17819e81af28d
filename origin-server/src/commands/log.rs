//! The log, on standard error.

use clap::{Args, ValueEnum};
use tracing::Level;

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
        let log = tracing_subscriber::fmt().with_writer(std::io::stderr).with_max_level(level).with_target(false);
        match self.log_format {
            Format::Text => log.without_time().init(),
            Format::Json => log.json().flatten_event(true).init(),
        }
    }
}
