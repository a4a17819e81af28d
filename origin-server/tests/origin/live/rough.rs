//! Publishers that misbehave, machines that are too slow, and origins that crash.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use super::*;
use crate::fixture::{Fixture, assert_line, probe, tool};

/// Dark and silent, but for the third quarter of each second.
fn piece(size: &str, options: &str) -> Vec<u8> {
    let lit = "between(mod(T,1),0.5,0.74)";
    let picture = format!("-f lavfi -i color=s={size}:r=20:d=2,geq=lum='if({lit},235,16)':cb=128:cr=128");
    let sound = format!("-f lavfi -i aevalsrc='{}*sin(3000*t)':d=2:s=48000", lit.replace('T', "t"));
    tool("ffmpeg", &format!("{picture} {sound} {CODECS} {options}"), "-")
}

fn recordings(folder: &Path) -> Vec<PathBuf> {
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    files.filter(|file| file.extension().is_some_and(|extension| extension == "mp4")).collect()
}

/// The times at which `is_high` begins to hold, for values of which there are `rate` in a second.
fn rises<T>(values: &[T], rate: f64, is_high: impl Fn(&T) -> bool) -> Vec<f64> {
    let places = values.windows(2).enumerate().filter(|(_, pair)| !is_high(&pair[0]) && is_high(&pair[1]));
    places.map(|(place, _)| (place + 1) as f64 / rate).collect()
}

/// Feeds `bytes` to standard input, and gives the times of the flashes and of the beeps in the recording.
fn flashes_and_beeps(bytes: &[u8]) -> (Vec<f64>, Vec<f64>) {
    let fixture = Fixture::new();
    let mut command = fixture.weir("serve");
    let mut origin =
        Origin::start(command.args(["--live", "in=-", "--record"]).arg(fixture.path("kept")).stdin(Stdio::piped()));
    origin.child.stdin.take().unwrap().write_all(bytes).unwrap();
    let file = wait_for("a recording", || recordings(&fixture.path("kept")).pop());
    assert_eq!(probe("-select_streams v -show_entries stream=width,height,r_frame_rate", &file), ["64,48,20/1"]);
    let light = tool("ffmpeg", &format!("-i {} -vf crop=2:2,scale=1:1 -pix_fmt gray -f rawvideo", file.display()), "-");
    let sound = tool("ffmpeg", &format!("-i {} -ac 1 -f s8", file.display()), "-");
    let peaks: Vec<_> = sound.chunks(240).map(|block| block.iter().map(|&byte| byte as i8).max().unwrap()).collect();
    (rises(&light, 20.0, |&level| level > 128), rises(&peaks, 200.0, |&peak| peak > 40))
}

#[track_caller]
fn assert_in_sync(flashes: &[f64], beeps: &[f64], counts: (usize, usize)) {
    let has_flash = |beep: &f64| flashes.iter().any(|flash| (flash - beep).abs() < 0.07);
    let is_even = flashes.windows(2).all(|pair| (pair[1] - pair[0] - 1.0).abs() < 0.16);
    assert!((flashes.len(), beeps.len()) == counts && is_even && beeps.iter().all(has_flash), "{flashes:?} {beeps:?}");
}

#[test]
fn jumps_a_new_size_and_lost_sound_leave_one_timeline_in_sync() {
    let pieces = [
        piece("64x48", "-f mpegts"),
        piece("96x32", "-output_ts_offset 5000 -f mpegts"),
        piece("64x48", "-output_ts_offset 5002 -af aselect='gt(t,1)' -f mpegts"),
        piece("32x32", "-ac 2 -ar 44100 -f mpegts"),
    ];
    let (flashes, beeps) = flashes_and_beeps(&pieces.concat());
    assert_in_sync(&flashes, &beeps, (8, 7));
}

#[test]
fn timestamps_that_start_again_in_flv_leave_one_timeline_in_sync() {
    const HEADER_BYTES: usize = 13;
    let flv = piece("64x48", "-f flv -flvflags no_duration_filesize");
    let (flashes, beeps) = flashes_and_beeps(&[&flv[..], &flv[HEADER_BYTES..]].concat());
    assert_in_sync(&flashes, &beeps, (4, 4));
}

#[test]
fn the_window_slides_and_a_recording_outlives_a_crash() {
    let fixture = Fixture::new();
    let serve = || {
        let mut command = fixture.weir("serve");
        command.args(["--live", "in=-", "--live-window", "8", "--record"]).arg(fixture.path("kept"));
        Origin::start(command.stdin(Stdio::piped()))
    };
    let mut origin = serve();
    let source = format!("-f lavfi -i testsrc2=s=64x48:r=5:d=30 -f lavfi -i sine=d=30 {CODECS} -f mpegts");
    let (feed, mut input) = (tool("ffmpeg", &source, "-"), origin.child.stdin.take().unwrap());
    std::thread::spawn(move || input.write_all(&feed));
    let window = until_edge(&origin, "in", 9.2)["window"].clone();
    let (start, edge) = (window["start"].as_f64().unwrap(), window["edge"].as_f64().unwrap());
    assert!((8.0..9.0).contains(&(edge - start)), "{window}");
    let master = origin.text("/hls/in/master.m3u8");
    let variant = master.lines().last().unwrap().trim_end_matches(".m3u8");
    assert!(!origin.text(&format!("/hls/in/{variant}.m3u8")).contains("SEQUENCE:0"));
    assert_eq!(origin.get(&format!("/hls/in/{variant}-0.m4s")).status(), 404);
    drop(origin);

    let origin = serve();
    let [file] = &recordings(&fixture.path("kept"))[..] else { panic!("{}", origin.log()) };
    tool("ffmpeg", &format!("-xerror -i {} -f null", file.display()), "-");
    let id = file.file_stem().unwrap().to_str().unwrap();
    let title = until(&origin, id, |title| title["duration"].is_number());
    assert!(id.starts_with("in-20") && title["live"] == false && title["duration"].as_f64() >= Some(5.0), "{title}");
}

#[test]
fn a_machine_that_cannot_keep_up_sheds_the_top_rung_until_there_is_room() {
    let fixture = Fixture::new();
    // This ffmpeg runs at 60% of real time for as long as it has a second rung to encode, until the machine has room.
    let script = r#"#!/bin/sh
[ -e "$0.room" ] && PATH=${PATH#*:} exec ffmpeg "$@"
for word; do
    shift
    case $word in '[0:v]'*rung1*) word="[0:v]realtime=speed=0.6,${word#'[0:v]'}" ;; esac
    set -- "$@" "$word"
done
PATH=${PATH#*:} exec ffmpeg "$@""#;
    let slow = fixture.path("ffmpeg");
    fs::write(fixture.path("script"), script).unwrap();
    // Another process writes it, since a file that a thread has open for writing cannot be run.
    assert!(Command::new("cp").arg(fixture.path("script")).arg(&slow).status().unwrap().success());
    fs::set_permissions(&slow, fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", slow.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut publisher = Publisher::start(&format!("-re -f lavfi -i testsrc2=s=426x240:r=15 {CODECS} -f flv -"));
    let mut command = fixture.weir("serve");
    let origin =
        Origin::start(command.args(["--live", "in=-"]).env("PATH", path).stdin(publisher.0.stdout.take().unwrap()));

    let count = |title: &Value| title["renditions"].as_array().map(Vec::len);
    until(&origin, "in", |title| count(title) == Some(2));
    until(&origin, "in", |title| count(title) == Some(1));
    assert_line(&origin.log(), &["cannot encode 240 lines in real time", "--max-lines"]);
    assert_eq!(origin.log().matches("is live").count(), 1);
    assert!(!origin.text("/hls/in/master.m3u8").contains("240p"));
    fs::write(fixture.path("ffmpeg.room"), "").unwrap();
    watch(&origin, "in", |seen| seen.frames.len() > 5);

    until(&origin, "in", |title| count(title) == Some(2));
    watch(&origin, "in", |seen| seen.renditions.contains(&1));
}
