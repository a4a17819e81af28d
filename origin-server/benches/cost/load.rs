//! Crowds on the real origin: what they cost beside nginx, and how they fare.

use std::ops::Range;
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use tokio::time::timeout_at;
use weir_wire::Span;

use crate::crowd::{self, Fate, Link, Tally, Venue};
use crate::origin::Origin;
use crate::process::{Child, Cores, Cost};
use crate::titles::{self, FPS};
use crate::viewer::Viewer;
use crate::{nginx, print_heading};

/// Viewers who join each second, in a crowd that gathers.
const JOINING: f64 = 50.0;
/// Beside each crowd on a stored title, so many run the real Receiver, as a check on the crowd's simple player.
const WITNESSES: usize = 4;
/// A herd is as large as the crowd that it joins, and arrives within this time.
const HERD_TIME: Duration = Duration::from_secs(1);
/// Leaving at once would be work for the origin while the last readings are taken.
const LINGER: Duration = Duration::from_millis(200);

pub struct Plan<'a> {
    pub cores: &'a Cores,
    /// From the last viewer's joining until the window, in which they are measured.
    pub settling: Duration,
    pub window: Duration,
    pub link: Option<Link>,
    /// Processes that spin on the origin's core.
    pub hogs: usize,
    pub has_rival: bool,
}

struct Outcome {
    cost: Cost,
    /// Each viewer's tallies at the window's start and end.
    fates: Vec<Fate>,
    /// The share of frames that the witnesses showed.
    witnessed: Option<f64>,
}

pub fn compare(crowds: &[usize], is_live: bool, plan: &Plan) {
    print_heading(
        "Viewers | Playing | Mbit/s each | On time | Top rung | Real players | Core | ns a byte | nginx | × nginx | Memory, MB | Generator",
    );
    for &viewers in crowds {
        let Outcome { cost, fates, witnessed } = measure(viewers, 0, is_live, plan);
        let playing = fates.iter().filter(|fate| fate.start.is_some()).count();
        let served = playing + if is_live { 0 } else { WITNESSES };
        let rival = plan.has_rival.then(|| nginx::measure(served, cost.bytes / served, plan.window, plan.cores));
        let rival = rival.map_or(" | ".into(), |rival| {
            format!("{:.2} | {:.2}", rival.nanos_a_byte(), cost.nanos_a_byte() / rival.nanos_a_byte())
        });
        println!(
            "| {viewers} | {playing} | {:.2} | {} | {} | {:.1}% | {:.2} | {rival} | {:.0} | {:.0}% |",
            cost.bytes as f64 * 8e-6 / plan.window.as_secs_f64() / served as f64,
            shares(&fates),
            witnessed.map_or(String::new(), |share| format!("{:.1}%", 100.0 * share)),
            100.0 * cost.cpu.div_duration_f64(plan.window),
            cost.nanos_a_byte(),
            cost.memory as f64 / 1e6,
            100.0 * cost.viewers_cpu.div_duration_f64(plan.window),
        );
    }
}

/// The window opens as the herd arrives.
pub fn herd(crowds: &[usize], plan: &Plan) {
    print_heading("Viewers | Started | Median start, s | Slowest, s | Froze | On time | Top rung | Core | Generator");
    for &viewers in crowds {
        let Outcome { cost, fates, .. } = measure(viewers, viewers, false, plan);
        for (name, fates) in [("watching", &fates[..viewers]), ("arriving", &fates[viewers..])] {
            let mut starts: Vec<_> = fates.iter().filter_map(|fate| Some(fate.start?.as_secs_f64())).collect();
            starts.sort_by(f64::total_cmp);
            println!(
                "| {viewers} {name} | {} | {:.2} | {:.2} | {} | {} | {:.0}% | {:.0}% |",
                starts.len(),
                starts.get(starts.len() / 2).unwrap_or(&f64::NAN),
                starts.last().unwrap_or(&f64::NAN),
                fates.iter().filter(|fate| fate.tallies[1].frozen - fate.tallies[0].frozen > Span::ZERO).count(),
                shares(fates),
                100.0 * cost.cpu.div_duration_f64(plan.window),
                100.0 * cost.viewers_cpu.div_duration_f64(plan.window),
            );
        }
    }
}

/// The cells for frames on time, and in the top rung.
fn shares(fates: &[Fate]) -> String {
    let due = total(fates, |tally| tally.due);
    let [on_time, top_rung] = [total(fates, |tally| tally.on_time as f64), total(fates, |tally| tally.top_rung as f64)];
    format!("{:.2}% | {:.1}%", 100.0 * on_time / due, 100.0 * top_rung / due)
}

fn total(fates: &[Fate], read: impl Fn(&Tally) -> f64) -> f64 {
    fates.iter().map(|fate| read(&fate.tallies[1]) - read(&fate.tallies[0])).sum()
}

fn measure(viewers: usize, herd: usize, is_live: bool, plan: &Plan) -> Outcome {
    let (origin, _publisher) = if is_live { titles::go_live(plan.cores) } else { (serve_footage(plan.cores), None) };
    let spin = |_| Child::start(Command::new("sh").args(["-c", "while :; do :; done"]));
    let _hogs: Vec<_> = plan.cores.start_server(|| (0..plan.hogs).map(spin).collect());
    let id = if is_live { titles::FEED } else { "footage" };
    let venue = Venue { address: origin.address, contact: origin.json("/api/transport"), id, is_live, link: plan.link };

    let begin = Instant::now();
    let joins = |number| begin + Duration::from_secs_f64(number as f64 / JOINING);
    let opens = joins(viewers) + plan.settling;
    let window = opens..opens + plan.window;
    let stampede = (0..herd).map(|number| opens + HERD_TIME.mul_f64(number as f64 / herd as f64));
    let arrivals: Vec<_> = (0..viewers).map(joins).chain(stampede).collect();
    thread::scope(|scope| {
        let crowd = scope.spawn(|| crowd::run(&venue, &arrivals, &[window.start, window.end, window.end + LINGER]));
        let witnesses = (0..if is_live { 0 } else { WITNESSES }).map(|number| witness(&venue, number, &window));
        let (mut cost, witnessed) = crate::runtime()
            .block_on(async { tokio::join!(Cost::of(origin.child.id(), window.clone()), join_all(witnesses)) });
        let fates = crowd.join().unwrap();
        cost.bytes =
            total(&fates, |tally| tally.bytes as f64) as usize + witnessed.iter().map(|it| it.1).sum::<usize>();
        let due = plan.window.as_secs_f64() * FPS * WITNESSES as f64;
        let shown = witnessed.iter().map(|(frames, _)| frames).sum::<usize>();
        Outcome { cost, fates, witnessed: (!is_live).then_some(shown as f64 / due) }
    })
}

fn serve_footage(cores: &Cores) -> Origin {
    let source = titles::footage();
    cores.start_server(|| Origin::start(&mut titles::serve(&source)))
}

/// The frames that a real Receiver showed within the `window`, and the bytes that it got.
async fn witness(venue: &Venue, number: usize, window: &Range<Instant>) -> (usize, usize) {
    let mut viewer = Viewer::join(&venue.contact, venue.address, venue.id, crowd::position(number)).await;
    let _ = timeout_at(window.start.into(), viewer.play_until(|seen| !seen.frames.is_empty())).await;
    viewer.reads_directly = true;
    let _ = timeout_at(window.start.into(), viewer.play_until(|_| false)).await;
    viewer.seen = Default::default();
    let _ = timeout_at(window.end.into(), viewer.play_until(|_| false)).await;
    (viewer.seen.frames.len(), viewer.seen.datagrams.iter().map(|&(_, size)| size).sum())
}
