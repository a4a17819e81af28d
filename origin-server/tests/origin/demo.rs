//! `--demo`: a viewer squeezes its own link, and nobody else's.

use std::time::{Duration, Instant};

use tokio::time::timeout;

use crate::fixture::{Fixture, LONG_CLIP, TINY};
use crate::origin::Origin;
use crate::watch::{eventually, open};

pub fn squeeze(origin: &Origin, token: &str, body: &str) -> (u16, String) {
    let url = origin.url(&format!("/api/demo/{token}"));
    let mut response = ureq::put(url).config().http_status_as_error(false).proxy(None).build().send(body).unwrap();
    (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
}

#[test]
fn the_routes_need_the_flag_and_say_what_is_wrong_with_a_setting() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let plain = fixture.serve("");
    assert_eq!((plain.get("/api/demo").status().as_u16(), squeeze(&plain, "a", "{}").0), (404, 404));

    let origin = fixture.serve("--demo");
    assert_eq!(origin.get("/api/demo").status(), 200);
    assert_eq!(squeeze(&origin, "a-1", r#"{"rate":null,"delay":0.1,"loss":0}"#).0, 204);
    for (token, body, word) in [
        ("a", r#"{"rate":0}"#, "rate"),
        ("a", r#"{"delay":-1}"#, "delay"),
        ("a", r#"{"delay":1e300}"#, "delay"),
        ("a", r#"{"loss":1.5}"#, "loss"),
        ("a", r#"{"speed":1}"#, "speed"),
        ("a", "", "EOF"),
        ("a%20b", "{}", "token"),
        (&"a".repeat(65), "{}", "token"),
    ] {
        let (status, line) = squeeze(&origin, token, body);
        assert!(status == 400 && line.contains(word), "{body}: {status} {line}");
    }
    assert_eq!(squeeze(&origin, "a", &" ".repeat(2000)).0, 413);
}

#[tokio::test]
async fn a_squeeze_holds_one_viewer_across_its_connections_until_it_is_lifted() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let origin = fixture.serve("--demo");
    squeeze(&origin, "slow", r#"{"delay":0.7}"#);
    for _ in 0..2 {
        let dialled = Instant::now();
        let slow = open(&origin, "/wt/clip?v=1&viewer=slow").await;
        eventually(slow.connection.receive_datagram()).await.unwrap();
        assert!(dialled.elapsed() > Duration::from_millis(700));
    }

    let mine = open(&origin, "/wt/clip?v=1&viewer=mine").await;
    let other = open(&origin, "/wt/clip?v=1&viewer=other").await;
    squeeze(&origin, "mine", r#"{"loss":1}"#);
    // An origin that is heard at all is heard within a second.
    let silence = Duration::from_millis(1200);
    eventually(async { while timeout(silence, mine.connection.receive_datagram()).await.is_ok() {} }).await;
    while timeout(Duration::from_millis(20), other.connection.receive_datagram()).await.is_ok() {}
    eventually(other.connection.receive_datagram()).await.unwrap();
    squeeze(&origin, "mine", "{}");
    eventually(mine.connection.receive_datagram()).await.unwrap();
}
