//! Whole sessions on recorded links: Weir beside BOLA.

use weir_wire::Span;

use crate::report::{Cell, Section, Table};
use crate::{Link, Loss, Media, Scenario, SegmentPlayer, Trace, Watching, in_parallel};

const MAX_HEIGHT: u16 = 720;

type Player = (&'static str, fn(Link) -> Scenario);
/// A measure's name, its decimals, and how to take it.
type Figure = (&'static str, usize, fn(Watching) -> f64);

const PLAYERS: [Player; 5] = [
    ("Weir", Scenario::new),
    ("Weir, with 20% of feedback lost", |link| Scenario::new(link.feedback_loss(Loss::random(0.2)))),
    ("BOLA, 40 s buffer", |link| Scenario::new(link).segment_player(SegmentPlayer::bola(Span::secs(40.0)))),
    ("BOLA, 120 s buffer", |link| Scenario::new(link).segment_player(SegmentPlayer::bola(Span::secs(120.0)))),
    ("The lowest rung, 120 s buffer", |link| {
        Scenario::new(link).segment_player(SegmentPlayer::lowest(Span::secs(120.0)))
    }),
];

const FIGURES: [Figure; 4] = [
    ("Mean lines", 0, |viewer| viewer.mean_height()),
    ("Frozen, s a trace", 1, |viewer| viewer.frozen().as_secs()),
    ("Switches a minute", 1, |viewer| viewer.switches() as f64 * 60.0 / viewer.period().length().as_secs()),
    ("Bytes sent, × those used", 2, |viewer| viewer.bytes_over_useful()),
];

/// Each player's figures over the first `length` of each trace, on the ladder to 720 lines.
pub fn report(traces: &[Trace], length: Span) -> Section {
    let mut table = Table::new(["Player"].into_iter().chain(FIGURES.map(|figure| figure.0)));
    // Each trace has a title of its own.
    let cases: Vec<_> = traces.iter().zip(1..).collect();
    for (name, scenario) in PLAYERS {
        let runs = in_parallel(&cases, |&(trace, seed)| {
            let scenario = scenario(Link::traced(trace.clone())).media(Media::up_to(MAX_HEIGHT));
            let outcome = scenario.lasting(length).seed(seed).run();
            FIGURES.map(|(_, _, measure)| measure(outcome.whole().viewer(0)))
        });
        let mean = |index: usize| runs.iter().map(|run| run[index]).sum::<f64>() / runs.len() as f64;
        table.row(name, FIGURES.iter().enumerate().map(|(index, figure)| Cell::number(mean(index), figure.1)));
    }
    let text = format!("Means over {} traces of {} s.", traces.len(), length.as_secs());
    Section::new("Whole sessions", text, table)
}
