//! The command line. `docs/commands.md` is its manual.

mod policy;
mod prepare;
mod serve;
mod sockets;

use std::path::PathBuf;
use std::pin::pin;

use clap::{Args, Parser, Subcommand, value_parser};
use tokio::signal::unix::{SignalKind, signal};

use crate::encode::{MAX_LINES, MIN_LINES};
use crate::{Error, Result, Store};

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
}

#[derive(Args)]
struct StoreOptions {
    /// Where encoded titles are kept [default: weir in your cache folder]
    #[arg(long, value_name = "DIR")]
    store: Option<PathBuf>,
    /// The highest rung, by its short side
    #[arg(long, value_name = "N", default_value_t = MAX_LINES, value_parser = value_parser!(u16).range(i64::from(MIN_LINES)..))]
    max_lines: u16,
}

impl StoreOptions {
    fn open(&self) -> Result<Store> {
        Store::open(&self.store.clone().map_or_else(Store::default_root, Ok)?)
    }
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
