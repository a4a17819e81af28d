//! The papers' experiments, on the real Sender and Receiver. `docs/benchmarks/papers.md` discusses the results.
//!
//! Each module gives its scenarios, which the tests also run, and a report that sets the paper's figure beside ours.

pub mod cen;
pub mod khan;
mod models;
pub mod tos;
pub mod tuan_park;

use weir_engine::{Config, Fec, RateControl, Throttle};
use weir_wire::{Loops, Profile};

use crate::report::Section;
use crate::{Outcome, Scenario, in_parallel};

/// One experiment.
#[derive(Clone, Copy, Debug)]
pub struct Experiment {
    /// Its name on the command line.
    pub name: &'static str,
    /// Runs each of its cases under this many seeds.
    pub run: fn(u64) -> Section,
}

/// Every experiment, in the order of the page.
pub const EXPERIMENTS: [Experiment; 16] = [
    Experiment { name: "pll", run: models::pll },
    Experiment { name: "flow-control", run: models::flow_control },
    Experiment { name: "smoothness", run: models::smoothness },
    Experiment { name: "scp-modem", run: cen::modem::report },
    Experiment { name: "sharing", run: cen::sharing::report },
    Experiment { name: "slow-decoder", run: cen::slow_decoder::report },
    Experiment { name: "drift", run: cen::drift::report },
    Experiment { name: "table-6-4", run: cen::table_6_4::report },
    Experiment { name: "interface-switch", run: cen::interface_switch::report },
    Experiment { name: "first-passage", run: models::first_passage },
    Experiment { name: "pid", run: tos::pid_report },
    Experiment { name: "mrac", run: tos::mrac_report },
    Experiment { name: "outages", run: khan::report },
    Experiment { name: "redundancy", run: tuan_park::redundancy_report },
    Experiment { name: "afec-shape", run: tuan_park::shape_report },
    Experiment { name: "afec-rtt", run: tuan_park::rtt_report },
];

/// The `paper` profile with one rate controller, and with no parity, throttling or resending.
pub fn published(rate_control: RateControl) -> Config {
    let loops = Loops { profile: Profile::Paper, ..Loops::default() };
    Config { loops, rate_control, fec: Fec::Off, throttle: Throttle::Off, resend: false, ..Config::default() }
}

/// The same without QoS feedback, so that nothing but the mechanism under test limits the stream.
pub fn isolated(rate_control: RateControl) -> Config {
    let mut config = published(rate_control);
    config.loops.qos = false;
    config
}

/// The same with resending, so that a viewer with a deep buffer never waits at a hole and always wants more.
pub fn greedy(rate_control: RateControl) -> Config {
    Config { resend: true, ..isolated(rate_control) }
}

/// [`greedy`], with the default profile's laws and constants.
pub fn tuned(rate_control: RateControl) -> Config {
    let mut config = greedy(rate_control);
    config.loops.profile = Profile::Default;
    config
}

/// What `measure` finds under each of the seeds from 1 to `seeds`, or under seed 1 alone.
fn each_seed<T: Send>(scenario: &Scenario, seeds: u64, measure: impl Fn(Outcome) -> T + Sync) -> Vec<T> {
    let seeds: Vec<u64> = (1..=seeds.max(1)).collect();
    in_parallel(&seeds, |seed| measure(scenario.clone().seed(*seed).run()))
}

fn runs(scenario: &Scenario, seeds: u64) -> Vec<Outcome> {
    each_seed(scenario, seeds, |outcome| outcome)
}
