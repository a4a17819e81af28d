//! The command line. `docs/using/commands.md` is its manual.

mod doctor;
mod log;
mod player;
mod policy;
mod prepare;
mod quantity;
mod recipe;
mod serve;
mod sockets;
mod store;
mod token;

use std::env;
use std::io::Write;
use std::path::PathBuf;
use std::pin::pin;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use tokio::signal::unix::{SignalKind, signal};

use crate::config::sources;
use crate::{Error, Result};

const SETTINGS: &str = "Every flag can also be set in the environment, as WEIR_MAX_VIEWERS=500, or in the --config \
                        file, as max-viewers = 500.";

/// Streams video files adaptively to browsers.
#[derive(Parser)]
#[command(name = "weir", version, after_help = SETTINGS)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// A TOML file that sets flags by their names. The command line and the environment override it
    #[arg(long, value_name = "FILE", global = true, help_heading = "All commands")]
    config: Option<PathBuf>,
    #[command(flatten)]
    log: log::LogOptions,
}

#[derive(Subcommand)]
enum Command {
    /// Prepare files and serve them, printing the link to open
    Serve(Box<serve::Options>),
    /// Encode files ahead of time and exit
    Prepare(prepare::Options),
    /// Show the store's space, or reclaim it
    Store(store::Options),
    /// Print a signed token, to add to a link as ?token=
    Token(token::Options),
    /// Check what `serve` needs with the same flags, and say how to mend it
    Doctor(Box<serve::Options>),
    /// Write the player as an npm package, for a site that bundles its scripts
    Player(player::Options),
    /// Print a shell's script for completing these commands
    Completions {
        /// The shell that will read it
        shell: Shell,
    },
}

impl Cli {
    /// Reads the command line, the environment and the `--config` file. At a fault it says so, and exits with 2.
    pub fn load() -> Self {
        match sources::complete(Self::command(), env::args_os().collect(), &env::vars_os().collect()) {
            Ok(words) => Self::parse_from(words),
            Err(fault) => clap::Error::raw(ErrorKind::InvalidValue, fault + "\n").exit(),
        }
    }

    /// Sends the log to standard error, as the flags say.
    pub fn start_log(&self) {
        self.log.start();
    }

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
            Command::Serve(options) => serve::run(*options, pin!(stop)).await,
            Command::Prepare(options) => unless(stop, prepare::run(options)).await.unwrap_or(Err(Error::Interrupted)),
            Command::Store(options) => unless(stop, store::run(options)).await.unwrap_or(Err(Error::Interrupted)),
            Command::Token(options) => token::run(options),
            Command::Doctor(options) => unless(stop, doctor::run(*options)).await.unwrap_or(Err(Error::Interrupted)),
            Command::Player(options) => player::run(options),
            Command::Completions { shell } => print_completions(shell),
        }
    }
}

fn print_completions(shell: Shell) -> Result<()> {
    // Written here, since the generator panics at a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "weir", &mut script);
    std::io::stdout().write_all(&script).map_err(Error::System)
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
