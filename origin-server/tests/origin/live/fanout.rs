//! Two origins and a real NATS server.

use std::net::TcpStream;

use super::*;
use crate::deploy::servers::{Server, free_port};
use crate::fixture::{Fixture, assert_line};

struct Nats {
    _server: Server,
    monitor: u16,
}

impl Nats {
    fn start(port: u16) -> Self {
        let monitor = free_port();
        let server = tokio::runtime::Runtime::new().unwrap().block_on(Server::nats(port, &format!("-m {monitor}")));
        wait_for("NATS answer", || TcpStream::connect(("127.0.0.1", monitor)).ok());
        Self { _server: server, monitor }
    }

    fn messages(&self) -> u64 {
        let request = ureq::get(format!("http://127.0.0.1:{}/varz", self.monitor)).config().proxy(None).build();
        let figures: Value = serde_json::from_reader(request.call().unwrap().into_body().as_reader()).unwrap();
        figures["in_msgs"].as_u64().unwrap()
    }

    /// Whether a second of the feed passes with fewer messages than it has pictures.
    fn is_quiet(&self, home: &Origin) -> bool {
        let before = self.messages();
        until_edge(home, "show", edge(home) + 1.0);
        self.messages() - before < 10
    }
}

fn edge(origin: &Origin) -> f64 {
    origin.json("/api/titles/show")["window"]["edge"].as_f64().unwrap()
}

#[test]
fn a_feed_crosses_to_another_origin_only_while_watched_and_rides_out_a_restart_of_nats() {
    let (port, fixtures) = (free_port(), [Fixture::new(), Fixture::new()]);
    let flags = format!("--rtmp 127.0.0.1:0 --stream-key {KEY} --nats nats://weir:hunter2@127.0.0.1:{port}");
    let [home, away] = fixtures.each_ref().map(|fixture| Origin::start(fixture.weir("serve").args(flags.split(' '))));
    wait_for("the missing server reported", || away.log().contains("cannot pass through").then_some(()));
    let nats = Nats::start(port);
    let push = |to| Publisher::start(&format!("{PICTURE} {SOUND} {CODECS} -f flv {}/show/{KEY}", ingest(to, "rtmp")));
    let publisher = push(&home);
    assert_eq!(until_state(&away, "show", "ready")["renditions"], home.json("/api/titles/show")["renditions"]);
    assert!(nats.is_quiet(&home));
    assert_line(&push(&away).complaint(), &["being published already"]);

    let joined_at = edge(&home);
    let seen = watch(&away, "show", |seen| seen.frames.len() > 5 && seen.audio_packets > 10);
    assert!(seen.frames[0].as_secs() > joined_at - 1.5);

    let variant = format!("/hls/show/{}", away.text("/hls/show/master.m3u8").lines().last().unwrap());
    assert!(away.get(&variant).status() == 200 && !nats.is_quiet(&home));
    drop(nats);
    let lost = variant.replace(".m3u8", &format!("-{}.m4s", (edge(&home) + 0.25) as u32 / 2));
    until_edge(&home, "show", edge(&home) + 0.5);
    let nats = Nats::start(port);
    let segment = wait_for("the gap mended", || Some(away.get(&lost)).filter(|answer| answer.status() == 200));
    assert_eq!(segment.body(), home.get(&lost).body());

    wait_for("the frames stop", || nats.is_quiet(&home).then_some(()));
    drop(publisher);
    until_state(&away, "show", "offline");
    assert!(!away.log().contains("no longer heard") && !away.log().contains("hunter2"), "{}", away.log());
}

#[test]
fn another_origin_gets_the_publishers_own_frames_and_encodes_a_high_rung_from_them() {
    let (port, fixtures) = (free_port(), [Fixture::new(), Fixture::new()]);
    let _nats = Nats::start(port);
    let flags = format!("--rtmp 127.0.0.1:0 --stream-key {KEY} --nats nats://weir:hunter2@127.0.0.1:{port}");
    let [home, away] = fixtures.each_ref().map(|fixture| Origin::start(fixture.weir("serve").args(flags.split(' '))));
    let _publisher = passthrough::publish_numbered(&home);
    assert_eq!(until_state(&away, "show", "ready")["source"], home.json("/api/titles/show")["source"]);
    passthrough::assert_source_is_sent(&away);
    passthrough::assert_past_segment_is_encoded(&away, &fixtures[1], (edge(&away) as u32 / 2).saturating_sub(1));
}
