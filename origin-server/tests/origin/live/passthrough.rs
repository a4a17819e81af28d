//! The publisher's own video as the top rendition, the rungs that are encoded on demand, and tracks that begin late.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use super::*;
use crate::encodings::{assert_frames_match_times, join_decoding, last_alternate};
use crate::fixture::{Fixture, assert_line, probe, tool};
use crate::library::marks::{assert_beeps, beeping, numbered, numbers, samples};

/// Keyframes fall between the grid's. The tests' decoder holds only one frame back, so B frames are no references.
const WITH_B_FRAMES: &str =
    "-c:v libx264 -preset superfast -g 47 -bf 2 -x264-params b-pyramid=none:b-adapt=0:scenecut=0";

/// Publishes numbered frames of 480 lines, of which 360 and less are always encoded.
pub(super) fn publish_numbered(origin: &Origin) -> Publisher {
    let sources = format!("-re {},scale=720:480:flags=neighbor -re {}", numbered("30", 60.0), beeping(48_000, 60.0));
    Publisher::start(&format!("{sources} {WITH_B_FRAMES} -c:a aac -f flv {}/show/{KEY}", ingest(origin, "rtmp")))
}

/// Watches until a second of the publisher's own frames has come, and checks every frame up to there.
pub(super) fn assert_source_is_sent(origin: &Origin) {
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut viewer = join_decoding(origin, "show", &["avc1"]).await;
        let is_source = |encoding: &&u8| weir_wire::is_alternate(**encoding);
        crate::watch::until(&mut viewer, |seen| seen.renditions.iter().rev().take_while(is_source).count() > 30).await;
        assert_eq!(last_alternate(&viewer), Some("avc1.64001e"));
        assert!(!viewer.seen.encoded.is_sorted_by_key(|(time, _)| *time), "there were no B frames");
        assert_frames_match_times(&viewer, 0);
    });
}

/// Asserts that the 480-line variant has the right frames in a segment that was over before anyone asked for it.
pub(super) fn assert_past_segment_is_encoded(origin: &Origin, fixture: &Fixture, number: u32) {
    let master = origin.text("/hls/show/master.m3u8");
    let variant = master.lines().find_map(|line| line.strip_suffix(".m3u8").filter(|name| name.starts_with("480p")));
    let segment = format!("{}-{number}.m4s", variant.unwrap());
    let playlist = wait_for("the segment listed", || {
        Some(origin.text(&format!("/hls/show/{}.m3u8", variant.unwrap())))
            .filter(|playlist| playlist.contains(&segment))
    });
    let header = playlist.split("MAP:URI=\"").nth(1).and_then(|rest| rest.split('"').next()).unwrap();
    let files = [header.into(), segment];
    let file = fixture.path("segment.mp4");
    fs::write(&file, files.map(|name: String| origin.get(&format!("/hls/show/{name}")).into_body()).concat()).unwrap();
    assert_eq!(probe("-select_streams v -show_entries stream=height", &file), ["480"]);
    assert_eq!(numbers(&file), Vec::from_iter(60 * number..60 * number + 60));
}

/// The command lines of the origin's ffmpegs.
fn ffmpegs(origin: &Origin) -> String {
    let threads = fs::read_dir(format!("/proc/{}/task", origin.child.id())).unwrap();
    let children: String = threads.filter_map(|it| fs::read_to_string(it.ok()?.path().join("children")).ok()).collect();
    children.split_whitespace().filter_map(|id| fs::read_to_string(format!("/proc/{id}/cmdline")).ok()).collect()
}

fn recording(fixture: &Fixture) -> Option<PathBuf> {
    let mut files = fs::read_dir(fixture.path("kept")).unwrap().map(|entry| entry.unwrap().path());
    files.find(|file| file.extension().is_some_and(|extension| extension == "mp4"))
}

#[test]
fn the_publishers_frames_reach_viewers_and_the_recording_and_a_high_rung_is_encoded_when_asked_for() {
    let fixture = Fixture::new();
    let mut command = fixture.weir("serve");
    let origin = Origin::start(
        command.args(["--rtmp", "127.0.0.1:0", "--stream-key", KEY, "--record"]).arg(fixture.path("kept")),
    );
    let publisher = publish_numbered(&origin);
    let source = &until_state(&origin, "show", "ready")["source"];
    assert_eq!(source, &json!({"sent": true, "reason": null, "width": 720, "height": 480, "codec": "avc1.64001e"}));
    let running = ffmpegs(&origin);
    assert!(running.contains("540x360") && !running.contains("720x480"), "{running}");

    assert_source_is_sent(&origin);
    assert_past_segment_is_encoded(&origin, &fixture, 1);
    assert!(ffmpegs(&origin).contains("720x480") || origin.log().contains("is shed"));

    kill_process(Pid::from_child(&publisher.0), Signal::TERM).unwrap();
    let file = wait_for("a recording", || recording(&fixture));
    assert_eq!(probe("-select_streams v -show_entries stream=height,has_b_frames", &file), ["480,1"]);
    assert!(numbers(&file).into_iter().take(130).eq(0..130));
    let times = probe("-select_streams v -show_entries frame=pts_time", &file);
    let is_on_time = |(time, number): (&String, u32)| {
        (time.trim_end_matches(',').parse::<f64>().unwrap() * 30.0 - f64::from(number)).abs() < 0.1
    };
    assert!(times.iter().filter(|time| !time.is_empty()).zip(0..130).all(is_on_time), "{times:?}");
    assert_beeps(&samples(&file)[..4 * 48_000], 0.5, 4);
}

/// Feeds MPEG-TS to standard input, and leaves that open.
fn pipe(fixture: &Fixture, flags: &str, arguments: &str) -> Origin {
    let bytes = tool("ffmpeg", &format!("{arguments} -f mpegts"), "-");
    let mut command = fixture.weir("serve");
    let mut origin =
        Origin::start(command.args(["--live", "in=-"]).args(flags.split_whitespace()).stdin(Stdio::piped()));
    let mut input = origin.child.stdin.take().unwrap();
    std::thread::spawn(move || input.write_all(&bytes));
    origin
}

#[test]
fn a_track_that_begins_late_joins_the_title() {
    let [video, audio] = ["-f lavfi -i testsrc2=s=64x48:r=15", "-f lavfi -i sine"];
    for sources in [format!("-itsoffset 3 {video} {audio}"), format!("{video} -itsoffset 3 {audio}")] {
        let fixture = Fixture::new();
        let origin = pipe(&fixture, "", &format!("{sources} -t 40 -fps_mode passthrough {CODECS}"));
        until(&origin, "in", |title| title["renditions"][0]["fps"] == 15.0 && title["audio"].is_object());
        watch(&origin, "in", |seen| seen.frames.len() > 5 && seen.audio_packets > 10);
        assert_line(&origin.log(), &["in starts again"]);
    }
}

#[test]
fn video_that_cannot_be_sent_as_it_is_says_why_and_plays_from_the_rungs() {
    let source = "-f lavfi -i testsrc2=s=64x48:r=15:d=40";
    for (flags, codec, reason) in [
        ("--no-passthrough", CODECS, "--no-passthrough is given"),
        ("", "-c:v mpeg2video -r 25", "not H.264"),
        ("", "-c:v libx264 -preset ultrafast -pix_fmt yuv420p10le", "in 4:2:0 at a depth"),
    ] {
        let fixture = Fixture::new();
        let origin = pipe(&fixture, flags, &format!("{source} {codec}"));
        let source = &until_state(&origin, "in", "ready")["source"];
        assert!(source["sent"] == false && source["reason"].as_str().unwrap().contains(reason), "{source}");
        watch(&origin, "in", |seen| seen.frames.len() > 5);
    }
}

#[test]
fn codecs_whose_size_is_only_in_their_frames_keep_it() {
    let fixture = Fixture::new();
    let origin = Origin::start(fixture.weir("serve").args(["--rtmp", "127.0.0.1:0", "--stream-key", KEY]));
    for codec in ["flv", "flashsv"] {
        let _publisher =
            Publisher::start(&format!("{PICTURE} -c:v {codec} -f flv {}/{codec}/{KEY}", ingest(&origin, "rtmp")));
        assert_eq!(until_state(&origin, codec, "ready")["renditions"][0]["height"], 48, "{codec}");
    }
}
