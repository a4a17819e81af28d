//! The report on a scenario.

use weir_wire::{Instant, Span};

use super::{Cell, Chart, Table};
use crate::units::{InKbps, InMillis};
use crate::{Outcome, Period, Watching};

/// The most viewers that get lines in a chart.
const MAX_PLOTTED: usize = 6;
const POINTS: f64 = 240.0;

/// A name, the decimals to show, and how to measure.
type LinkFigure = (&'static str, usize, fn(Period) -> f64);
type ViewerFigure = (&'static str, usize, fn(Watching) -> f64);
type Course = (&'static str, fn(Watching) -> Option<f64>);

const LINK: [LinkFigure; 5] = [
    ("Link used, %", 1, |all| 100.0 * all.utilisation()),
    ("Queueing, median, ms", 0, |all| all.queueing(0.5).in_millis()),
    ("Queueing, 95th percentile, ms", 0, |all| all.queueing(0.95).in_millis()),
    ("Packets lost, %", 2, |all| 100.0 * all.loss()),
    ("Jain index", 3, |all| all.jain()),
];

const VIEWER: [ViewerFigure; 11] = [
    ("first moving frame, s", 2, |one| one.log.first_moving_frame().map_or(f64::INFINITY, Span::as_secs)),
    ("frozen, s", 2, |one| one.frozen().as_secs()),
    ("sound gaps, s", 2, |one| one.audio_gaps().as_secs()),
    ("frames a second", 1, |one| one.fps()),
    ("mean lines", 0, |one| one.mean_height()),
    ("switches", 1, |one| one.switches() as f64),
    ("frames sent", 0, |one| one.sent().len() as f64),
    ("frames wasted, %", 1, |one| 100.0 * one.wasted()),
    ("smoothness S", 2, |one| one.smoothness()),
    ("rate, kbit/s", 0, |one| one.rate().in_kbps()),
    ("violations", 0, |one| one.log.violations.len() as f64),
];

const LATENCIES: [(&str, f64); 2] = [("latency, median, ms", 0.5), ("latency, 95th percentile, ms", 0.95)];

const CHARTS: [Course; 6] = [
    ("Picture height, lines", |one| Some(one.mean_height()).filter(|height| *height > 0.0)),
    ("Frames shown a second", |one| Some(one.shown().len() as f64 / one.period().length().as_secs())),
    ("Buffered, s", |one| Some(one.samples().last()?.receiver.buffered.as_secs())),
    ("Congestion window, kB", |one| Some(one.samples().last()?.sender.as_ref()?.status.window as f64 / 1e3)),
    ("Packets lost, %", |one| Some(100.0 * one.loss())),
    ("Parity, % of media", |one| Some(f64::from(one.samples().last()?.sender.as_ref()?.status.redundancy) / 10.0)),
];

/// The figures of one scenario under several seeds, from `start` on. Each run is dropped once it is measured.
pub fn run_table(outcomes: impl IntoIterator<Item = Outcome>, start: Instant) -> Table {
    let mut rows: Vec<(String, usize, Vec<f64>)> = Vec::new();
    for outcome in outcomes {
        let all = outcome.after(start);
        let mut figures: Vec<_> = LINK.map(|(name, decimals, figure)| (name.to_owned(), decimals, figure(all))).into();
        for index in 0..outcome.viewers.len() {
            let name = |name| format!("Viewer {}: {name}", index + 1);
            figures.extend(VIEWER.map(|(what, decimals, figure)| (name(what), decimals, figure(all.viewer(index)))));
            if outcome.publisher.is_some() {
                let latencies = all.viewer(index).latencies();
                let quantile = |share: f64| {
                    latencies
                        .get((share * latencies.len() as f64) as usize)
                        .map_or(f64::INFINITY, |latency| latency.in_millis())
                };
                figures.extend(LATENCIES.map(|(what, share)| (name(what), 0, quantile(share))));
            }
        }
        let flows =
            (0..outcome.flows).map(|at| (format!("Flow {}: rate, kbit/s", at + 1), 0, all.flow_rate(at).in_kbps()));
        for (at, (name, decimals, value)) in figures.into_iter().chain(flows).enumerate() {
            match rows.get_mut(at) {
                Some(row) => row.2.push(value),
                None => rows.push((name, decimals, vec![value])),
            }
        }
    }
    let mut table = Table::new(["Figure", "Value"]);
    for (name, decimals, values) in rows {
        table.row(name, [Cell::spread(values, decimals)]);
    }
    table
}

/// The course of one run.
pub fn run_charts(outcome: &Outcome) -> Vec<Chart> {
    let all = outcome.whole();
    let step = Span::millis(500) * (all.length().as_secs() * 2.0 / POINTS).ceil();
    let viewers = || (0..outcome.viewers.len().min(MAX_PLOTTED)).map(|index| (index, format!("viewer {}", index + 1)));

    let mut rates = Chart::new("Rate, kbit/s", "seconds");
    for (index, name) in viewers() {
        rates = rates.line(name, all.series(step, |part| part.viewer(index).rate().in_kbps()));
    }
    for index in 0..outcome.flows.min(MAX_PLOTTED) {
        rates = rates.line(format!("flow {}", index + 1), all.series(step, |part| part.flow_rate(index).in_kbps()));
    }
    // Last, so that each viewer has the same colour in every chart.
    rates = rates.line("link", all.series(step, |part| part.capacity().in_kbps()));
    let queueing = Chart::new("Queueing, ms", "seconds")
        .line("median", all.series(step, |part| part.queueing(0.5).in_millis()))
        .line("most", all.series(step, |part| part.queueing(1.0).in_millis()));
    let per_viewer = CHARTS.iter().filter(|_| !outcome.viewers.is_empty()).map(|(title, figure)| {
        viewers().fold(Chart::new(*title, "seconds"), |chart, (index, name)| {
            chart.line(name, all.series(step, |part| figure(part.viewer(index)).unwrap_or(f64::NAN)))
        })
    });
    [rates, queueing].into_iter().chain(per_viewer).collect()
}
