//! Pushes by RTMP and SRT, and what is refused.

use std::io::{Read, Write};
use std::net::TcpStream;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use super::*;
use crate::fixture::{Fixture, assert_line, log, probe, tool};

fn serve(fixture: &Fixture, flags: &str) -> Origin {
    Origin::start(fixture.weir("serve").args(["--stream-key", KEY]).args(flags.split_whitespace()))
}

fn push(origin: &Origin, sources: &str, path: &str) -> Publisher {
    Publisher::start(&format!("{sources} {CODECS} -f flv {}/{path}", ingest(origin, "rtmp")))
}

#[test]
fn an_rtmp_push_plays_in_sessions_and_hls_until_it_drops_and_again_when_it_returns() {
    let fixture = Fixture::new();
    let origin = serve(&fixture, "--rtmp 127.0.0.1:0");
    let publisher = push(&origin, &format!("-re -f lavfi -i testsrc2=s=426x240:r=15 {SOUND}"), &format!("show/{KEY}"));
    let title = until_state(&origin, "show", "ready");
    assert_eq!(
        (&title["live"], &title["duration"], &title["audio"]["channels"]),
        (&json!(true), &json!(null), &json!(1))
    );
    let sizes: Vec<_> =
        title["renditions"].as_array().unwrap().iter().map(|r| json!([r["height"], r["fps"]])).collect();
    assert_eq!(sizes, [json!([144, 15.0]), json!([240, 15.0])]);
    assert_eq!(origin.json("/api/titles")[0]["id"], "show");
    assert_eq!(probe("-show_entries stream=codec_name,height", origin.url("/poster/show")), ["mjpeg,240"]);

    let seen = watch(&origin, "show", |seen| seen.frames.len() > 20 && seen.audio_packets > 50);
    assert!(seen.frames.is_sorted_by(|before, after| before < after));

    until_edge(&origin, "show", 4.2);
    let master = origin.text("/hls/show/master.m3u8");
    let top = format!("/hls/show/{}", master.lines().last().unwrap());
    assert!(origin.text(&top).contains("#EXTINF:2.000000,") && !origin.text(&top).contains("ENDLIST"));
    drop(publisher);
    until_state(&origin, "show", "offline");
    assert!(origin.text(&top).ends_with("#EXT-X-ENDLIST\n"));
    assert_eq!(origin.get("/hls/show/master.m3u8").status(), 404);
    tool("ffmpeg", &format!("-xerror -i {} -f null", origin.url(&top)), "-");
    let streams = probe("-show_entries stream=codec_name,profile,has_b_frames,level", origin.url(&top));
    assert!(streams.contains(&"h264,High,0,30".into()) && streams.contains(&"aac,LC".into()), "{streams:?}");
    assert!(master.contains("CODECS=\"avc1.64001e,mp4a.40.2\""));
    let frames = probe("-select_streams v -show_entries packet=pts,flags", origin.url(&top));
    let expected = (0..frames.len()).map(|number| format!("{number},{}_", if number % 15 == 0 { 'K' } else { '_' }));
    assert!(frames.len() > 60 && frames.iter().zip(expected).all(|(is, should)| is.starts_with(&should)), "{frames:?}");

    let _publisher = push(&origin, PICTURE, &format!("show/{KEY}"));
    let title = until_state(&origin, "show", "ready");
    assert_eq!((&title["audio"], &title["renditions"][0]["height"]), (&json!(null), &json!(48)));
    watch(&origin, "show", |seen| seen.frames.len() > 5);
    assert!(!origin.log().contains(KEY));
}

#[test]
fn rtmp_refuses_a_wrong_key_a_bad_name_a_second_publisher_and_one_feed_too_many() {
    let fixture = Fixture::new();
    let origin = serve(&fixture, "--rtmp 127.0.0.1:0 --max-feeds 1");
    assert_line(&push(&origin, SOUND, "radio/s3cre").complaint(), &["the stream key is wrong"]);
    assert_line(&push(&origin, SOUND, &format!("<b>/{KEY}")).complaint(), &["the name is not usable"]);
    assert_eq!(origin.json("/api/titles"), json!([]));

    let _publisher = push(&origin, SOUND, &format!("radio/{KEY}"));
    assert_eq!(until_state(&origin, "radio", "ready")["renditions"], json!([]));
    assert_line(&push(&origin, SOUND, &format!("radio/{KEY}")).complaint(), &["being published already"]);
    assert_line(&push(&origin, SOUND, &format!("other/{KEY}")).complaint(), &["raise --max-feeds"]);
    watch(&origin, "radio", |seen| seen.audio_packets > 25);
    assert!(probe("-show_entries stream=codec_name", origin.url("/hls/radio/master.m3u8")).contains(&"aac".into()));
}

#[test]
fn silent_publishers_and_strangers_are_let_go() {
    let fixture = Fixture::new();
    let origin = serve(&fixture, "--rtmp 127.0.0.1:0");
    let address = ingest(&origin, "rtmp").replace("rtmp://", "");
    let handshake = [&[3][..], &[0; 2 * 1536]].concat();
    let huge_message = [&handshake[..], &[3, 0, 0, 0, 0xff, 0xff, 0xff, 20, 0, 0, 0, 0]].concat();
    let empty_command = [&handshake[..], &[3, 0, 0, 0, 0, 0, 1, 20, 0, 0, 0, 0, 5]].concat();
    // More than may be in a handshake at once.
    let _idle: Vec<_> = (0..34).map(|_| TcpStream::connect(&address).unwrap()).collect();
    let strangers = [&[][..], &[b'G'; 2000], &huge_message, &empty_command].map(|bytes| {
        let mut socket = TcpStream::connect(&address).unwrap();
        socket.write_all(bytes).unwrap();
        socket
    });
    let publisher = push(&origin, PICTURE, &format!("show/{KEY}"));
    until_state(&origin, "show", "ready");
    kill_process(Pid::from_child(&publisher.0), Signal::STOP).unwrap();
    until_state(&origin, "show", "offline");
    for mut socket in strangers {
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let outcome = socket.read_to_end(&mut Vec::new()).map_err(|error| error.kind());
        assert!(matches!(outcome, Ok(_) | Err(std::io::ErrorKind::ConnectionReset)), "{outcome:?}");
    }
    for cause in ["too many others", "did not start to publish in time", "does not speak plain RTMP", "over 4096 bytes"]
    {
        assert_line(&origin.log(), &["refused the publisher", cause]);
    }
}

#[test]
fn an_srt_push_needs_the_key_and_plays() {
    let fixture = Fixture::new();
    let origin = serve(&fixture, "--srt 127.0.0.1:0");
    let target = format!("{PICTURE} {SOUND} {CODECS} -f mpegts {}?streamid=show", ingest(&origin, "srt"));
    Publisher::start(&format!("{target}/wrong")).complaint();
    assert_line(&origin.log(), &["refused the publisher", "the stream key is wrong"]);
    for (option, cause) in [("transtype=file", "set transtype=live"), ("passphrase=0123456789", "the origin has none")]
    {
        Publisher::start(&format!("{target}/{KEY}&{option}")).complaint();
        assert_line(&origin.log(), &["refused the publisher", cause]);
    }
    assert_eq!(origin.text("/readyz"), "ok\n");
    let publisher = Publisher::start(&format!("{target}/{KEY}"));
    until_state(&origin, "show", "ready");
    watch(&origin, "show", |seen| seen.frames.len() > 5 && seen.audio_packets > 10);
    kill_process(Pid::from_child(&publisher.0), Signal::TERM).unwrap();
    until_state(&origin, "show", "offline");
}

#[test]
fn a_publisher_takes_over_from_its_dead_connection() {
    let fixture = Fixture::new();
    let origin = serve(&fixture, "--rtmp 127.0.0.1:0 --max-feeds 1");
    let dead = push(&origin, PICTURE, &format!("show/{KEY}"));
    until_edge(&origin, "show", 1.0);
    kill_process(Pid::from_child(&dead.0), Signal::STOP).unwrap();
    let _publisher = push(&origin, SOUND, &format!("show/{KEY}"));
    until(&origin, "show", |title| title["state"] == "ready" && title["renditions"] == json!([]));
    assert_line(&origin.log(), &["show", "a new one takes over"]);
}

#[test]
fn rtmps_has_the_origins_certificate_and_takes_nothing_in_the_clear() {
    let fixture = Fixture::new();
    let rcgen::CertifiedKey { cert, signing_key } = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    let (chain, key) = (fixture.path("cert.pem"), fixture.path("key.pem"));
    std::fs::write(&chain, cert.pem()).and(std::fs::write(&key, signing_key.serialize_pem())).unwrap();
    let origin =
        serve(&fixture, &format!("--rtmps 127.0.0.1:0 --tls-cert {} --tls-key {}", chain.display(), key.display()));
    let target = format!("{SOUND} {CODECS} -f flv {}/radio/{KEY}", ingest(&origin, "rtmps"));
    Publisher::start(&target.replace("rtmps:", "rtmp:")).complaint();
    wait_for("a refusal", || origin.log().contains("takes rtmps:// only").then_some(()));
    let _publisher =
        Publisher::start(&target.replace("-f flv", &format!("-f flv -tls_verify 1 -ca_file {}", chain.display())));
    wait_for("the feed", || origin.log().contains("radio is live").then_some(()));
}

#[test]
fn bad_flags_are_explained_without_their_secrets() {
    let fixture = Fixture::new();
    for (flags, cure) in [
        ("--rtmp 127.0.0.1:0", "--stream-key"),
        ("--rtmp 127.0.0.1:0 --stream-key hunter2/x", "ASCII letters"),
        ("--rtmps 127.0.0.1:0 --stream-key hunter2", "give --tls-cert or --acme"),
        ("--srt 127.0.0.1:0 --stream-key key --srt-passphrase hunter2", "10 to 79 bytes"),
        ("--live rtsp://admin:hunter2@127.0.0.1/?a=b", "NAME=URL"),
        ("--live a=admin:hunter2", "has no URL"),
        ("--live a=- --live b=-", "standard input twice"),
    ] {
        let output = fixture.weir("serve").args(["--listen", "127.0.0.1:0"]).args(flags.split(' ')).output().unwrap();
        assert!(!output.status.success() && !log(&output).contains("hunter2"));
        assert_line(&log(&output), &[cure]);
    }
}
