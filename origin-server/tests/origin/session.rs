//! WebTransport sessions: playing, failing and moving.

use std::net::Ipv4Addr;

use futures_util::future::join_all;
use serde_json::json;
use weir_engine::Event;
use weir_wire::{ErrorKind, MediaTime, Notice, Profile};
use wtransport::error::ConnectionError;
use wtransport::quinn;

use crate::fixture::{CLIP, Fixture, LONG_CLIP, TINY, assert_line, log};
use crate::relay::Relay;
use crate::viewer::{Viewer, client, client_config};
use crate::watch::{eventually, join, last_notice, notices, open, play_frames, until, until_event};

#[track_caller]
fn assert_failed(notice: Notice, wanted: ErrorKind, words: &[&str]) {
    let Notice::Failed { kind, message } = notice else { panic!("{notice:?}") };
    assert_eq!(kind, wanted);
    assert_line(&message, words);
}

#[tokio::test]
async fn a_title_plays_to_its_end_and_a_seek_lands_on_its_frame() {
    let fixture = Fixture::with("clip.mp4", CLIP);
    let origin = fixture.serve("");
    let mut viewer = join(&origin).await;
    until_event(&mut viewer, Event::Ended).await;
    let seen = std::mem::take(&mut viewer.seen);
    assert_eq!(seen.frames[0], MediaTime::ZERO);
    assert!(seen.frames.is_sorted_by(|earlier, later| earlier < later));
    assert!(seen.audio_packets > 0 && seen.renditions.contains(&1));
    // Anything larger might have to be resent on a path that no longer takes it.
    assert!(seen.datagrams.iter().all(|&(_, size)| size < 1200));

    viewer.receiver.pause(viewer.clock.now());
    viewer.receiver.seek(viewer.clock.now(), MediaTime::secs(1.51));
    play_frames(&mut viewer, 1).await;
    assert_eq!(viewer.seen.frames[0], MediaTime::secs(1.5));
}

#[tokio::test]
async fn every_policy_plays_and_the_player_is_told_its_loops() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let mut flags = vec!["--profile paper --no-qos --no-sync --no-meta-adaptation".to_owned()];
    flags.extend(["packet-rate", "pid", "mrac", "tfrc", "cubic", "bbr"].map(|name| format!("--rate-control {name}")));
    let origins: Vec<_> = flags.iter().map(|flags| fixture.serve(flags)).collect();
    let loops = join_all(origins.iter().map(async |origin| {
        let mut viewer = join(origin).await;
        play_frames(&mut viewer, 30).await;
        let Notice::Opened { loops, .. } = notices(&viewer.seen.notices)[0] else { panic!("it was not opened") };
        loops
    }));
    let loops = loops.await;
    assert!(loops[0].profile == Profile::Paper && !(loops[0].qos || loops[0].sync || loops[0].meta_adaptation));
    assert!(loops[1].packet_rate && !loops[2].packet_rate);
}

#[tokio::test]
async fn the_certificate_is_trusted_by_its_published_hash_alone() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve("");
    let contact = origin.json("/api/transport");
    assert_eq!(contact["host"], "127.0.0.1");
    let url = format!("https://{}/wt/clip?v=1", origin.address);
    for (hash, trusted) in [(&contact["hashes"][0], true), (&contact["hashes"][1], false)] {
        assert_eq!(eventually(client(&json!({ "hashes": [hash] })).connect(&url)).await.is_ok(), trusted);
    }
}

#[tokio::test]
async fn the_first_round_trip_brings_all_that_a_browser_needs_to_ask_for_a_session() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve("");
    let relay = Relay::to(origin.address, 1).await;
    let config = client_config(&origin.json("/api/transport")).quic_config().clone();
    let client = quinn::Endpoint::client((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
    let connection = eventually(client.connect_with(config, relay.address, "localhost").unwrap()).await.unwrap();
    let mut opening = [0; 2];
    eventually(connection.accept_uni()).await.unwrap().read_exact(&mut opening).await.unwrap();
    // HTTP/3's control stream, and its SETTINGS frame.
    assert_eq!(opening, [0x00, 0x04]);
}

#[tokio::test]
async fn a_bad_request_is_told_why_and_closed_cleanly_while_others_play() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let origin = fixture.serve("");
    let mut viewer = join(&origin).await;
    let requests = [
        ("/wt/absent?v=1", ErrorKind::UnknownTitle, ["no title \"absent\"", "Check the link"]),
        ("/wt/clip?v=2", ErrorKind::Version, ["version 1", "Reload"]),
        ("/wt/clip?v=1&t=soon", ErrorKind::Protocol, ["`t`", "microseconds"]),
        ("/clip?v=1", ErrorKind::Protocol, ["path", "/wt/"]),
    ];
    let refusals = join_all(requests.map(async |(target, kind, words)| {
        let mut session = open(&origin, target).await;
        assert_failed(last_notice(&mut session).await, kind, &words);
        let end = eventually(session.connection.closed()).await;
        assert!(
            matches!(&end, ConnectionError::ApplicationClosed(close) if close.code().into_inner() == 0x100),
            "{end}"
        );
    }));
    tokio::join!(refusals, play_frames(&mut viewer, 10));
    play_frames(&mut viewer, 10).await;
    assert_line(&origin.log(), &["ended a session", "peer=127.0.0.1"]);
}

#[tokio::test]
async fn a_malformed_command_ends_only_that_session() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let origin = fixture.serve("");
    let (mut viewer, mut session) = (join(&origin).await, open(&origin, "/wt/clip?v=1").await);
    // `Play`, without its fields.
    session.commands.write_all(&[1, 1]).await.unwrap();
    assert_failed(last_notice(&mut session).await, ErrorKind::Protocol, &["control message", "malformed"]);
    play_frames(&mut viewer, 10).await;
}

#[tokio::test]
async fn malformed_datagrams_are_logged_sparingly_and_the_session_goes_on() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let origin = fixture.serve("");
    let mut viewer = join(&origin).await;
    play_frames(&mut viewer, 1).await;
    for length in 0..100 {
        viewer.session.connection.send_datagram([&[0x10][..], &vec![0xff; length]].concat()).unwrap();
    }
    viewer.session.connection.send_datagram([]).unwrap();
    play_frames(&mut viewer, 30).await;
    let log = origin.log();
    assert_line(&log, &["dropped a malformed datagram", "peer=127.0.0.1"]);
    assert!(log.matches("malformed").count() < 20, "{log}");
}

#[tokio::test]
async fn a_viewer_that_moves_is_told_so_and_plays_on() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let origin = fixture.serve("");
    let relay = Relay::to(origin.address, usize::MAX).await;
    let mut viewer = Viewer::join(&origin.json("/api/transport"), relay.address, "clip", MediaTime::ZERO).await;
    play_frames(&mut viewer, 5).await;
    assert_eq!(path_changes(&viewer.seen.notices), 0);
    // A new port, and then a new address: only Linux has more than one on loopback.
    for last_byte in 1..=if cfg!(target_os = "linux") { 2 } else { 1 } {
        relay.move_to(Ipv4Addr::new(127, 0, 0, last_byte)).await;
        until(&mut viewer, |seen| path_changes(&seen.notices) == usize::from(last_byte)).await;
        // What is buffered would play without the origin.
        viewer.receiver.seek(viewer.clock.now(), MediaTime::secs(25.0 * f64::from(last_byte)));
        play_frames(&mut viewer, 10).await;
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn every_thread_has_a_socket_and_keeps_its_viewers_wherever_they_move() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let origin = fixture.serve("--session-threads 4");
    let sockets = std::fs::read_to_string("/proc/net/udp").unwrap();
    let local = format!(": 0100007F:{:04X} ", origin.address.port());
    assert_eq!(sockets.matches(&local).count(), 4);

    // By their addresses alone, three moves in four would reach another thread.
    let viewers = (0..4).map(async |_| {
        let relay = Relay::to(origin.address, usize::MAX).await;
        let mut viewer = Viewer::join(&origin.json("/api/transport"), relay.address, "clip", MediaTime::ZERO).await;
        for moves in 1..=3 {
            play_frames(&mut viewer, 5).await;
            relay.move_to(Ipv4Addr::new(127, 0, 0, moves as u8)).await;
            until(&mut viewer, |seen| path_changes(&seen.notices) == moves).await;
        }
    });
    join_all(viewers).await;
}

#[test]
fn a_udp_port_that_threads_share_is_not_shared_with_another_origin() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve("--session-threads 2");
    let flags = ["--session-threads", "2", "--listen", "127.0.0.1:0", "--listen-udp", &origin.address.to_string()];
    let output = fixture.weir("serve").args(flags).output().unwrap();
    assert_line(&log(&output), &["already in use for UDP"]);
}

fn path_changes(stream: &[u8]) -> usize {
    notices(stream).iter().filter(|&notice| *notice == Notice::PathChanged).count()
}
