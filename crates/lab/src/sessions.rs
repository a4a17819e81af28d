//! Whole sessions on recorded links: Weir beside BOLA.

use weir_wire::Span;

use crate::report::{Cell, Section, Table};
use crate::{Footage, Link, Loss, Media, Scenario, SegmentPlayer, Shown, Trace, Viewer, Watching, in_parallel};

const MAX_HEIGHT: u16 = 720;
/// Each trace's title begins this many seconds further into the footage.
const FOOTAGE_STRIDE: usize = 7;

type Player = (&'static str, fn(Link) -> Scenario);
/// A measure's name, its decimals, and how to take it.
type Figure = (&'static str, usize, fn(Watching) -> f64);

const PLAYERS: [Player; 7] = [
    ("Weir", Scenario::new),
    ("Weir, with 20% of feedback lost", |link| Scenario::new(link.feedback_loss(Loss::random(0.2)))),
    ("Weir, saving data", |link| Scenario::new(link).viewer(Viewer::default().saving_data())),
    ("Weir's origin, for version 1", |link| Scenario::new(link).viewer(Viewer::default().saving_data().of_version_1())),
    ("BOLA, 40 s buffer", |link| Scenario::new(link).segment_player(SegmentPlayer::bola(Span::secs(40.0)))),
    ("BOLA, 120 s buffer", |link| Scenario::new(link).segment_player(SegmentPlayer::bola(Span::secs(120.0)))),
    ("The lowest rung, 120 s buffer", |link| {
        Scenario::new(link).segment_player(SegmentPlayer::lowest(Span::secs(120.0)))
    }),
];

const FIGURES: [Figure; 6] = [
    ("Mean lines", 0, |viewer| viewer.mean_while_moving(|shown| shown.lines.into())),
    ("Frozen, s a trace", 1, |viewer| viewer.frozen().as_secs()),
    ("Of that, without audio", 1, |viewer| viewer.stalled().as_secs()),
    ("Start, s", 1, |viewer| viewer.log.first_moving_frame().unwrap_or(viewer.period().length()).as_secs()),
    ("Switches a minute", 1, |viewer| viewer.switches() as f64 * 60.0 / viewer.period().length().as_secs()),
    ("Bytes sent, × those used", 2, |viewer| viewer.bytes_over_useful()),
];

/// Each player's figures over the first `length` of each trace, on the ladder to 720 lines or on real `footage`.
pub fn report(traces: &[Trace], length: Span, footage: Option<&Footage>) -> Section {
    let columns =
        FIGURES.iter().map(|figure| (figure.0, figure.1)).chain(footage.map(|_| ("VMAF; a freeze scores 0", 1)));
    let columns: Vec<_> = columns.collect();
    let mut table = Table::new(["Player"].into_iter().chain(columns.iter().map(|column| column.0)));
    // Each trace has a title of its own.
    let cases: Vec<_> = traces.iter().zip(1..).collect();
    for (name, scenario) in PLAYERS {
        let runs: Vec<Vec<f64>> = in_parallel(&cases, |&(trace, seed)| {
            let footage = footage.map(|footage| footage.starting_at(seed as usize * FOOTAGE_STRIDE));
            let scenario = scenario(Link::traced(trace.clone())).media(Media::up_to(MAX_HEIGHT));
            let outcome =
                footage.clone().into_iter().fold(scenario, Scenario::footage).lasting(length).seed(seed).run();
            let viewer = outcome.whole().viewer(0);
            FIGURES.iter().map(|figure| figure.2(viewer)).chain(footage.map(|footage| vmaf(viewer, &footage))).collect()
        });
        let mean = |index: usize| runs.iter().map(|run| run[index]).sum::<f64>() / runs.len() as f64;
        table.row(name, columns.iter().enumerate().map(|(index, column)| Cell::number(mean(index), column.1)));
    }
    let text = format!("Means over {} traces of {} s.", traces.len(), length.as_secs());
    Section::new("Whole sessions", text, table)
}

fn vmaf(viewer: Watching, footage: &Footage) -> f64 {
    let score = |shown: &Shown| footage.vmaf(shown.time.as_secs() as usize, shown.lines).unwrap_or(0.0);
    viewer.mean_while_moving(score) * (1.0 - viewer.frozen() / viewer.period().length())
}
