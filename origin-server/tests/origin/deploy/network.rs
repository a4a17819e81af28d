//! The ways to an origin: both kinds of address, a public URL, and a UDP port of its own.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use serde_json::json;
use wtransport::Endpoint;

use super::refusal;
use crate::fixture::{Fixture, TINY};
use crate::origin::Origin;
use crate::viewer::{Session, client_config_at};
use crate::watch::eventually;

#[tokio::test]
async fn an_ipv6_address_serves_pages_and_sessions() {
    if UdpSocket::bind((Ipv6Addr::LOCALHOST, 0)).is_err() {
        return eprintln!("skipped: this machine has no IPv6");
    }
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = Origin::start_as_given(fixture.weir("serve").arg(fixture.media()).args(["--listen", "[::1]:0"]));
    let contact = origin.json("/api/transport");
    assert!(origin.link.starts_with("http://[::1]:") && contact["host"] == "[::1]");
    let client = Endpoint::client(client_config_at(&contact, Ipv6Addr::LOCALHOST.into())).unwrap();
    let mut session = eventually(Session::open_from(&client, format!("https://{}/wt/clip?v=1", origin.address))).await;
    assert_eq!(refusal(&mut session).await, None);
}

#[tokio::test]
async fn viewers_are_told_the_public_link_the_udp_port_and_the_other_peers() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let peers = "--peer https://a.test --peer https://b.test:8443/";
    let origin = fixture.serve(&format!("--public-url https://a.test --listen-udp 127.0.0.1:0 {peers}"));
    assert!(origin.link.starts_with("https://a.test/"), "{}", origin.link);
    let contact = origin.json("/api/transport");
    assert_eq!(contact["peers"], json!(["https://b.test:8443"]));
    let udp = SocketAddr::from((Ipv4Addr::LOCALHOST, contact["port"].as_u64().unwrap() as u16));
    let hint = origin.get("/").headers()["server-timing"].to_str().unwrap().to_owned();
    assert!(hint.ends_with(&format!(";port={}\"", udp.port())), "{hint}");
    assert_eq!(refusal(&mut eventually(Session::open(&contact, udp, "/wt/clip?v=1")).await).await, None);
}
