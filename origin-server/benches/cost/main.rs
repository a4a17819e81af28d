//! What a viewer costs the origin, beside nginx. `docs/benchmarks/origin-cost.md` gives the method.
//!
//! The server runs on one core and the viewers on the others, over loopback. Linux only.

mod crowd;
mod load;
mod nginx;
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

use std::time::Duration;

use clap::{Parser, ValueEnum, value_parser};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use weir_wire::Bitrate;

use self::crowd::Link;
use self::load::Plan;
use self::process::Cores;

#[derive(Parser)]
struct Options {
    /// What to measure
    #[arg(value_enum, default_values = ["load", "live", "herd", "length"])]
    parts: Vec<Part>,
    /// The crowds to measure [default: 20,200,500,1000,2000 for load, 200,500 for live, 500 for herd]
    #[arg(long, value_delimiter = ',', value_parser = value_parser!(u16).range(1..=5000))]
    viewers: Vec<u16>,
    /// How long a crowd has to fill its buffers once all have joined, in seconds
    #[arg(long, default_value_t = 16, value_parser = value_parser!(u64).range(..=60))]
    settling: u64,
    /// How long it is then measured
    #[arg(long, default_value_t = 16, value_parser = value_parser!(u64).range(1..=60))]
    seconds: u64,
    /// Put each viewer behind a link of this many Mbit/s, 40 ms away
    #[arg(long, value_parser = value_parser!(u64).range(1..=1000))]
    link: Option<u64>,
    /// Make processor time short, with so many spinning processes on the origin's core
    #[arg(long, default_value_t = 0, value_parser = value_parser!(u8).range(..=16))]
    hogs: u8,
    /// Let the server use every core, beside the viewers
    #[arg(long)]
    all_cores: bool,
    /// How long the soak lasts
    #[arg(long, default_value_t = 30, value_parser = value_parser!(u64).range(1..=1440))]
    minutes: u64,
    /// Leave out nginx
    #[arg(long)]
    no_baseline: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, ValueEnum)]
enum Part {
    /// CPU and memory for each crowd on a stored title
    Load,
    /// The same on a live feed
    Live,
    /// A crowd is joined by as many again within a second
    Herd,
    /// Start and seek in a two-minute and a two-hour title
    Length,
    /// Memory and descriptors while 100 viewers join, seek and vanish
    Soak,
}

fn main() {
    let options = Options::parse();
    // Each viewer has a socket.
    let files = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files }).unwrap();
    let cores = &if options.all_cores { Cores::shared() } else { Cores::split() };
    let [settling, window] = [options.settling, options.seconds].map(Duration::from_secs);
    let link = options.link.map(|rate| Link { rate: Bitrate::kbps(1000 * rate), rtt: Duration::from_millis(40) });
    let plan = &Plan { cores, settling, window, link, hogs: options.hogs.into(), has_rival: !options.no_baseline };
    let asked: Vec<_> = options.viewers.iter().map(|&viewers| usize::from(viewers)).collect();
    let crowds = |usual| if asked.is_empty() { usual } else { &asked[..] };
    for part in &options.parts {
        match part {
            Part::Load => load::compare(crowds(&[20, 200, 500, 1000, 2000]), false, plan),
            Part::Live => load::compare(crowds(&[200, 500]), true, plan),
            Part::Herd => load::herd(crowds(&[500]), plan),
            Part::Length => start::compare_lengths(cores),
            Part::Soak => soak::run(options.minutes, cores),
        }
    }
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Runtime::new().unwrap()
}

fn print_heading(columns: &str) {
    println!("\n| {columns} |\n|{}", " --- |".repeat(columns.split('|').count()));
}
