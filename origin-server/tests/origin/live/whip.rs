//! WHIP's requests. Its media is tested in `weir_ingest`, and with a browser.

use std::net::UdpSocket;

use ureq::http::{Request, Response};

use super::KEY;
use crate::fixture::{Fixture, assert_line};
use crate::origin::Origin;

const OFFER: &str = include_str!("../../../../crates/ingest/src/whip/tests/obs.sdp");
const SDP: &str = "application/sdp";
const FRAGMENT: &str = "application/trickle-ice-sdpfrag";

fn send(origin: &Origin, method: &str, path: &str, key: &str, (kind, body): (&str, &str)) -> Response<String> {
    let request = Request::builder().method(method).uri(origin.url(path)).header("origin", "http://localhost:3000");
    let request = request.header("authorization", format!("Bearer {key}")).header("content-type", kind);
    let agent = ureq::config::Config::builder().http_status_as_error(false).proxy(None).build().new_agent();
    let response = match body {
        "" => agent.run(request.body(()).unwrap()),
        _ => agent.run(request.body(body).unwrap()),
    };
    response.unwrap().map(|mut body| body.read_to_string().unwrap())
}

#[test]
fn a_session_is_made_patched_and_deleted_with_the_stream_key_alone() {
    let secret = "0123456789abcdef".repeat(2);
    let fixture = Fixture::new();
    let origin =
        fixture.serve_as_is(&format!("--whip 127.0.0.1:0 --max-feeds 1 --stream-key {KEY} --token-secret {secret}"));
    assert_eq!(origin.get("/publish").status(), 200);
    let options = send(&origin, "OPTIONS", "/whip/show", "", ("", ""));
    assert_eq!(options.headers()["accept-post"], SDP);
    assert!(options.headers()["access-control-allow-methods"].to_str().unwrap().contains("POST"));

    let created = send(&origin, "POST", "/whip/sh%C3%B6w", KEY, (SDP, OFFER));
    assert_eq!(created.status(), 201, "{}", created.body());
    assert_eq!(created.headers()["content-type"], SDP);
    assert_eq!(created.headers()["access-control-expose-headers"], "location");
    let session = created.headers()["location"].to_str().unwrap();
    assert!(session.starts_with("/whip/sh%C3%B6w/") && created.body().contains(" 127.0.0.1 "));
    let (av1, huge) = (OFFER.replace("H264", "AV1"), "v".repeat((64 << 10) + 1));
    for (method, path, key, body, status, cause) in [
        ("POST", "/whip/show", "guess", (SDP, OFFER), 401, "stream key is wrong"),
        ("POST", "/whip/.show", KEY, (SDP, OFFER), 400, "name is not usable"),
        ("POST", "/whip/show", KEY, ("text/plain", OFFER), 415, SDP),
        ("POST", "/whip/show", KEY, (SDP, "hello"), 400, "cannot be read"),
        ("POST", "/whip/show", KEY, (SDP, &av1), 422, "not H.264"),
        ("POST", "/whip/show", KEY, (SDP, &huge), 413, "at most"),
        ("POST", "/whip/show", KEY, (SDP, OFFER), 503, "--max-feeds"),
        ("GET", "/whip/show", "", ("", ""), 204, ""),
        ("POST", session, KEY, (SDP, OFFER), 405, ""),
        ("PATCH", session, KEY, (FRAGMENT, "a=ice-ufrag:obs1\r\na=end-of-candidates\r\n"), 204, ""),
        ("PATCH", session, KEY, (FRAGMENT, "a=ice-ufrag:anew\r\n"), 422, "restart"),
        ("DELETE", session, "guess", ("", ""), 401, "stream key is wrong"),
        ("DELETE", session, KEY, ("", ""), 200, ""),
        ("DELETE", session, KEY, ("", ""), 404, "no such session"),
        ("POST", "/whip/sh%C3%B6w", KEY, (SDP, OFFER), 201, "a=ice-lite"),
    ] {
        let response = send(&origin, method, path, key, body);
        assert!(response.status() == status && response.body().contains(cause), "{method} {path}: {response:?}");
        assert_eq!(response.headers()["access-control-allow-origin"], "*");
        assert_eq!(response.headers().contains_key("www-authenticate"), status == 401);
    }
    assert!(!origin.log().contains(KEY) && !origin.log().contains("guess"));
}

#[test]
fn an_origin_without_whip_says_so_and_the_doctor_finds_its_port_taken() {
    let (fixture, taken) = (Fixture::new(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let refusal = send(&fixture.serve_as_is(""), "GET", "/whip/show", KEY, ("", ""));
    assert!(refusal.status() == 404 && refusal.body().contains("--whip"));
    let flags = format!("--listen 127.0.0.1:0 --stream-key {KEY} --whip {}", taken.local_addr().unwrap());
    let report = fixture.weir("doctor").args(flags.split(' ')).output().unwrap().stdout;
    assert_line(&String::from_utf8_lossy(&report), &["FAIL  ingest", "another address with --whip"]);
}
