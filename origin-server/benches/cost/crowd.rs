//! The load generator: a crowd of viewers on the real origin.

use std::path::Path;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{Instant, sleep_until, timeout_at};
use weir_wire::{MediaTime, Span};

use crate::origin::Origin;
use crate::process::{Cores, cpu_time, resident_bytes};
use crate::titles::{self, FPS};
use crate::viewer::{Seen, Viewer};

/// They start at different places within this many seconds of the title.
const SPREAD: f64 = 60.0;

#[derive(Clone, Copy)]
pub struct Plan {
    pub viewers: usize,
    /// They join evenly over the first half of this, and are measured after it, once their buffers have filled.
    pub settling: Duration,
    /// How long they are measured.
    pub window: Duration,
}

/// What a server used within the window.
pub struct Cost {
    pub cpu: Duration,
    /// Datagram payload that reached the viewers.
    pub bytes: usize,
    /// Resident at the window's end.
    pub memory: u64,
    /// If this fills their cores, the figures are the load generator's limit and not the server's.
    pub viewers_cpu: Duration,
}

/// What the viewers got within the window.
pub struct Playback {
    /// How many had been let in, and shown anything.
    pub playing: usize,
    /// Shares of the frames that were due to all of them.
    pub on_time: f64,
    pub top_rung: f64,
}

/// When one viewer's datagrams came, from the window's start, and their sizes.
pub type Trace = Vec<(Duration, usize)>;

impl Cost {
    /// Watches process `pid` through the window that opens at `start`. The caller fills in `bytes`.
    pub async fn of(pid: u32, start: Instant, plan: Plan) -> Self {
        let read = || [pid, std::process::id()].map(cpu_time);
        sleep_until(start).await;
        let before = read();
        sleep_until(start + plan.window).await;
        let after = read();
        Self { cpu: after[0] - before[0], bytes: 0, memory: resident_bytes(pid), viewers_cpu: after[1] - before[1] }
    }

    pub fn nanos_a_byte(&self) -> f64 {
        self.cpu.as_nanos() as f64 / self.bytes as f64
    }
}

pub fn measure(source: &Path, plan: Plan, cores: &Cores) -> (Cost, Playback, Vec<Trace>) {
    let origin = cores.start_server(|| Origin::start(&mut titles::serve(source)));
    let contact = origin.json("/api/transport");
    let top_rung = origin.json("/api/titles/footage")["renditions"].as_array().unwrap().len() as u8 - 1;
    let (mut cost, watched) = crate::runtime().block_on(async {
        let begin = Instant::now();
        let start = begin + plan.settling;
        let viewers = (0..plan.viewers).map(|number| {
            let (contact, address, share) = (contact.clone(), origin.address, number as f64 / plan.viewers as f64);
            tokio::spawn(async move {
                sleep_until(begin + plan.settling.mul_f64(share / 2.0)).await;
                let position = MediaTime::secs(SPREAD * (number as f64 * 0.618).fract());
                watch(Viewer::join(&contact, address, "footage", position).await, start, plan.window).await
            })
        });
        tokio::join!(Cost::of(origin.child.id(), start, plan), join_all(viewers))
    });
    let watched: Vec<_> = watched.into_iter().map(Result::unwrap).collect();
    let due = plan.window.as_secs_f64() * FPS * plan.viewers as f64;
    let shown: usize = watched.iter().map(|(viewer, _)| viewer.frames.len()).sum();
    let renditions = watched.iter().flat_map(|(viewer, _)| &viewer.renditions);
    let top_rung = renditions.filter(|&&rendition| rendition == top_rung).count() as f64 / due;
    let playing = watched.iter().filter(|(viewer, _)| !viewer.frames.is_empty()).count();
    let traces: Vec<_> = watched.into_iter().map(|(_, trace)| trace).collect();
    cost.bytes = traces.iter().flatten().map(|&(_, size)| size).sum();
    (cost, Playback { playing, on_time: shown as f64 / due, top_rung }, traces)
}

async fn watch(mut viewer: Viewer, start: Instant, window: Duration) -> (Seen, Trace) {
    let _ = timeout_at(start, viewer.play_until(|seen| !seen.frames.is_empty())).await;
    viewer.reads_directly = true;
    let _ = timeout_at(start, viewer.play_until(|_| false)).await;
    viewer.seen = Default::default();
    let opened = viewer.clock.at(start.into_std());
    let _ = timeout_at(start + window, viewer.play_until(|_| false)).await;
    let since = |time| Duration::from_micros(Span::as_micros(time - opened).max(0) as u64);
    let seen = std::mem::take(&mut viewer.seen);
    let trace = seen.datagrams.iter().map(|&(time, size)| (since(time), size)).collect();
    // Leaving at once would be work for the origin while the last readings are taken.
    sleep_until(start + window + Duration::from_millis(200)).await;
    (seen, trace)
}
