//! The `weir` binary.

use std::process::ExitCode;

use tracing::Level;
use weir::{Cli, Error};

fn main() -> ExitCode {
    let cli = Cli::load();
    let level = if cli.verbose { Level::DEBUG } else { Level::INFO };
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_max_level(level)
        .with_target(false)
        .without_time()
        .init();
    match tokio::runtime::Runtime::new().map_err(Error::System).and_then(|runtime| runtime.block_on(cli.run())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!("{error}");
            ExitCode::FAILURE
        }
    }
}
