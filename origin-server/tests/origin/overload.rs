//! An origin that is full: viewers play on, and newcomers wait their turn.

use std::time::Duration;

use tokio::task::spawn_blocking;
use tokio::time::sleep;
use weir_engine::Event;
use weir_wire::{ErrorKind, MediaTime, Notice};

use crate::fixture::{Fixture, LONG_CLIP, assert_line};
use crate::watch::{eventually, join, last_notice, open, play_frames, until, until_event};

/// About 240 kbit/s with its overheads.
const HEAVY_CLIP: &str = "-f lavfi -i testsrc2=s=256x144:r=30:d=30 -f lavfi -i anoisesrc=d=30:seed=1 -preset ultrafast";

#[tokio::test]
async fn newcomers_move_up_the_line_and_a_full_line_is_busy() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let origin = fixture.serve("--max-viewers 1 --max-waiting 2");
    let mut admitted = join(&origin).await;
    play_frames(&mut admitted, 1).await;
    let mut impatient = join(&origin).await;
    until_event(&mut impatient, Event::Queued { place: 1 }).await;
    let mut patient = join(&origin).await;
    until_event(&mut patient, Event::Queued { place: 2 }).await;
    let refusal = last_notice(&mut open(&origin, "/wt/clip?v=1").await).await;
    assert!(matches!(refusal, Notice::Failed { kind: ErrorKind::Busy, .. }), "{refusal:?}");
    assert_eq!(["weir_viewers", "weir_waiting"].map(|name| origin.metric(name)), [1.0, 2.0]);

    drop(impatient);
    until_event(&mut patient, Event::Queued { place: 1 }).await;
    play_frames(&mut admitted, 5).await;
    assert!(!patient.seen.opened && patient.seen.datagrams.is_empty());
    drop(admitted);
    play_frames(&mut patient, 5).await;
    assert_eq!(patient.seen.frames[0], MediaTime::ZERO);
}

#[tokio::test]
async fn at_the_egress_limit_a_viewer_plays_ahead_of_a_download_and_a_newcomer() {
    let fixture = Fixture::with("clip.mp4", HEAVY_CLIP);
    let origin = fixture.serve("--egress-limit 400k");
    let mut viewer = join(&origin).await;
    let mut newcomer = join(&origin).await;
    let url = origin.url("/download/clip");
    spawn_blocking(move || ureq::get(url).config().proxy(None).build().call()?.body_mut().read_to_vec());

    tokio::join!(until_event(&mut newcomer, Event::Queued { place: 1 }), play_frames(&mut viewer, 120));
    let [continuous, bulk] =
        ["continuous", "bulk"].map(|class| origin.metric(&format!("weir_sent_bytes_total{{class=\"{class}\"}}")));
    assert!(bulk > 0.0 && continuous > bulk, "{continuous} {bulk}");
    drop(viewer);
    play_frames(&mut newcomer, 5).await;
}

#[tokio::test]
async fn starvation_that_the_origin_causes_is_counted_and_recedes() {
    let fixture = Fixture::with("clip.mp4", HEAVY_CLIP);
    let origin = fixture.serve("--egress-limit 100k");
    let overloaded = async |wanted: f64| {
        while origin.metric("weir_overloaded") != wanted {
            sleep(Duration::from_millis(100)).await;
        }
    };
    let mut viewer = join(&origin).await;
    tokio::select! {
        () = until(&mut viewer, |_| false) => {}
        () = overloaded(1.0) => {}
    }
    assert_line(&origin.log(), &["overloaded", "newcomers wait"]);
    drop(viewer);
    eventually(overloaded(0.0)).await;
}
