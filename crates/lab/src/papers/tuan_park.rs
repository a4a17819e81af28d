//! Tuan and Park's experiments (V.C): parity beside self-similar traffic, with no resending and no rate control.

use weir_engine::{Config, Fec, RateControl};
use weir_wire::{Bitrate, Latency, Span};

use super::{each_seed, isolated};
use crate::measure::Spread;
use crate::report::{Cell, Chart, Section, Table};
use crate::{AckPolicy, CrossTraffic, Link, Media, Outcome, Scenario, Viewer};

/// Parity packets for each media packet, in the search for the peak.
const RATIOS: [f64; 7] = [0.0, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0];
/// The round trip where it is not what varies.
pub const RTT: Span = Span::millis(100);
/// The Pareto shape where it is not what varies.
pub const SHAPE: f64 = 1.35;
const POLICIES: [(&str, Fec); 3] = [("None", Fec::Fixed(0.0)), ("AFEC", Fec::Afec), ("AFEC-MT", Fec::AfecMt)];

/// The paper's 1.5 Mbit/s video beside its heaviest cross traffic. It gives neither its router's rate nor its queue:
/// with these, the hit rate without parity is about as poor as its 0.21.
pub fn scenario(fec: Fec, shape: f64, rtt: Span) -> Scenario {
    testbed(fec, Bitrate::kbps(10_000), CrossTraffic::pareto(Bitrate::kbps(6400), shape), rtt)
}

/// A path so narrow that the video with twice its size in parity does not fit, even alone.
pub fn narrow(fec: Fec) -> Scenario {
    testbed(fec, Bitrate::kbps(4000), CrossTraffic::pareto(Bitrate::kbps(2000), SHAPE), RTT)
}

fn testbed(fec: Fec, rate: Bitrate, traffic: CrossTraffic, rtt: Span) -> Scenario {
    let link = Link::new(rate, rtt).queue_bytes(8000);
    let video = Media::single(240, Bitrate::kbps(1500)).silent();
    Scenario::new(link)
        .line_rate(rate)
        .cross_traffic(traffic)
        .media(Media { gop_frames: 12, b_frames: 2, key_weight: 2.5, ..video })
        .config(Config { fec, ..isolated(RateControl::Open) })
        .acks(AckPolicy::every(2))
        .viewer(Viewer::default().latency(Latency::Low))
        .lasting(Span::secs(200.0))
}

/// What parity achieved in one run, and what it cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Recovery {
    /// The share of blocks that arrived whole or could be rebuilt.
    pub hit_rate: f64,
    /// Parity packets for each other packet.
    pub overhead: f64,
    /// The share of the stream's packets that were lost.
    pub loss: f64,
    /// The share of the title's frames that were shown, and so were whole and in time.
    pub timely: f64,
}

impl Recovery {
    /// Over a whole run.
    pub fn of(outcome: Outcome) -> Self {
        let viewer = outcome.whole().viewer(0);
        let origin = viewer.origin();
        let overhead = f64::from(origin.parity_sent) / f64::from(origin.packets_sent - origin.parity_sent).max(1.0);
        Self {
            hit_rate: origin.hit_rate,
            overhead,
            loss: viewer.loss(),
            timely: viewer.fps() / outcome.frame_rate.as_fps(),
        }
    }
}

fn mean(runs: &[Recovery], figure: fn(&Recovery) -> f64) -> f64 {
    Spread::of(runs.iter().map(figure)).mean
}

pub(super) fn redundancy_report(seeds: u64) -> Section {
    let mut table = Table::new([
        "Parity for each media packet",
        "10 Mbit/s: blocks recovered",
        "frames in time",
        "packets lost",
        "4 Mbit/s: blocks recovered",
        "frames in time",
        "packets lost",
    ]);
    let figures: [fn(&Recovery) -> f64; 3] = [|run| run.hit_rate, |run| run.timely, |run| run.loss];
    let cases = RATIOS.map(|ratio| {
        let paths = [scenario(Fec::Fixed(ratio), SHAPE, RTT), narrow(Fec::Fixed(ratio))];
        (ratio, paths.map(|path| each_seed(&path.lasting(Span::secs(40.0)), seeds, Recovery::of)))
    });
    for (ratio, paths) in &cases {
        table.row(ratio.to_string(), paths.iter().flat_map(|runs| figures.map(|figure| Cell::over(runs, 2, figure))));
    }
    let line = |path: usize| cases.iter().map(move |(ratio, paths)| (*ratio, mean(&paths[path], |run| run.timely)));
    let chart = Chart::new("Share of frames shown in time", "parity packets for each media packet");
    let text = "Fixed parity for a 1.5 Mbit/s video: beside 6.4 Mbit/s on 10 Mbit/s, and beside 2 Mbit/s on 4 Mbit/s.";
    Section::new("Recovery against redundancy (Tuan and Park V.C.1)", text, table)
        .chart(chart.line("10 Mbit/s", line(0)).line("4 Mbit/s", line(1)))
}

/// The three policies in each case, which is a value on the axis, the paper's figures and the scenario's conditions.
fn compare(axis: &str, cases: &[(f64, [&str; 2], f64, Span)], seeds: u64) -> (Table, Chart) {
    let mut table = Table::new([
        axis,
        "Paper: AFEC",
        "Paper: AFEC-MT",
        "None",
        "AFEC",
        "AFEC-MT",
        "AFEC-MT less AFEC",
        "Parity, %: AFEC",
        "AFEC-MT",
    ]);
    let mut lines = POLICIES.map(|_| Vec::new());
    for &(value, paper, shape, rtt) in cases {
        let runs = POLICIES.map(|(_, fec)| each_seed(&scenario(fec, shape, rtt), seeds, Recovery::of));
        let hits = runs.iter().map(|runs| Cell::over(runs, 3, |run| run.hit_rate));
        // The same seed gives the same traffic, so the pairs' differences are sharper than the means'.
        let gain = Cell::spread(runs[1].iter().zip(&runs[2]).map(|(afec, mt)| mt.hit_rate - afec.hit_rate), 3);
        let costs = runs[1..].iter().map(|runs| Cell::over(runs, 0, |run| 100.0 * run.overhead));
        table.row(value.to_string(), paper.map(Cell::text).into_iter().chain(hits).chain([gain]).chain(costs));
        for (line, runs) in lines.iter_mut().zip(&runs) {
            line.push((value, mean(runs, |run| run.hit_rate)));
        }
    }
    let named = POLICIES.into_iter().zip(lines);
    (
        table,
        named.fold(Chart::new("Hit rate, for a target of 0.92", axis), |chart, ((name, _), line)| {
            chart.line(name, line)
        }),
    )
}

pub(super) fn shape_report(seeds: u64) -> Section {
    let paper = [
        (1.05, ["0.764", "0.919"]),
        (1.35, ["0.831", "0.918"]),
        (1.65, ["0.882", "0.921"]),
        (1.95, ["0.920", "0.917"]),
    ];
    let (table, chart) = compare("Pareto shape", &paper.map(|(shape, figures)| (shape, figures, shape, RTT)), seeds);
    let text = "The hit rate of a 1.5 Mbit/s video beside 6.4 Mbit/s of on/off traffic on 10 Mbit/s, at 100 ms.";
    Section::new("AFEC and AFEC-MT by Pareto shape (Tuan and Park, table I)", text, table).chart(chart)
}

pub(super) fn rtt_report(seeds: u64) -> Section {
    let paper = [(20.0, ["", "a little higher"]), (200.0, ["", ""]), (600.0, ["falls", "holds"])];
    let cases = paper.map(|(millis, claim)| (millis, claim, 1.05, Span::secs(millis / 1e3)));
    let (table, chart) = compare("Round trip, ms", &cases, seeds);
    Section::new("AFEC and AFEC-MT by round trip (Tuan and Park V.C.3)", "The same, at shape 1.05.", table).chart(chart)
}
