//! The `weir` binary.

use std::process::ExitCode;

use weir::Cli;

/// QUIC allocates for every few packets, on which the system's allocator spends a tenth of a busy origin's time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let cli = Cli::load();
    cli.start_log();
    match weir::runtime().and_then(|runtime| runtime.block_on(cli.run())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!("{error}");
            ExitCode::FAILURE
        }
    }
}
