//! The command line. `docs/commands.md` is its manual.

mod policy;
mod prepare;
mod serve;
mod sockets;
mod store;

use std::pin::pin;

use clap::{Parser, Subcommand};
use tokio::signal::unix::{SignalKind, signal};

use crate::{Error, Result};

/// Streams video files adaptively to browsers.
#[derive(Parser)]
#[command(name = "weir", version)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log in detail, including what ffmpeg is told and says
    #[arg(short, long, global = true)]
    pub verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Prepare files and serve them, printing the link to open
    Serve(serve::Options),
    /// Encode files ahead of time and exit
    Prepare(prepare::Options),
    /// Show the store's space, or reclaim it
    Store(store::Options),
}

impl Cli {
    /// Runs the command until it ends, or until Ctrl-C or SIGTERM drops it, and with it any ffmpeg and draft.
    pub async fn run(self) -> Result<()> {
        let mut interrupt = signal(SignalKind::interrupt()).map_err(Error::System)?;
        let mut terminate = signal(SignalKind::terminate()).map_err(Error::System)?;
        let stop = async {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
        };
        match self.command {
            Command::Serve(options) => serve::run(options, pin!(stop)).await,
            Command::Prepare(options) => unless(stop, prepare::run(options)).await.unwrap_or(Err(Error::Interrupted)),
            Command::Store(options) => unless(stop, store::run(options)).await.unwrap_or(Err(Error::Interrupted)),
        }
    }
}

/// The outcome of `work`, unless `stop` comes first.
async fn unless<T>(stop: impl Future<Output = ()>, work: impl Future<Output = T>) -> Option<T> {
    tokio::select! {
        // Ctrl-C reaches ffmpeg too, whose end must not be reported as a failure.
        biased;
        () = stop => None,
        outcome = work => Some(outcome),
    }
}
