//! Reports on the idealised models.

use super::{Cell, Chart, Section, Table};
use crate::theory::{BufferError, FlowControl, Passages, Pll, ThreeThresholds};

/// Changes of scene or rate in one simulation of the buffer.
const BUFFER_EVENTS: u32 = 200_000;

fn by_step<T>(steps: &[T], value: impl Fn(&T) -> f64) -> impl Iterator<Item = (f64, f64)> {
    steps.iter().zip(1..).map(move |(step, number)| (f64::from(number), value(step)))
}

/// A phase-lock loop behind a reference with these speeds, with its two guards if there is a limit on the error.
pub fn pll(pll: Pll, speeds: &[f64], limit: Option<f64>) -> Section {
    let steps = pll.run(speeds.iter().copied());
    let mut table = Table::new(["Figure", "Value"]);
    table.row("Largest phase error", [Cell::number(steps.iter().map(|s| s.error.abs()).fold(0.0, f64::max), 3)]);
    table.row("Last phase error", steps.last().map(|step| Cell::number(step.error, 3)));
    if let Some(limit) = limit {
        let peak = pll.peak_error(speeds.len());
        let fires = |at: Option<usize>| [at.map_or(Cell::text("never"), |at| Cell::number((at + 1) as f64, 0))];
        table.row("Input guard fires at step", fires(speeds.iter().position(|speed| peak * speed.abs() > limit)));
        table.row("Performance guard fires at step", fires(steps.iter().position(|step| step.error.abs() > limit)));
    }
    let Pll { delay, lowpass, gain, compensation } = pll;
    let text = format!("Delay {delay}, lowpass {lowpass}, gain {gain}, compensation {compensation}.");
    let speeds = Chart::new("Clock speed", "step").line("reference", by_step(&steps, |step| step.reference));
    Section::new("Phase-lock loop", text, table)
        .chart(Chart::new("Phase error", "step").line("error", by_step(&steps, |step| step.error)))
        .chart(speeds.line("local", by_step(&steps, |step| step.local)))
}

/// Flow control over a pipeline with these bandwidths.
pub fn flow_control(control: FlowControl, bandwidths: &[f64]) -> Section {
    let steps = control.run(bandwidths.iter().copied());
    let [bandwidth, received, dropped] = steps.iter().fold([0.0; 3], |[bandwidth, received, dropped], step| {
        [bandwidth + step.bandwidth, received + step.received, dropped + step.dropped]
    });
    let percent = |part: f64, whole: f64| [Cell::number(100.0 * part / whole.max(f64::MIN_POSITIVE), 1)];
    let mut table = Table::new(["Figure", "Value"]);
    table.row("Bandwidth used, %", percent(received, bandwidth));
    table.row("Dropped, %", percent(dropped, received + dropped));
    let FlowControl { delay, lowpass, increment } = control;
    let chart = Chart::new("Rate", "step")
        .line("bandwidth", by_step(&steps, |step| step.bandwidth))
        .line("sent", by_step(&steps, |step| step.sent))
        .line("received", by_step(&steps, |step| step.received));
    Section::new("Flow control", format!("Delay {delay}, lowpass {lowpass}, increment {increment}."), table)
        .chart(chart)
}

/// The mean stays of buffers that differ in size, exactly and by `seeds` simulations each.
pub fn first_passage(buffers: &[ThreeThresholds], seeds: u64) -> Result<Section, BufferError> {
    const FIGURES: [fn(&Passages) -> f64; 4] =
        [|p| p.medium_share, |p| p.medium.as_secs(), |p| p.low.as_secs(), |p| p.high.as_secs()];
    let megabits = |model: &ThreeThresholds| model.buffer_bytes as f64 / 125_000.0;
    let mut table = Table::new([
        "Buffer",
        "Share of time at the medium rate",
        "Stay at medium, s",
        "Stay at low, s",
        "Stay at high, s",
    ]);
    for model in buffers {
        let exact = model.solve()?;
        let runs = (1..=seeds).map(|seed| model.simulate(BUFFER_EVENTS, seed)).collect::<Result<Vec<_>, _>>()?;
        for (how, runs) in [("exact", vec![exact]), ("simulated", runs)] {
            let cells = FIGURES.iter().zip([3, 2, 2, 2]).map(|(figure, decimals)| Cell::over(&runs, decimals, figure));
            table.row(format!("{} Mbit, {how}", megabits(model)), cells);
        }
    }
    let mut chart = Chart::new("Mean stay at each rate, s", "buffer, Mbit");
    if let Some(largest) = buffers.iter().max_by_key(|model| model.buffer_bytes) {
        let sizes = (1..=40).map(|part| ThreeThresholds { buffer_bytes: largest.buffer_bytes / 40 * part, ..*largest });
        for (name, figure) in ["medium", "low", "high"].into_iter().zip(&FIGURES[1..]) {
            let points = sizes.clone().filter_map(|model| Some((megabits(&model), figure(&model.solve().ok()?))));
            chart = chart.line(name, points);
        }
    }
    let text = "A two-state video drains the buffer, which is filled at a low, a medium or a high rate.";
    Ok(Section::new("First passage in a three-threshold buffer", text, table).chart(chart))
}
