//! Behind nginx, set up as the manual says.

use std::net::Ipv4Addr;
use std::path::Path;

use serde_json::Value;
use weir_wire::Notice;

use super::servers::{NAME, Server, certify, free_port, https};
use super::{SECRET, once, refusal, token};
use crate::fixture::{Fixture, TINY};
use crate::viewer::Session;
use crate::watch::eventually;
use crate::websocket::Client;

const MANUAL: &str = include_str!("../../../../docs/operating/deploy.md");

/// It takes HTTPS on `secure`, and HTTP on `plain` for the WebSocket client, which has no TLS.
async fn nginx(folder: &Path, [secure, plain]: [u16; 2], origin: &str) -> Server {
    let server = MANUAL.split("```nginx").nth(1).and_then(|rest| rest.split("```").next()).unwrap();
    let server = server
        .replace("listen 443 ssl;", &format!("listen 127.0.0.1:{secure} ssl;"))
        .replace("listen [::]:443 ssl;", &format!("listen 127.0.0.1:{plain};"))
        .replace("/etc/ssl/weir/", "")
        .replace("127.0.0.1:8080", origin);
    Server::nginx(folder, &server, plain).await
}

#[tokio::test]
async fn nginx_carries_pages_and_websockets_and_names_the_client_while_udp_goes_past_it() {
    let fixture = Fixture::with("clip.mp4", TINY);
    certify(&fixture.path(""), 2100);
    let (root, ports @ [secure, plain]) = (fixture.path("root.pem"), [free_port(), free_port()]);
    let flags = format!("--public-url https://{NAME}:{secure} --trusted-proxy 127.0.0.1 --token-secret {SECRET}");
    let origin = fixture.serve(&flags);
    let _nginx = nginx(&fixture.path(""), ports, &origin.address.to_string()).await;

    let claim = ["--interface", "127.0.0.7", "-H", "X-Forwarded-For: 192.0.2.1"];
    assert!(https(&root, secure, "/poster/clip", &claim).contains("needs a token"));
    once(|| origin.log().contains("peer=127.0.0.7")).await;

    let token = token(SECRET, "clip");
    assert!(https(&root, secure, &format!("/hls/clip/master.m3u8?token={token}"), &[]).ends_with(&token));
    let target = format!("/clip?v=1&token={token}");
    let mut socket = Client::open_with((Ipv4Addr::LOCALHOST, plain).into(), &format!("/ws{target}"), &[]).await;
    assert!(matches!(socket.notice().await, Some(Notice::Opened { .. })));
    let contact: Value = serde_json::from_str(&https(&root, secure, "/api/transport", &[])).unwrap();
    assert_eq!(contact["port"], origin.address.port());
    let mut session = eventually(Session::open(&contact, origin.address, &format!("/wt{target}"))).await;
    assert_eq!(refusal(&mut session).await, None);
}

#[tokio::test]
async fn clients_are_counted_apart_behind_a_trusted_proxy_and_together_behind_any_other() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let from = |list| [("x-forwarded-for", list)];
    let origin = fixture.serve("--max-per-address 1 --trusted-proxy 127.0.0.0/8");
    let socket = Client::open_with(origin.address, "/ws/clip?v=1", &from("192.0.2.1")).await;
    let status = |list| origin.get_with("/", &from(list)).status();
    assert_eq!(
        ["192.0.2.9, 192.0.2.1, 127.0.0.2", "192.0.2.1:80", "192.0.2.1, 192.0.2.2"].map(status),
        [429, 429, 200]
    );
    drop(socket);
    once(|| status("192.0.2.1") == 200).await;

    let origin = fixture.serve("--max-per-address 1 --trusted-proxy 10.0.0.0/8");
    let _socket = Client::open_with(origin.address, "/ws/clip?v=1", &from("192.0.2.1")).await;
    assert!(
        ureq::get(origin.url("/")).header("x-forwarded-for", "192.0.2.2").config().proxy(None).build().call().is_err()
    );
}

#[tokio::test]
async fn the_path_of_the_public_url_may_be_taken_off_or_left_on() {
    let fixture = Fixture::with("video/clip.mp4", TINY);
    let origin =
        fixture.serve(&format!("--public-url http://a.test/video/ --peer http://b.test/tv --token-secret {SECRET}"));
    assert_eq!(origin.link, "http://a.test/video/watch/video/clip");
    let token = token(SECRET, "video/clip");
    for prefix in ["", "/video"] {
        let status = |path: &str| origin.get(&format!("{prefix}{path}")).status();
        let guarded = format!("/hls/video/clip/master.m3u8?token={token}");
        assert_eq!(["/", "/weir.js", &guarded, "/poster/video/clip"].map(status), [200, 200, 200, 401], "{prefix}");
        let mut socket = Client::open(&origin, &format!("{prefix}/ws/video/clip?v=1&token={token}")).await;
        assert!(matches!(socket.notice().await, Some(Notice::Opened { .. })));
    }
    let contact = origin.json("/video/api/transport");
    assert!(contact["port"] == origin.address.port() && contact["peers"][0] == "http://b.test/tv", "{contact}");
    let bare = ureq::get(origin.url("/video?a=b")).config().proxy(None).max_redirects(0).build().call().unwrap();
    assert_eq!(bare.headers()["location"], "/video/?a=b");
    assert_eq!(origin.get("/videos/weir.js").status(), 401);
}
