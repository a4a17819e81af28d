//! Cen 6.5.3: synchronization feedback makes up for an origin whose clock is 0.4% slow.

use weir_engine::RateControl;
use weir_wire::{Instant, Span};

use super::{SMALL, ethernet, notebook, testbed};
use crate::papers::{published, runs};
use crate::report::{Cell, Chart, Section, Table};
use crate::units::InMillis;
use crate::{Outcome, Period, Scenario};

/// The small clip for five minutes.
pub fn scenario(sync: bool) -> Scenario {
    let mut config = published(RateControl::Scp);
    config.loops.sync = sync;
    // Frames leave in runs of 100 ms, and samples at that interval would beat against them.
    testbed(ethernet(), &[SMALL], 300.0)
        .sample_every(Span::millis(37))
        .config(config)
        .viewer(notebook().drift_ppm(4000.0))
}

pub(crate) fn report(seeds: u64) -> Section {
    let mut table =
        Table::new(["Synchronization", "Thesis", "Shown, fps", "Empty after, s", "Buffered in the last minute, ms"]);
    let mut chart = Chart::new("Buffered, ms", "seconds");
    for (name, claim, sync) in [("Off", "empty after about 50 s", false), ("On", "stays near 130 ms", true)] {
        let runs = runs(&scenario(sync), seeds);
        let buffered = |part: Period| part.viewer(0).mean_buffered().in_millis();
        let fps = Cell::over(&runs, 1, |run| run.whole().viewer(0).fps());
        let empty = |run: &Outcome| {
            let dry =
                run.after(Instant::secs(1.0)).viewer(0).samples().iter().find(|s| s.receiver.buffered == Span::ZERO);
            dry.map_or(f64::INFINITY, |sample| sample.at.as_secs())
        };
        let empty = Cell::over(&runs, 0, empty);
        let last = Cell::over(&runs, 0, |run| buffered(run.after(run.end - Span::secs(60.0))));
        table.row(name, [Cell::text(claim), fps, empty, last]);
        chart = chart.line(name, runs[0].whole().series(Span::secs(2.0), buffered));
    }
    Section::new("Clock drift (Cen 6.5.3)", "The player's clock runs 0.4% faster than the origin's.", table)
        .chart(chart)
}
