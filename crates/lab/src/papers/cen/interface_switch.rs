//! Cen 6.5.6: resetting the loops on a new network path lets them find a faster link at once.

use weir_engine::RateControl;
use weir_wire::{Instant, Span};

use super::{LARGE, SMALL, ethernet, notebook, ppp, testbed};
use crate::papers::{published, runs};
use crate::report::{Cell, Chart, Section, Table};
use crate::{Outcome, Scenario, Watching};

const TO_MODEM: Instant = Instant::secs(47.0);
const TO_ETHERNET: Instant = Instant::secs(107.0);

/// From Ethernet to the modem and back, at the thesis's frames 1400 and 3200.
pub fn scenario(meta_adaptation: bool) -> Scenario {
    let mut config = published(RateControl::Scp);
    config.loops.meta_adaptation = meta_adaptation;
    let moving =
        testbed(ethernet(), &[SMALL, LARGE], 300.0).switch_to(TO_MODEM, ppp()).switch_to(TO_ETHERNET, ethernet());
    moving.config(config).viewer(notebook())
}

/// From the return to Ethernet until the large picture is back; the rest of the run if it never is.
pub fn recovery(outcome: &Outcome) -> Span {
    time_to(LARGE.0, TO_ETHERNET, outcome)
}

fn time_to(height: u16, from: Instant, outcome: &Outcome) -> Span {
    let first = outcome.after(from).viewer(0).shown().iter().find(|shown| shown.lines == height);
    first.map_or(outcome.end, |shown| shown.at) - from
}

pub(crate) fn report(seeds: u64) -> Section {
    let mut table = Table::new([
        "Meta-adaptation",
        "Thesis: back to the large picture",
        "Ours, s",
        "Down to the small picture, s",
        "On the modem, fps",
    ]);
    let (mut fps, mut height) = (Chart::new("Frames shown a second", "seconds"), Chart::new("Lines", "seconds"));
    for (name, claim, meta_adaptation) in [("On", "much faster", true), ("Off", "120 s", false)] {
        let runs = runs(&scenario(meta_adaptation), seeds);
        let up = Cell::over(&runs, 1, |run| recovery(run).as_secs());
        let down = Cell::over(&runs, 1, |run| time_to(SMALL.0, TO_MODEM, run).as_secs());
        let slow = Cell::over(&runs, 1, |run| run.between(TO_MODEM, TO_ETHERNET).viewer(0).fps());
        table.row(name, [Cell::text(claim), up, down, slow]);
        let series =
            |figure: fn(Watching) -> f64| runs[0].whole().series(Span::secs(3.0), |part| figure(part.viewer(0)));
        fps = fps.line(name, series(|viewer| viewer.fps()));
        height = height.line(name, series(|viewer| viewer.mean_height()).into_iter().filter(|point| point.1 > 0.0));
    }
    let text =
        "Ethernet, the modem from 47 s, and Ethernet again from 107 s. The decoder manages 16 large frames a second.";
    Section::new("Switching interfaces (Cen 6.5.6)", text, table).chart(fps).chart(height)
}
