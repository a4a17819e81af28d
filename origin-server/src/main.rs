//! The `weir` binary.

use std::process::ExitCode;

use weir::{Cli, Error};

fn main() -> ExitCode {
    let cli = Cli::load();
    cli.start_log();
    match tokio::runtime::Runtime::new().map_err(Error::System).and_then(|runtime| runtime.block_on(cli.run())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!("{error}");
            ExitCode::FAILURE
        }
    }
}
