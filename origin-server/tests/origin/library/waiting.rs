//! Titles are listed and played before they are encoded.

use std::fs;

use serde_json::json;
use weir_wire::{ErrorKind, MediaTime, Notice};

use super::marks::{numbered, numbers};
use crate::fixture::{Fixture, TINY, assert_line, wait_for, wait_for_state};
use crate::origin::Origin;
use crate::watch::{join, last_notice, open, play_frames, until};

/// An hour, of which a test's time is not enough to encode much.
pub fn endless() -> Fixture {
    let fixture = Fixture::new();
    let codecs = "-g 20 -preset ultrafast -c:a libmp3lame -b:a 8k -compression_level 9";
    let once = fixture.make("../once.mkv", &format!("{} -f lavfi -i sine=r=8000:d=99 {codecs}", numbered("10", 100.0)));
    fixture.make("clip.mkv", &format!("-stream_loop 35 -i {} -c copy", once.display()));
    fixture
}

#[tokio::test]
async fn a_title_plays_and_seeks_long_before_it_is_encoded() {
    let fixture = endless();
    let origin = fixture.serve_as_is("");
    let mut viewer = join(&origin).await;
    play_frames(&mut viewer, 3).await;
    let far = MediaTime::secs(3333.3);
    viewer.receiver.seek(viewer.clock.now(), far);
    until(&mut viewer, |seen| seen.frames.last() > Some(&far)).await;

    // So does HLS, whose playlists are whole from the start.
    assert!(origin.text("/hls/clip/64p.m3u8").contains("64p-1799.m4s"));
    let parts = ["64p-init.mp4", "64p-1010.m4s"].map(|name| origin.get(&format!("/hls/clip/{name}")).into_body());
    fs::write(fixture.path("segment.mp4"), parts.concat()).unwrap();
    let shown = numbers(&fixture.path("segment.mp4"));
    assert!(shown.len() == 20 && shown.iter().all(|number| (150..250).contains(number)), "{shown:?}");

    let title = origin.json("/api/titles/clip");
    assert_eq!(json!([title["state"], title["error"]]), json!(["encoding", null]));
    assert!((1e-6..1.0).contains(&title["progress"].as_f64().unwrap()));
}

#[test]
fn listing_needs_no_probe_and_a_watched_title_jumps_the_queue() {
    let fixture = endless();
    let small = fixture.make("later-000.mp4", TINY);
    (1..500).for_each(|n| fs::hard_link(&small, fixture.media().join(format!("later-{n:03}.mp4"))).unwrap());
    let origin = fixture.serve_as_is("");
    let listed = origin.json("/api/titles");
    assert_eq!(listed.as_array().unwrap().len(), 501);
    let last = &listed[500];
    assert_eq!(json!([last["state"], last["duration"], last["renditions"]]), json!(["waiting", null, []]));
    assert_eq!(origin.json("/api/titles/later-499")["duration"], 1.0);

    assert_eq!(origin.get("/hls/later-499/master.m3u8").status(), 200);
    wait_for("it ready", || (origin.json("/api/titles/later-499")["state"] == "ready").then_some(()));
    assert_eq!(origin.get("/poster/later-499").status(), 200);
    assert_ne!(origin.json("/api/titles/later-250")["state"], "ready");
}

#[tokio::test]
async fn a_title_beyond_the_limits_is_refused_with_its_cause() {
    let fixture = Fixture::with("clip.mkv", "-f lavfi -i color=s=16x16:r=1/3600:d=180000");
    fixture.make("wide.mkv", "-f lavfi -i color=s=16400x16:d=0.04 -c:v ffv1");
    let origin = Origin::start(fixture.weir("serve").arg(fixture.media()));
    let notice = last_notice(&mut open(&origin, "/wt/clip?v=1").await).await;
    let Notice::Failed { kind: ErrorKind::Store, message } = notice else { panic!("{notice:?}") };
    assert_line(&message, &["longer than 48 hours"]);
    assert_line(wait_for_state(&origin, "wide", "failed")["error"].as_str().unwrap(), &["over 16384 pixels"]);
}
