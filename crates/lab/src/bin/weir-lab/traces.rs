//! One run for each trace in a folder.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use weir_lab::report::{Cell, Chart, Section, Table};
use weir_lab::{Outcome, Trace, in_parallel};
use weir_wire::{Instant, Span};

use crate::file::ScenarioFile;
use crate::input::read_trace;

/// Switches count from here on: before, the player is still climbing.
const SETTLED: Instant = Instant::secs(10.0);
const COLUMNS: [(&str, usize); 8] = [
    ("Link, kbit/s", 0),
    ("Mean lines", 0),
    ("Frozen, s", 2),
    ("Sound gaps, s", 2),
    ("Frames a second", 1),
    ("First moving frame, s", 2),
    ("Switches a minute after 10 s", 1),
    ("Violations", 0),
];

fn figures(outcome: &Outcome) -> Option<[f64; COLUMNS.len()]> {
    let first_moving = outcome.viewers.first()?.first_moving_frame();
    let (viewer, settled) = (outcome.whole().viewer(0), outcome.after(SETTLED));
    Some([
        outcome.whole().capacity().as_bps() as f64 / 1e3,
        viewer.mean_height(),
        viewer.frozen().as_secs(),
        viewer.audio_gaps().as_secs(),
        viewer.fps(),
        first_moving.map_or(f64::INFINITY, Span::as_secs),
        settled.viewer(0).switches() as f64 * 60.0 / settled.length().as_secs().max(1.0),
        viewer.log.violations.len() as f64,
    ])
}

fn trace_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        entries.with_context(|| format!("cannot list {}. Give a folder of traces", folder.display()))?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")));
    paths.sort();
    ensure!(!paths.is_empty(), "{} holds no .json file. Give the folder that the traces are in", folder.display());
    Ok(paths)
}

pub fn read_all(folder: &Path) -> Result<Vec<Trace>> {
    trace_files(folder)?.iter().map(|path| read_trace(path)).collect()
}

pub fn run(folder: &Path, base: &ScenarioFile) -> Result<Section> {
    let paths = trace_files(folder)?;
    let scenarios = paths.iter().map(|path| base.build(Some(read_trace(path)?))).collect::<Result<Vec<_>>>()?;
    let rows: Option<Vec<_>> = in_parallel(&scenarios, |scenario| figures(&scenario.run())).into_iter().collect();
    let mut rows = rows.context("the scenario has flows but no viewer. Add a `[[viewer]]`")?;

    let mut table = Table::new(["Trace"].into_iter().chain(COLUMNS.map(|column| column.0)));
    for (path, row) in paths.iter().zip(&rows) {
        let cells = row.iter().zip(COLUMNS).map(|(value, (_, decimals))| Cell::number(*value, decimals));
        table.row(path.file_stem().unwrap_or_default().to_string_lossy(), cells);
    }
    table
        .row("Mean", COLUMNS.iter().enumerate().map(|(at, (_, decimals))| Cell::over(&rows, *decimals, |row| row[at])));

    rows.sort_by(|one, other| one[0].total_cmp(&other[0]));
    let by_rate = |at: usize| {
        Chart::new(COLUMNS[at].0, "the trace's mean rate, kbit/s").line("", rows.iter().map(|row| (row[0], row[at])))
    };
    let text = format!("The first viewer's figures on each of {} traces.", rows.len());
    Ok(Section::new(format!("Traces in {}", folder.display()), text, table).chart(by_rate(1)).chart(by_rate(2)))
}
