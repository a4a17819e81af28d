//! The efficient H.264 and AV1 ladders.

use std::fs;

use serde_json::json;

use super::hardware::wrap_ffmpeg;
use super::{assert_frames_match_times, last_alternate, watch_whole};
use crate::fixture::{Fixture, assert_line, damage, log, probe, tool, wait_for};
use crate::hls::files;
use crate::library::marks::{beeping, numbered, numbers};
use crate::origin::Origin;

const BOTH: &str = "--codecs h264,av1 --no-passthrough";

fn clip() -> Fixture {
    Fixture::with("clip.mkv", &format!("{} {} -c:a flac", numbered("30", 9.0), beeping(8000, 9.0)))
}

#[tokio::test]
async fn the_background_adds_both_and_a_viewer_gets_the_best_that_it_decodes() {
    let fixture = clip();
    let origin = fixture.serve_as_is(BOTH);
    wait_for("both ladders", || (origin.json("/api/titles/clip")["codecs"] == json!(["h264", "av1"])).then_some(()));
    for name in ["64p-h264.mp4", "64p-av1.mp4"] {
        let file = &fixture.stored(name)[0];
        assert_eq!(numbers(file), (0..270).collect::<Vec<_>>());
        let packets = probe("-show_entries packet=pts_time,flags", file);
        let keys: Vec<_> = packets.iter().filter(|packet| packet.contains('K')).map(|packet| &packet[..5]).collect();
        assert_eq!(keys, ["0.000", "4.000", "8.000"], "{name}");
    }
    let (h264, av1) =
        tokio::join!(watch_whole(&origin, "clip", &["avc1"]), watch_whole(&origin, "clip", &["avc1", "av01"]));
    for (viewer, codec) in [(h264, "avc1"), (av1, "av01")] {
        assert!(last_alternate(&viewer).is_some_and(|last| last.starts_with(codec)), "{codec}");
        assert_frames_match_times(&viewer, 0);
    }
}

#[test]
fn hls_offers_both_and_its_earlier_variants_stay() {
    let fixture = clip();
    assert_eq!(files(&fixture.serve("").text("/hls/clip/master.m3u8")), ["64p.m3u8"]);
    let log = fixture.prepare(BOTH);
    assert!(!log.contains("WARN"), "{log}");
    let origin = fixture.serve_as_is(BOTH);
    let master = origin.text("/hls/clip/master.m3u8");
    assert_eq!(files(&master), ["64p-h264.m3u8", "64p-av1.m3u8"]);
    assert_line(&master, &["CODECS=\"av01.0.", "mp4a.40.2", "RESOLUTION=96x64"]);
    for path in ["/hls/clip/64p.m3u8", "/hls/clip/64p-h264.m3u8", "/hls/clip/64p-av1.m3u8", "/download/clip"] {
        tool("ffmpeg", &format!("-y -i {} -c copy", origin.url(path)), fixture.path("got.mp4"));
        assert_eq!(numbers(&fixture.path("got.mp4")), (0..270).collect::<Vec<_>>(), "{path}");
    }
}

#[test]
fn a_damaged_rung_is_made_again() {
    let fixture = clip();
    fixture.prepare(BOTH);
    let rung = fixture.stored("64p-av1.mp4").remove(0);
    damage(&rung);
    assert_line(
        &String::from_utf8_lossy(&fixture.weir("store").arg("--verify").output().unwrap().stdout),
        &["removed: 1"],
    );
    assert_line(&fixture.prepare(BOTH), &["added av1"]);
    assert_eq!(numbers(&rung).len(), 270);
}

#[test]
fn without_svt_av1_the_title_has_h264_and_the_log_has_the_cure() {
    let fixture = clip();
    let path = wrap_ffmpeg(&fixture, r#"case "$*" in *-encoders*) "$real" "$@" | grep -v libsvtav1; exit;; esac"#);
    let output =
        fixture.weir("prepare").arg(fixture.media()).args(BOTH.split(' ')).env("PATH", &path).output().unwrap();
    assert!(output.status.success());
    assert_line(&log(&output), &["lacks libsvtav1", "--codecs"]);
    let origin = Origin::start(fixture.weir("serve").arg(fixture.media()).args(BOTH.split(' ')).env("PATH", &path));
    assert_eq!(origin.json("/api/titles/clip")["codecs"], json!(["h264"]));
}

#[cfg(target_os = "linux")]
#[test]
fn no_encoder_may_take_real_time_priority() {
    let fixture = clip();
    let outcome = fixture.path("outcome");
    let path = wrap_ffmpeg(&fixture, &format!("chrt -f 1 true 2>/dev/null; echo $? >{}", outcome.display()));
    fixture.weir("prepare").arg(fixture.media()).env("PATH", path).output().unwrap();
    assert_eq!(fs::read_to_string(outcome).unwrap(), "1\n");
}
