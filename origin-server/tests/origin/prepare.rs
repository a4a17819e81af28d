//! Preparing and starting: reuse of the store, and errors that name their cause and cure.

use std::fs;
use std::net::{TcpListener, UdpSocket};
use std::process::Command;

use crate::deploy::servers::free_port;
use crate::fixture::{CLIP, Fixture, TINY, assert_line, log, probe, wait_for_state};
use crate::origin::Origin;

#[track_caller]
fn run(command: &mut Command, succeeds: bool) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(i32::from(!succeeds)), "{}", log(&output));
    log(&output)
}

#[test]
fn a_second_start_reuses_the_store_and_needs_no_ffmpeg() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let source = fs::read(fixture.media().join("clip.mp4")).unwrap();
    assert_line(&run(fixture.weir("prepare").arg(fixture.media()), true), &["encoding \"clip\"", "%"]);

    let origin = Origin::start(fixture.weir("serve").arg(fixture.media()).env("PATH", ""));
    assert_eq!(origin.link, origin.url("/watch/clip"));
    assert_eq!(origin.log(), "");
    assert_eq!(fs::read(fixture.media().join("clip.mp4")).unwrap(), source);
}

#[test]
fn a_changed_source_replaces_its_title() {
    let fixture = Fixture::with("clip.mp4", TINY);
    run(fixture.weir("prepare").arg(fixture.media()), true);
    fixture.make("clip.mp4", "-f lavfi -i testsrc2=s=64x48:r=10:d=2");
    assert_eq!(fixture.serve("").json("/api/titles/clip")["duration"], 2.0);
    assert_eq!(fixture.stored("index.json").len(), 1);
}

#[test]
fn fewer_rungs_reuse_a_title_and_more_are_added_to_it() {
    let fixture = Fixture::with("clip.mp4", CLIP);
    let start = |flags| {
        let has_encoded = fixture.prepare(flags).contains("prepared");
        (fixture.serve_as_is(flags).json("/api/titles/clip")["renditions"].as_array().unwrap().len(), has_encoded)
    };
    assert_eq!(["--max-lines 144", "", "--max-lines 144"].map(start), [(1, true), (2, true), (1, false)]);
}

#[test]
fn a_title_that_is_cut_short_is_encoded_again() {
    let fixture = Fixture::with("clip.mp4", TINY);
    run(fixture.weir("prepare").arg(fixture.media()), true);
    fs::write(&fixture.stored("48p.mp4")[0], b"short").unwrap();
    assert_line(&fixture.prepare(""), &["48p.mp4 is damaged", "made again"]);
    assert_eq!(probe("-count_frames -show_entries stream=nb_read_frames", &fixture.stored("48p.mp4")[0]), ["10"]);
}

#[test]
fn bad_files_are_named_and_the_good_ones_served() {
    let fixture = Fixture::with("good.mp4", TINY);
    fs::write(fixture.media().join("notes.mp4"), "not a video").unwrap();
    // ffmpeg would follow this to a file that was not named.
    fs::write(fixture.media().join("list.mp4"), "ffconcat version 1.0\nfile good.mp4\n").unwrap();
    let paths = [fixture.media(), fixture.path("absent.mp4")];

    let log = run(fixture.weir("prepare").args(&paths), false);
    assert_line(&log, &["absent.mp4", "no such file", "check the path"]);
    assert_line(&log, &["notes.mp4", "not a media file", "give a video or audio file"]);
    assert_line(&log, &["list.mp4", "not a media file"]);
    assert_line(&log, &["3 of 4 files"]);

    let origin = Origin::start(fixture.weir("serve").args(&paths));
    assert_line(wait_for_state(&origin, "notes", "failed")["error"].as_str().unwrap(), &["not a media file"]);
    assert_line(&origin.text("/hls/notes/master.m3u8"), &["cannot be played", "not a media file"]);
    assert_line(&origin.log(), &["notes.mp4", "not a media file"]);
    assert_eq!(origin.get("/download/good").status(), 200);
}

#[test]
fn without_ffmpeg_it_says_what_to_install() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let log = run(
        fixture.weir("serve").arg(fixture.media().join("clip.mp4")).args(["--listen", "127.0.0.1:0"]).env("PATH", ""),
        false,
    );
    assert_line(&log, &["cannot run ffprobe", "install ffmpeg"]);
    assert_line(&log, &["nothing is playable"]);
}

#[test]
fn a_port_in_use_is_named_with_its_protocol() {
    let fixture = Fixture::new();
    let free = || ("127.0.0.1", free_port());
    let (tcp, udp) = (TcpListener::bind(free()).unwrap(), UdpSocket::bind(free()).unwrap());
    for (address, protocol) in [(tcp.local_addr(), "TCP"), (udp.local_addr(), "UDP")] {
        let address = address.unwrap().to_string();
        let log = run(fixture.weir("serve").args(["--listen", &address]), false);
        assert_line(&log, &[&address, "already in use", protocol, "--listen"]);
    }
}

#[test]
fn a_store_from_a_newer_version_is_left_alone() {
    let fixture = Fixture::with("clip.mp4", TINY);
    fs::create_dir(fixture.path("store")).unwrap();
    fs::write(fixture.path("store/weir-store.json"), r#"{"version":99}"#).unwrap();
    assert_line(&run(fixture.weir("prepare").arg(fixture.media()), false), &["version 99", "upgrade Weir"]);
    assert_eq!(fs::read_dir(fixture.path("store")).unwrap().count(), 1);
}
