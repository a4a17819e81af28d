//! What a viewer costs the origin, beside a bare wtransport sender. `docs/benchmarks/origin-cost.md` gives the method.
//!
//! The server runs on one core and the viewers on the others, over loopback. Linux only.

mod bare;
mod crowd;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/support/origin.rs"]
mod origin;
mod process;
mod soak;
mod start;
mod titles;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/support/viewer.rs"]
mod viewer;

use std::path::PathBuf;
use std::time::Duration;

use clap::{Parser, ValueEnum, value_parser};

use self::crowd::{Cost, Plan};
use self::process::Cores;

const COLUMNS: [&str; 11] = [
    "Server",
    "Viewers",
    "Mbit/s each",
    "Playing",
    "On time",
    "Top rung",
    "Core",
    "ns a byte",
    "× bare",
    "Memory, MB",
    "Viewers' cores",
];

#[derive(Parser)]
struct Options {
    /// What to measure
    #[arg(value_enum, default_values = ["load", "length"])]
    parts: Vec<Part>,
    /// The crowds to measure
    #[arg(long, value_delimiter = ',', default_value = "20,100,200", value_parser = value_parser!(u32).range(1..=1000))]
    viewers: Vec<u32>,
    /// How long each has to join and fill its buffers, in seconds
    #[arg(long, default_value_t = 50, value_parser = value_parser!(u64).range(2..=100))]
    settling: u64,
    /// How long each is then measured
    #[arg(long, default_value_t = 10, value_parser = value_parser!(u64).range(1..=30))]
    seconds: u64,
    /// How long the soak lasts
    #[arg(long, default_value_t = 30, value_parser = value_parser!(u64).range(1..=1440))]
    minutes: u64,
    /// Leave out the bare sender
    #[arg(long)]
    no_baseline: bool,
    /// Be the bare sender of this trace
    #[arg(long, hide = true)]
    replay: Option<PathBuf>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, PartialEq, ValueEnum)]
enum Part {
    /// CPU and memory for each crowd
    Load,
    /// Start and seek in a two-minute and a two-hour title
    Length,
    /// Memory and descriptors while 100 viewers join, seek and vanish
    Soak,
}

fn main() {
    let options = Options::parse();
    if let Some(trace) = &options.replay {
        return runtime().block_on(bare::serve(trace));
    }
    let cores = Cores::split();
    if options.parts.contains(&Part::Load) {
        load(&options, &cores);
    }
    if options.parts.contains(&Part::Length) {
        start::compare_lengths(&cores);
    }
    if options.parts.contains(&Part::Soak) {
        soak::run(options.minutes, &cores);
    }
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Runtime::new().unwrap()
}

fn load(options: &Options, cores: &Cores) {
    let title = titles::footage();
    println!(
        "| {} |
|{}",
        COLUMNS.join(" | "),
        " --- |".repeat(COLUMNS.len())
    );
    let [settling, window] = [options.settling, options.seconds].map(Duration::from_secs);
    for &viewers in &options.viewers {
        let plan = Plan { viewers: viewers as usize, settling, window };
        let (weir, playback, traces) = crowd::measure(&title, plan, cores);
        let bare = (!options.no_baseline).then(|| bare::measure(&traces, plan, cores));
        let ratio =
            bare.as_ref().map_or(String::new(), |bare| format!("{:.2}", weir.nanos_a_byte() / bare.nanos_a_byte()));
        let quality =
            format!("{} | {:.2}% | {:.1}%", playback.playing, 100.0 * playback.on_time, 100.0 * playback.top_rung);
        print_row("Weir", plan, &weir, &quality, &ratio);
        if let Some(bare) = bare {
            print_row("bare", plan, &bare, "| |", "");
        }
    }
}

fn print_row(server: &str, plan: Plan, cost: &Cost, quality: &str, ratio: &str) {
    let seconds = plan.window.as_secs_f64();
    println!(
        "| {server} | {} | {:.2} | {quality} | {:.1}% | {:.1} | {ratio} | {:.1} | {:.0}% |",
        plan.viewers,
        cost.bytes as f64 * 8e-6 / seconds / plan.viewers as f64,
        100.0 * cost.cpu.as_secs_f64() / seconds,
        cost.nanos_a_byte(),
        cost.memory as f64 / 1e6,
        100.0 * cost.viewers_cpu.as_secs_f64() / seconds,
    );
}
