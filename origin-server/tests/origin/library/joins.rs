//! A piece that is encoded by itself, after a seek in the source, fits between its neighbours. Damage is the way to have
//! exactly one such piece made, so these tests also show that it is mended while the title is served.

use std::fs;
use std::sync::Arc;

use tokio::sync::Notify;
use weir::{Library, Store};
use weir_engine::media::{MediaSource, Track};

use super::marks::{SAMPLE_RATE, assert_beeps, beeping, numbered, numbers, samples};
use crate::fixture::{Fixture, assert_line, damage, wait_for, wait_for_state};
use crate::watch::eventually;

const SECONDS: f64 = 20.0;
const SOUNDS: [&str; 2] = ["opus.mp4", "aac.mp4"];

/// Reads all the Opus, as a second process on the same store.
fn listen(fixture: &Fixture) {
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let store = Store::open(&fixture.path("store")).unwrap();
        let library = Library::start(&[fixture.media()], &store, 1080).await.unwrap();
        let wake = Arc::new(Notify::new());
        let mut source = library.title("clip").await.unwrap().unwrap().source(0, wake.clone()).unwrap();
        for block in (0..).take_while(|&block| f64::from(block) < SECONDS) {
            while source.segment(Track::Audio, block).is_none() {
                eventually(wake.notified()).await;
            }
        }
    });
}

/// `expected` holds the number on each frame.
fn assert_seamless(fixture: &Fixture, expected: &[u32]) {
    let log = fixture.prepare("");
    let stored = |name: &str| fixture.stored(name).pop().unwrap_or_else(|| panic!("no {name}: {log}"));
    let unbroken = SOUNDS.map(|name| samples(&stored(name)));
    SOUNDS.into_iter().chain(["64p.mp4"]).for_each(|name| damage(&stored(name)));

    listen(fixture);
    let origin = fixture.serve_as_is("");
    let playlist = origin.text("/hls/clip/64p.m3u8");
    let names = ["64p-init.mp4"].into_iter().chain(playlist.lines().filter(|line| !line.starts_with('#')));
    let played: Vec<_> = names.flat_map(|name| origin.get(&format!("/hls/clip/{name}")).into_body()).collect();
    fs::write(fixture.path("played.mp4"), played).unwrap();
    assert_eq!(numbers(&fixture.path("played.mp4")), expected);
    assert_line(&origin.log(), &["64p.mp4 is damaged", "checksum", "made again"]);
    wait_for("the pieces joined", || fixture.pieces().is_empty().then_some(()));
    wait_for_state(&origin, "clip", "ready");

    assert_eq!(numbers(&stored("64p.mp4")), expected);
    for (name, unbroken) in SOUNDS.into_iter().zip(unbroken) {
        let mended = samples(&stored(name));
        assert_eq!(mended.len(), unbroken.len());
        // Joins lie at whole seconds, away from the beeps and their coding noise. A shift by one sample makes this 0.04.
        let errors = mended.iter().zip(unbroken).map(|(mended, unbroken)| (mended - unbroken).abs());
        let (worst, at) = errors
            .zip(0..)
            .filter(|(_, at)| (at + SAMPLE_RATE / 4) % SAMPLE_RATE < SAMPLE_RATE / 2)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap();
        assert!(worst < 0.035, "{name} is off by {worst} at {} s", at as f64 / SAMPLE_RATE as f64);
        assert_beeps(&mended, 0.5, SECONDS as usize);
    }
}

fn assert_seamless_in(name: &str, rate: &str, sample_rate: u32, codecs: &str, frames: u32) {
    let fixture =
        Fixture::with(name, &format!("{} {} {codecs}", numbered(rate, SECONDS), beeping(sample_rate, SECONDS)));
    assert_seamless(&fixture, &(0..frames).collect::<Vec<_>>());
}

#[test]
fn in_matroska_whose_times_are_rounded() {
    assert_seamless_in("clip.mkv", "30000/1001", 44_100, "-c:v libx264 -c:a aac -aac_coder fast", 600);
}

#[test]
fn in_a_transport_stream_with_long_gops_and_a_clock_that_wraps() {
    assert_seamless_in(
        "clip.ts",
        "25",
        48_000,
        "-c:v libx264 -g 150 -sc_threshold 0 -c:a ac3 -output_ts_offset 95435",
        500,
    );
}

#[test]
fn in_avi_with_b_frames() {
    assert_seamless_in("clip.avi", "50", 44_100, "-c:v mpeg4 -bf 2 -g 100 -q:v 2 -c:a libmp3lame", 1000);
}

#[test]
fn in_mp4_whose_picture_pauses() {
    let pause = "-vf select='not(between(n,100,349))' -fps_mode vfr -c:v libx264 -c:a aac -aac_coder fast";
    let fixture =
        Fixture::with("clip.mp4", &format!("{} {} {pause}", numbered("20", SECONDS), beeping(48_000, SECONDS)));
    let held = |frame| if (100..350).contains(&frame) { 99 } else { frame };
    assert_seamless(&fixture, &(0..400).map(held).collect::<Vec<_>>());
}

#[test]
fn in_recordings_laid_end_to_end() {
    let fixture = Fixture::new();
    let part =
        fixture.make("clip.ts", &format!("{} {} -c:v libx264 -c:a mp2", numbered("25", 4.0), beeping(48_000, 4.0)));
    fs::write(&part, fs::read(&part).unwrap().repeat(5)).unwrap();
    assert_seamless(&fixture, &(0..500).map(|frame| frame % 100).collect::<Vec<_>>());
}
