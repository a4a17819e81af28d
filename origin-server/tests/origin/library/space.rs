//! The store stays within its limit, and a file that moves keeps its title.

use std::fs::{self, File};
use std::path::Path;

use crate::fixture::{Fixture, TINY, assert_line, log, wait_for, wait_for_state};
use crate::origin::Origin;

/// Its noise makes the one rendition 50 kB, where 42 kB are planned. Its stills take 21 kB.
const NOISY: &str = "-f lavfi -i testsrc2=s=64x48:r=10:d=14,noise=alls=60:allf=t";

fn states(origin: &Origin) -> Vec<String> {
    let titles = origin.json("/api/titles");
    titles.as_array().unwrap().iter().map(|title| title["state"].as_str().unwrap().into()).collect()
}

fn wait_for_states(origin: &Origin, expected: [&str; 4]) {
    wait_for(&format!("{expected:?}"), || (states(origin) == expected).then_some(()));
}

fn watch(origin: &Origin, id: &str) {
    assert_eq!(origin.get(&format!("/hls/{id}/48p-0.m4s")).status(), 200);
}

#[test]
fn background_work_stops_at_the_limit_and_the_titles_watched_longest_ago_give_way() {
    let fixture = Fixture::with("a.mp4", NOISY);
    for name in ["b.mp4", "c.mp4", "d.mp4"] {
        fs::copy(fixture.media().join("a.mp4"), fixture.media().join(name)).unwrap();
    }
    // From 230 kB a third title would fit. Below about 205 kB the fourth would need the room of two others.
    let limit = "--store-limit 218k --no-passthrough";
    let origin = fixture.serve_as_is(limit);
    wait_for("the warning", || origin.log().contains("the store is full").then_some(()));
    assert_line(&origin.log(), &["the store is full", "--store-limit"]);
    assert_eq!(states(&origin), ["ready", "ready", "waiting", "waiting"]);

    watch(&origin, "a");
    watch(&origin, "c");
    wait_for_states(&origin, ["ready", "waiting", "ready", "waiting"]);
    assert_eq!(origin.get("/poster/b").status(), 200);

    // The order outlasts a restart.
    drop(origin);
    let origin = fixture.serve_as_is(limit);
    watch(&origin, "d");
    wait_for_states(&origin, ["waiting", "waiting", "ready", "ready"]);
    assert_eq!(fixture.stored("48p.mp4").len(), 2);
}

#[test]
fn with_no_room_at_all_a_title_still_plays_and_prepare_still_finishes_it() {
    let fixture = Fixture::with("clip.mp4", NOISY);
    let origin = fixture.serve_as_is("--store-limit 0");
    assert_eq!(origin.get("/download/clip").status(), 200);
    assert!(fixture.stored("48p.mp4").is_empty());
    fixture.prepare("");
    assert_eq!(fixture.stored("48p.mp4").len(), 1);
}

fn prepares_without_ffmpeg(fixture: &Fixture) -> bool {
    fixture.weir("prepare").arg(fixture.media()).env("PATH", "").output().unwrap().status.success()
}

#[test]
fn a_moved_file_keeps_its_title_and_its_viewers_play_on() {
    let fixture = Fixture::with("clip.mp4", NOISY);
    let origin = fixture.serve("");
    let before = origin.get("/download/clip").into_body();
    let old = fixture.stored("48p.mp4").remove(0);
    fs::create_dir(fixture.media().join("talks")).unwrap();
    fs::rename(fixture.media().join("clip.mp4"), fixture.media().join("talks/first.mp4")).unwrap();
    wait_for_state(&origin, "talks/first", "ready");
    assert!(origin.get("/download/talks/first").into_body() == before && old.exists());
    assert!(!origin.log().contains("encoding"), "{}", origin.log());

    let pruned = fixture.weir("store").arg("--prune").output().unwrap();
    assert!(!old.exists() && prepares_without_ffmpeg(&fixture), "{}", log(&pruned));
}

#[test]
fn another_file_of_the_same_size_and_time_is_not_taken_for_a_moved_one() {
    let fixture = Fixture::with("clip.y4m", TINY);
    fixture.prepare("");
    let (old, new) = (fixture.media().join("clip.y4m"), fixture.make("other.y4m", &format!("{TINY} -vf negate")));
    let size = |path: &Path| path.metadata().unwrap().len();
    assert_eq!(size(&old), size(&new));
    File::open(new).unwrap().set_modified(old.metadata().unwrap().modified().unwrap()).unwrap();
    fs::remove_file(old).unwrap();
    assert!(!prepares_without_ffmpeg(&fixture));
}
