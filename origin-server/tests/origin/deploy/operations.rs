//! Metrics, structured logs, and stopping gently.

use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};
use weir::Clock;
use weir_engine::{Preferences, Receiver};
use weir_wire::{ErrorKind, Latency, MediaTime, Notice};

use super::{once, refusal};
use crate::demo::squeeze;
use crate::fixture::{Fixture, LONG_CLIP, TINY, assert_line};
use crate::origin::Origin;
use crate::viewer::Viewer;
use crate::watch::{eventually, join, last_notice, open, play_frames, until};
use crate::websocket::Client;

/// A request that the origin has begun, and cannot finish until it gets a body of two bytes.
async fn unfinished_request(origin: &Origin) -> TcpStream {
    let mut stream = TcpStream::connect(origin.address).await.unwrap();
    let head = "PUT /api/demo/a HTTP/1.1\r\nhost: localhost\r\nexpect: 100-continue\r\ncontent-length: 2\r\n\r\n";
    stream.write_all(head.as_bytes()).await.unwrap();
    eventually(stream.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()])).await.unwrap();
    stream
}

async fn exit(origin: &mut Origin) -> bool {
    once(|| origin.child.try_wait().unwrap().is_some()).await;
    origin.child.wait().unwrap().success()
}

#[tokio::test]
async fn sigterm_moves_viewers_on_refuses_newcomers_and_exits_once_requests_are_answered() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let mut origin = fixture.serve("--demo --max-viewers 2 --drain-time 3600");
    let mut playing = open(&origin, "/wt/clip?v=1").await;
    let mut socket = Client::open(&origin, "/ws/clip?v=1").await;
    socket.notice().await;
    let mut waiting = open(&origin, "/wt/clip?v=1").await;
    once(|| origin.metric("weir_viewers") == 2.0 && origin.metric("weir_waiting") == 1.0).await;
    let (mut request, _idle) = (unfinished_request(&origin).await, TcpStream::connect(origin.address).await);
    assert_eq!(origin.text("/readyz"), "ok\n");

    kill_process(Pid::from_child(&origin.child), Signal::TERM).unwrap();
    let (first, second, third) = tokio::join!(last_notice(&mut playing), last_notice(&mut waiting), socket.failure());
    assert!([first, second].iter().all(|notice| matches!(notice, Notice::Failed { kind: ErrorKind::Draining, .. })));
    assert_eq!(third, Some(ErrorKind::Draining));
    assert_eq!(["/readyz", "/healthz"].map(|path| origin.get(path).status()), [503, 200]);
    assert_eq!(origin.metric("weir_draining"), 1.0);
    assert_eq!(refusal(&mut open(&origin, "/wt/clip?v=1").await).await, Some(ErrorKind::Draining));

    let mut answer = String::new();
    request.write_all(b"{}").await.unwrap();
    eventually(request.read_to_string(&mut answer)).await.unwrap();
    assert!(answer.starts_with("HTTP/1.1 204") && exit(&mut origin).await, "{answer}");
}

#[tokio::test]
async fn what_outlasts_the_drain_time_is_cut_off() {
    let fixture = Fixture::new();
    let mut origin = Origin::start(fixture.weir("serve").args(["--demo", "--drain-time", "0"]));
    let _request = unfinished_request(&origin).await;
    kill_process(Pid::from_child(&origin.child), Signal::TERM).unwrap();
    assert!(exit(&mut origin).await);
    assert_line(&origin.log(), &["cut off", "--drain-time: 1"]);
}

#[tokio::test]
async fn the_metrics_follow_a_viewer_from_start_to_end() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let origin = fixture.serve("--fec 1");
    let rung = "weir_viewers_by_rendition{lines=\"144\"}";
    let mut viewer = join(&origin).await;
    tokio::select! {
        () = until(&mut viewer, |_| false) => {}
        () = once(|| origin.metric("weir_startup_seconds_count") == 1.0) => {}
    }
    assert_eq!(origin.metric(rung), 1.0);
    play_frames(&mut viewer, 1).await;
    let received = viewer.seen.datagrams.len() as f64;
    drop(viewer);
    once(|| origin.metric("weir_viewers") == 0.0 && origin.metric(rung) == 0.0).await;

    let [sent, parity] = ["sent", "parity"].map(|kind| origin.metric(&format!("weir_packets_{kind}_total")));
    assert!(sent >= received && parity > 0.0 && parity < sent, "{received} {sent} {parity}");
    assert!(origin.metric("weir_session_seconds_total") > origin.metric("weir_startup_seconds_sum"));
    assert_eq!(origin.metric("weir_sessions_total{transport=\"webtransport\"}"), 1.0);
    assert_eq!(origin.metric("weir_throttled_messages_total"), 0.0);
    assert_eq!(origin.metric("weir_refusals_total{reason=\"version\"}"), 0.0);
    refusal(&mut open(&origin, "/wt/clip?v=9").await).await;
    assert_eq!(origin.metric("weir_refusals_total{reason=\"version\"}"), 1.0);
}

#[tokio::test]
async fn the_freeze_and_the_losses_of_an_outage_are_counted() {
    let fixture = Fixture::with("clip.wav", "-f lavfi -i sine=d=60");
    let origin = fixture.serve("--demo");
    let session = open(&origin, "/wt/clip?v=1&latency=low&viewer=cut").await;
    let mut viewer = Viewer::over(session, Clock::start(), MediaTime::ZERO);
    viewer.receiver = Receiver::new(MediaTime::ZERO, Preferences { latency: Latency::Low, ..Preferences::default() });
    viewer.receiver.play(viewer.clock.now());
    let has_counted = |name| origin.metric(&format!("weir_{name}")) > 0.0;
    let outage = async {
        once(|| has_counted("startup_seconds_count")).await;
        let is_counted =
            || ["packets_lost_total", "freezes_total", "frozen_seconds_total"].map(has_counted) == [true; 3];
        // Ever longer, until one outlasts the buffer. A freeze counts when it is over.
        for seconds in (1..).take_while(|_| !is_counted()) {
            squeeze(&origin, "cut", r#"{"loss":1}"#);
            sleep(Duration::from_secs(seconds)).await;
            squeeze(&origin, "cut", "{}");
            let _ = timeout(Duration::from_secs(4 * seconds), once(is_counted)).await;
        }
    };
    tokio::select! {
        () = until(&mut viewer, |_| false) => {}
        () = outage => {}
    }
    assert_eq!(origin.metric("weir_viewers_by_rendition{lines=\"0\"}"), 1.0);
}

#[tokio::test]
async fn the_json_log_has_one_object_a_line_whatever_a_viewer_asks_for() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve("-v --log-format json");
    refusal(&mut open(&origin, "/wt/%22%7D%0A?v=1").await).await;
    let log = origin.log();
    let lines = log[..log.rfind('\n').unwrap()].lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let refusal = Vec::from_iter(lines).into_iter().find(|line| line["reason"] == "unknown-title").unwrap();
    assert!(refusal["level"] == "WARN" && refusal["timestamp"].is_string(), "{refusal}");
    assert!(refusal["peer"].as_str().unwrap().starts_with("127.0.0.1:"));
}
