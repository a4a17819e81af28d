//! The command line.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand};
use weir_lab::papers::EXPERIMENTS;
use weir_lab::theory::ThreeThresholds;

use crate::file::quantity::{Count, CountOrZero, Kbps, Length, Level, Megabits, Share, Steps};

/// Runs Weir's real Sender and Receiver in virtual time, over a modelled link.
#[derive(Parser)]
#[command(name = "weir-lab", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Where report.html and report.json go
    #[arg(long, global = true, value_name = "DIR", default_value = "target/lab")]
    pub out: PathBuf,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a scenario file
    Run {
        /// A TOML file; see crates/lab/scenarios
        scenario: PathBuf,
        /// Run under this many seeds, in place of the file's `seeds`
        #[arg(long)]
        seeds: Option<Count>,
        /// Also print both ends' state for each viewer, at this interval
        #[arg(long, value_name = "SECONDS")]
        dump: Option<Length>,
    },
    /// Run every trace in a folder
    Traces {
        /// A folder of JSON traces
        folder: PathBuf,
        /// A scenario that gives everything but the link's rate and round trip
        #[arg(long)]
        scenario: Option<PathBuf>,
        /// How long each runs [default: the scenario's, or 45]
        #[arg(long)]
        seconds: Option<Length>,
    },
    /// Compare Weir with BOLA over whole sessions, on every trace in a folder
    Sessions {
        /// A folder of JSON traces
        folder: PathBuf,
        /// How long each runs
        #[arg(long, default_value = "300")]
        seconds: Length,
        /// Only every second trace in order of name, from the first or the second on
        #[arg(long, value_parser = clap::value_parser!(u8).range(1..=2))]
        half: Option<u8>,
        /// Play the sizes of this real clip, and score its VMAF: a clips-NAME.json of `scripts/bench quality`. Repeat it
        /// for clips in turn
        #[arg(long = "clip", value_name = "FILE")]
        clips: Vec<PathBuf>,
        /// Which of the clips' ladders
        #[arg(long, default_value = "quick", requires = "clips")]
        ladder: String,
    },
    /// Repeat the papers' experiments
    Papers {
        /// Which ones [default: all]
        #[arg(value_parser = PossibleValuesParser::new(EXPERIMENTS.iter().map(|experiment| experiment.name)))]
        names: Vec<String>,
        /// Runs of each case
        #[arg(long, default_value = "5")]
        seeds: Count,
        /// Also refresh the tables and plots of this Markdown page, such as docs/benchmarks/papers.md
        #[arg(long, value_name = "PAGE")]
        update: Option<PathBuf>,
    },
    /// Run the default profile with and without each of its guards
    Guards {
        /// Runs of each case
        #[arg(long, default_value = "5")]
        seeds: Count,
        /// A folder of JSON traces, for the guards that are judged on recorded links
        #[arg(long, value_name = "DIR")]
        traces: Option<PathBuf>,
        /// Also refresh the table of this Markdown page, such as docs/benchmarks/lab-results.md
        #[arg(long, value_name = "PAGE")]
        update: Option<PathBuf>,
    },
    /// Simulate a phase-lock loop
    Pll {
        #[command(flatten)]
        shape: LoopShape,
        /// The loop's gain
        #[arg(long, default_value = "1")]
        gain: Level,
        /// The gain of the integrator that removes the residual error
        #[arg(long, default_value = "0")]
        compensation: Share,
        /// The reference clock's speeds, each for an equal share of the steps
        #[arg(long, value_delimiter = ',', default_value = "1")]
        speeds: Vec<Level>,
        /// The phase error at which the guards fire
        #[arg(long)]
        limit: Option<Level>,
    },
    /// Simulate flow control over an ideal pipeline
    FlowControl {
        #[command(flatten)]
        shape: LoopShape,
        /// How much more than arrives is sent
        #[arg(long, default_value = "1")]
        increment: Level,
        /// The pipeline's bandwidths, each for an equal share of the steps
        #[arg(long, value_delimiter = ',', default_value = "30,40,30")]
        bandwidths: Vec<Level>,
    },
    /// Calculate how long a three-threshold buffer stays at each rate
    FirstPassage(Buffers),
}

#[derive(Args)]
pub struct LoopShape {
    /// Steps of delay in the loop
    #[arg(long, default_value = "0")]
    pub delay: CountOrZero,
    /// The lowpass filter's weight for each new sample; 1 is no filter
    #[arg(long, default_value = "1")]
    pub lowpass: Share,
    /// How many steps to run
    #[arg(long, default_value = "300")]
    steps: Steps,
}

impl LoopShape {
    /// A value for each step.
    pub fn schedule(&self, levels: &[Level]) -> Vec<f64> {
        let steps = self.steps.0 as usize;
        (0..steps).filter_map(|step| Some(levels.get(step * levels.len() / steps)?.0)).collect()
    }
}

#[derive(Args)]
pub struct Buffers {
    /// The buffer sizes to compare
    #[arg(long, value_delimiter = ',', default_value = "1,5,10")]
    buffer_mbit: Vec<Megabits>,
    /// The low threshold, as a share of the buffer
    #[arg(long, default_value = "0.1")]
    low_threshold: Share,
    /// The medium threshold
    #[arg(long, default_value = "0.5")]
    medium_threshold: Share,
    /// The high threshold
    #[arg(long, default_value = "0.9")]
    high_threshold: Share,
    /// The video's rate in calm scenes
    #[arg(long, default_value = "700")]
    calm_kbps: Kbps,
    /// Their mean length
    #[arg(long, default_value = "5")]
    calm_seconds: Length,
    /// The video's rate in busy scenes
    #[arg(long, default_value = "1300")]
    busy_kbps: Kbps,
    /// Their mean length
    #[arg(long, default_value = "5")]
    busy_seconds: Length,
    /// The rate that empties the buffer
    #[arg(long, default_value = "500")]
    low_kbps: Kbps,
    /// The rate that fills it
    #[arg(long, default_value = "1500")]
    high_kbps: Kbps,
    /// Simulations to check each result by
    #[arg(long, default_value = "5")]
    pub seeds: Count,
}

impl Buffers {
    pub fn models(&self) -> Vec<ThreeThresholds> {
        let model = |size: &Megabits| ThreeThresholds {
            buffer_bytes: (size.0 * 125_000.0) as usize,
            thresholds: [self.low_threshold.0, self.medium_threshold.0, self.high_threshold.0],
            calm: (self.calm_kbps.rate(), self.calm_seconds.span()),
            busy: (self.busy_kbps.rate(), self.busy_seconds.span()),
            low_rate: self.low_kbps.rate(),
            high_rate: self.high_kbps.rate(),
        };
        self.buffer_mbit.iter().map(model).collect()
    }
}
