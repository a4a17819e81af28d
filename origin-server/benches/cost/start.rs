//! Whether a title's length slows the origin's start, a viewer's first picture or a seek.

use std::time::{Duration, Instant};

use weir_wire::MediaTime;

use crate::origin::Origin;
use crate::process::Cores;
use crate::titles;
use crate::viewer::Viewer;

const LENGTHS: [u64; 2] = [120, 7200];
/// Each on a new origin, so that its cache is empty.
const RUNS: usize = 21;

pub fn compare_lengths(cores: &Cores) {
    let sources = LENGTHS.map(titles::miniature);
    let mut times = LENGTHS.map(|_| [const { Vec::new() }; 3]);
    for run in 0..RUNS {
        for ((source, seconds), times) in sources.iter().zip(LENGTHS).zip(&mut times) {
            let (origin, ready) = cores.start_server(|| {
                let begin = Instant::now();
                (Origin::start(&mut titles::serve(source)), begin.elapsed())
            });
            let target = MediaTime::secs((seconds as f64 * (0.5 + 0.02 * run as f64)).floor() + 0.5);
            let [first, seek] = crate::runtime().block_on(open_and_seek(&origin, &format!("{seconds}s"), target));
            for (list, time) in times.iter_mut().zip([ready, first, seek]) {
                list.push(time);
            }
        }
    }
    println!("\n| Title | Origin ready, ms | First picture, ms | Seek, ms |\n| --- | --- | --- | --- |");
    for (seconds, times) in LENGTHS.into_iter().zip(times) {
        println!("| {} minutes | {} |", seconds / 60, times.map(median_and_quartiles).join(" | "));
    }
}

async fn open_and_seek(origin: &Origin, id: &str, target: MediaTime) -> [Duration; 2] {
    let contact = origin.json("/api/transport");
    let begin = Instant::now();
    let mut viewer = Viewer::join(&contact, origin.address, id, MediaTime::ZERO).await;
    viewer.play_until(|seen| !seen.frames.is_empty()).await;
    let first = begin.elapsed();

    viewer.play_until(|seen| seen.frames.len() >= 5).await;
    let begin = Instant::now();
    viewer.receiver.seek(viewer.clock.now(), target);
    viewer.play_until(|seen| seen.frames.last() >= Some(&target)).await;
    [first, begin.elapsed()]
}

fn median_and_quartiles(mut times: Vec<Duration>) -> String {
    times.sort();
    let [low, median, high] = [1, 2, 3].map(|quarter| times[quarter * times.len() / 4].as_secs_f64() * 1e3);
    format!("{median:.1} ({low:.1}–{high:.1})")
}
