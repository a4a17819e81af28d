//! Cen's table 6.4: what each loop adds on a modem that carries a fifth of the clip's rate.

use std::collections::BTreeSet;

use weir_engine::{Config, RateControl};
use weir_wire::FrameKind;

use super::{SMALL, notebook, ppp, testbed};
use crate::measure::smoothness;
use crate::papers::{published, runs};
use crate::report::{Cell, Chart, Section, Table};
use crate::{Outcome, Scenario};

const FRAMES: u32 = 9259;

/// The published loops, each on or off.
pub fn loops(scp: bool, qos: bool, sync: bool) -> Config {
    let mut config = published(if scp { RateControl::Scp } else { RateControl::Open });
    (config.loops.qos, config.loops.sync) = (qos, sync);
    config
}

/// The whole of the small clip.
pub fn scenario(config: Config) -> Scenario {
    testbed(ppp(), &[SMALL], f64::from(FRAMES) / 30.0).config(config).viewer(notebook())
}

/// The numbers of the frames that arrived whole and with their references, however late. The thesis's player showed
/// these, since it had been told to draw a late frame where it had no newer one. Weir's never does.
pub fn decodable(outcome: &Outcome) -> Vec<u32> {
    let mut has_references = false;
    let frames = outcome.viewers[0].sent.iter().filter(|frame| {
        let whole = frame.arrived.is_some() && (has_references || frame.kind == FrameKind::Key);
        has_references = if frame.kind == FrameKind::Disposable { has_references } else { whole };
        whole
    });
    let numbers: BTreeSet<u32> = frames.map(|frame| (frame.time.as_secs() * 30.0).round() as u32 + 1).collect();
    numbers.into_iter().collect()
}

pub(crate) fn report(seeds: u64) -> Section {
    let mut table = Table::new([
        "Loops",
        "Sent fps: thesis",
        "ours",
        "Shown fps: thesis",
        "ours",
        "S: thesis",
        "ours",
        "On time, fps",
    ]);
    let mut chart = Chart::new("Decodable frames a second", "place in the title, s");
    for (name, thesis, config) in [
        ("None", ["30.00", "0.41", "116"], loops(false, false, false)),
        ("QoS and sync", ["4.35", "2.36", "18.8"], loops(false, true, true)),
        ("SCP and sync", ["2.82", "2.81", "9.06"], loops(true, false, true)),
        ("All three", ["2.75", "2.75", "9.04"], loops(true, true, true)),
    ] {
        let runs = runs(&scenario(config), seeds);
        let ours = [
            Cell::over(&runs, 2, |run| {
                f64::from(run.whole().viewer(0).origin().status.frames_sent) / run.end.as_secs()
            }),
            Cell::over(&runs, 2, |run| decodable(run).len() as f64 / run.end.as_secs()),
            Cell::over(&runs, 1, |run| smoothness(decodable(run), FRAMES)),
        ];
        let pairs = thesis.into_iter().zip(ours).flat_map(|(thesis, ours)| [Cell::text(thesis), ours]);
        table.row(name, pairs.chain([Cell::over(&runs, 2, |run| run.whole().viewer(0).fps())]));
        let frames = decodable(&runs[0]);
        let in_ten_seconds = |part: u32| frames.iter().filter(|number| *number / 300 == part).count() as f64;
        chart =
            chart.line(name, (0..FRAMES / 300).map(|part| (f64::from(10 * part + 10), in_ten_seconds(part) / 10.0)));
    }
    let text = "A clip of 141 kbit/s at 30 fps on 28.8 kbit/s, behind a queue of 15 s. As in the thesis, late frames \
                count as shown, except in the last column.";
    Section::new("The three loops on a modem (Cen, table 6.4)", text, table).chart(chart)
}
