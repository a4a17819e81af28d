//! Cen 6.5.3: QoS feedback stops the origin sending frames that the decoder has no time for.

use weir_engine::{Config, RateControl};
use weir_wire::{Instant, Speed};

use super::{LARGE, ethernet, notebook, testbed};
use crate::measure::Spread;
use crate::papers::{each_seed, isolated, published};
use crate::report::{Cell, Chart, Section, Table};
use crate::{Action, Scenario};

/// The large clip for five minutes, at a speed that asks the notebook for `fps` frames a second.
pub fn scenario(config: Config, fps: f64) -> Scenario {
    let viewer = notebook().at(Instant::ZERO, Action::Speed(Speed::times(fps / 30.0)));
    testbed(ethernet(), &[LARGE], 300.0).config(config).viewer(viewer)
}

pub(crate) fn report(seeds: u64) -> Section {
    let mut table = Table::new(["At 50 fps", "Thesis: wasted", "Wasted, %", "Shown, fps", "Smoothness S"]);
    let mut chart = Chart::new("Frames wasted, %", "playing speed, fps");
    for (name, claim, config) in [
        ("No QoS feedback", "over 73%", isolated(RateControl::Scp)),
        ("QoS feedback", "under 10%", published(RateControl::Scp)),
        ("Weir's defaults", "", Config::default()),
    ] {
        let speeds = [10.0, 15.0, 20.0, 30.0, 40.0, 50.0].map(|fps| {
            let runs = each_seed(&scenario(config.clone(), fps), seeds, |run| {
                let viewer = run.whole().viewer(0);
                [100.0 * viewer.wasted(), viewer.fps(), viewer.smoothness()]
            });
            (fps, runs)
        });
        let [.., (_, fastest)] = &speeds;
        table.row(name, [Cell::text(claim)].into_iter().chain((0..3).map(|at| Cell::over(fastest, 1, |run| run[at]))));
        chart =
            chart.line(name, speeds.iter().map(|(fps, runs)| (*fps, Spread::of(runs.iter().map(|run| run[0])).mean)));
    }
    let text = "A decoder that manages 16 fps, on a 10 Mbit/s link, at playing speeds from 10 to 50 fps.";
    Section::new("An overloaded decoder (Cen 6.5.3)", text, table).chart(chart)
}
