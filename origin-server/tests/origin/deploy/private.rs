//! With no flags, an origin on loopback is for its own machine's pages.

use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::{connect_async, tungstenite};
use weir_wire::{ErrorKind, Notice};
use wtransport::Endpoint;
use wtransport::endpoint::ConnectOptions;

use super::servers::Leads;
use super::{SECRET, refusal, token};
use crate::fixture::{Fixture, TINY, assert_line, log};
use crate::viewer::{Session, client_config};
use crate::watch::{eventually, last_notice};
use crate::websocket::Client;

const ELSEWHERE: &str = "https://elsewhere.test";
const PATHS: [&str; 8] = [
    "/",
    "/watch/clip",
    "/api/titles",
    "/api/transport",
    "/poster/clip",
    "/download/clip",
    "/hls/clip/48p-0.m4s",
    "/metrics",
];

#[test]
fn http_answers_only_this_machines_pages_under_the_origins_own_names() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve("");
    let embedded = |place, page| vec![("sec-fetch-site", "cross-site"), ("sec-fetch-dest", place), ("referer", page)];
    for (headers, flag) in [
        (vec![("origin", ELSEWHERE)], Some("--allow-origin")),
        (vec![("origin", "null")], Some("--allow-origin")),
        (embedded("video", ELSEWHERE), Some("--allow-origin")),
        (embedded("iframe", ""), Some("--allow-origin")),
        (vec![("host", "elsewhere.test:8080")], Some("--public-url")),
        (vec![("origin", "http://localhost:5173"), ("host", "localhost:9000")], None),
        (embedded("image", "http://localhost:5173/"), None),
        // The user has followed a link.
        (embedded("document", ELSEWHERE), None),
    ] {
        for path in PATHS {
            let answer = origin.get_with(path, &headers);
            assert_eq!(answer.status(), if flag.is_some() { 403 } else { 200 }, "{path} {headers:?}");
            assert_eq!(answer.headers().contains_key("access-control-allow-origin"), flag.is_none());
            assert!(flag.is_none_or(|flag| String::from_utf8_lossy(answer.body()).contains(flag)));
        }
    }
    assert_eq!(origin.get_with("/weir.js", &embedded("script", ELSEWHERE)).status(), 200);
    assert_line(&origin.log(), &["refused", "--allow-origin"]);
}

#[tokio::test]
async fn so_do_websockets_and_webtransport() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve("");
    let mut config = client_config(&origin.json("/api/transport"));
    config.set_dns_resolver(Leads(origin.address));
    let client = Endpoint::client(config).unwrap();
    let dial = async |host: &str, page: &str| {
        let request = ConnectOptions::builder(format!("https://{host}:{}/wt/clip?v=1", origin.address.port()));
        eventually(Session::open_from(&client, request.add_header("origin", page))).await
    };
    let names = |notice, flag| match notice {
        Notice::Failed { kind: ErrorKind::Forbidden, message } => message.contains(flag),
        _ => false,
    };
    assert!(names(last_notice(&mut dial("localhost", ELSEWHERE).await).await, "--allow-origin"));
    assert!(names(last_notice(&mut dial("elsewhere.test", ELSEWHERE).await).await, "--public-url"));
    assert_eq!(refusal(&mut dial("localhost", "http://[::1]:81").await).await, None);

    let first = async |page| {
        Client::open_with(origin.address, "/ws/clip?v=1", &[("origin", page)]).await.notice().await.unwrap()
    };
    assert!(names(first(ELSEWHERE).await, "--allow-origin"));
    assert!(matches!(first("http://localhost:5173").await, Notice::Opened { .. }));
    let mut rebound = format!("ws://{}/ws/clip?v=1", origin.address).into_client_request().unwrap();
    rebound.headers_mut().insert("host", "elsewhere.test".parse().unwrap());
    assert!(matches!(connect_async(rebound).await, Err(tungstenite::Error::Http(answer)) if answer.status() == 403));
}

#[test]
fn an_origin_that_is_set_up_to_be_public_takes_any_name_and_site() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let bearer = format!("bEARER  {}", token(SECRET, "--all"));
    for flags in [
        "--public-url https://video.test",
        "--trusted-proxy 127.0.0.1",
        &format!("--allow-origin {ELSEWHERE}"),
        &format!("--token-secret {SECRET}"),
    ] {
        let headers = [("origin", ELSEWHERE), ("host", "inner.test"), ("authorization", &bearer)];
        let answer = fixture.serve_as_is(flags).get_with("/api/titles", &headers);
        assert!(answer.status() == 200 && answer.headers().contains_key("access-control-allow-origin"), "{flags}");
    }
}

#[test]
fn metrics_move_to_their_own_address() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let mut origin = fixture.serve_as_is("--metrics-listen 127.0.0.1:0");
    assert_eq!(["/metrics", "/readyz"].map(|path| origin.get(path).status()), [404, 200]);
    let said = origin.log();
    let address = said.split_once("metrics are at http://").and_then(|(_, rest)| rest.split('/').next()).unwrap();
    origin.address = address.parse().unwrap();
    assert_eq!(origin.metric("weir_viewers"), 0.0);
    assert_eq!(["/readyz", "/api/titles"].map(|path| origin.get(path).status()), [200, 404]);

    let second = fixture.weir("serve").args(["--listen", "127.0.0.1:0", "--metrics-listen", address]).output().unwrap();
    assert_line(&log(&second), &[address, "--metrics-listen"]);
}
