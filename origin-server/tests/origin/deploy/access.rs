//! Tokens, and the sites that may embed the player.

use std::fs;

use weir_wire::{ErrorKind, Notice};
use wtransport::endpoint::ConnectOptions;

use super::{SECRET, bare, refusal, token};
use crate::fixture::{Fixture, TINY, assert_line, log, probe};
use crate::viewer::{Session, client};
use crate::watch::{eventually, last_notice, open};
use crate::websocket::Client;

const OTHER_SECRET: &str = "fedcba9876543210fedcba9876543210";

#[tokio::test]
async fn every_way_to_a_title_needs_its_token_and_none_is_logged() {
    // A title inside the other's folder: a token must not reach it by a prefix.
    let fixture = Fixture::with("clip.mp4", TINY);
    fixture.make("clip/inner.mp4", TINY);
    fs::write(fixture.media().join("clip/inner.srt"), "00:00:00,000 --> 00:00:01,000\nHello\n").unwrap();
    let origin = fixture.serve(&format!("-v --token-secret {SECRET}"));
    let [own, all, outer] = ["clip/inner", "--all", "clip"].map(|words| token(SECRET, words));
    let forged = token(OTHER_SECRET, "--all");
    let cases = [(&own[..], 200), (&all, 200), (&outer, 403), (&forged, 401), ("", 401)];

    let by_id = ["api/titles", "poster", "thumbnails", "download"].map(|route| format!("/{route}/clip/inner"));
    let files = ["/hls/clip/inner/master.m3u8", "/hls/clip%2Finner/48p-0.m4s", "/subtitles/clip/inner/0.vtt"];
    for (token, status) in cases {
        for path in by_id.iter().map(String::as_str).chain(files) {
            assert_eq!(origin.get(&format!("{path}?token={token}")).status(), status, "{path}");
        }
        let slide = origin.get(&format!("/slides/clip/inner/none?token={token}"));
        assert_eq!(slide.status(), if status == 200 { 404 } else { status });
        let target = format!("/clip/inner?v=1&token={token}");
        let wanted = (status != 200).then_some(ErrorKind::Forbidden);
        assert_eq!(refusal(&mut open(&origin, &format!("/wt{target}")).await).await, wanted);
        let notice = Client::open(&origin, &format!("/ws{target}")).await.notice().await.unwrap();
        assert_eq!(if let Notice::Failed { kind, .. } = notice { Some(kind) } else { None }, wanted);
    }
    for (token, status) in [(&all, 200), (&own, 403)] {
        assert_eq!(origin.get_with("/api/titles", &[("authorization", &format!("Bearer {token}"))]).status(), status);
    }
    assert_line(&origin.text("/a-route-of-the-future"), &["needs a token"]);
    for path in ["/", "/weir.js", "/watch/clip", "/watch/absent", "/api/transport", "/healthz"] {
        let page = origin.get(path);
        assert!(page.status() == 200 && page.headers()["referrer-policy"] == "strict-origin", "{path}");
    }
    assert_eq!(origin.get(&format!("/poster/clip?token={all}")).headers()["cache-control"], "private");

    let playlist = origin.url(&format!("/hls/clip/inner/master.m3u8?token={own}"));
    assert_eq!(probe("-count_frames -show_entries stream=nb_read_frames", playlist)[0], "10");
    let said = origin.log();
    assert_line(&said, &["plays", "clip/inner"]);
    assert!(!said.contains(SECRET) && !said.contains("eyJ"), "{said}");
}

#[tokio::test]
async fn a_token_of_the_old_secret_works_and_its_session_ends_when_it_expires() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve(&format!("--token-secret {SECRET} --old-token-secret {OTHER_SECRET}"));
    assert_eq!(origin.get(&format!("/api/titles/clip?token={}", token(OTHER_SECRET, "clip"))).status(), 200);
    let brief = token(SECRET, "clip --expires 2s");
    let notice = last_notice(&mut open(&origin, &format!("/wt/clip?v=1&token={brief}")).await).await;
    assert!(matches!(&notice, Notice::Failed { kind: ErrorKind::Forbidden, message } if message.contains("expired")));
    assert_line(&origin.text(&format!("/download/clip?token={brief}")), &["expired"]);
}

#[test]
fn a_weak_or_missing_secret_is_refused_and_not_repeated() {
    let fixture = Fixture::new();
    let weak = fixture.weir("serve").args(["--listen", "127.0.0.1:0", "--token-secret", "hunter2"]).output().unwrap();
    assert_line(&log(&weak), &["--token-secret", "shorter than 32 bytes", "openssl rand"]);
    assert!(!weak.status.success() && !log(&weak).contains("hunter2"));
    assert_line(&log(&bare("token clip").output().unwrap()), &["no secret", "--token-secret"]);
}

#[tokio::test]
async fn only_the_allowed_sites_the_origin_and_its_peers_may_embed() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve("--allow-origin https://*.friend.test --peer https://peer.test");
    let (own, client) = (format!("http://localhost:{}", origin.address.port()), client(&origin.json("/api/transport")));
    let allowed = ["https://www.friend.test", "https://peer.test", &own].map(|site| (site, true));
    for (site, is_allowed) in allowed.into_iter().chain(["https://unfriend.test", "null"].map(|site| (site, false))) {
        let answer = origin.get_with("/api/titles/clip", &[("origin", site)]);
        assert_eq!(answer.status(), if is_allowed { 200 } else { 403 }, "{site}");
        assert_eq!(answer.headers()["access-control-allow-origin"], if is_allowed { site } else { "*" });

        let request = ConnectOptions::builder(format!("https://{}/wt/clip?v=1", origin.address));
        let mut session = eventually(Session::open_from(&client, request.add_header("origin", site))).await;
        assert_eq!(refusal(&mut session).await, (!is_allowed).then_some(ErrorKind::Forbidden), "{site}");
        let notice = Client::open_with(origin.address, "/ws/clip?v=1", &[("origin", site)]).await.notice().await;
        assert_eq!(matches!(notice, Some(Notice::Opened { .. })), is_allowed, "{site}");
    }
    let policy = format!("frame-ancestors 'self' https://*.friend.test {} https://peer.test", origin.url(""));
    assert_eq!(origin.get("/embed/clip").headers()["content-security-policy"], policy);
}
