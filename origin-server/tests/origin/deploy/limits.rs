//! Limits on connections and on silence. Those on a player's messages are tested with the WebSocket's.

use std::net::Ipv4Addr;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpSocket, TcpStream};
use tokio::time::timeout;
use wtransport::Endpoint;

use super::{once, refusal};
use crate::fixture::{Fixture, TINY, assert_line};
use crate::origin::Origin;
use crate::relay::Relay;
use crate::viewer::{Session, client_config_at};
use crate::watch::{eventually, open};
use crate::websocket::Client;

#[tokio::test]
async fn a_full_address_is_refused_over_udp_and_tcp_until_it_closes_one() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve("--max-per-address 8");
    let (crowded, url) = (Ipv4Addr::new(127, 0, 0, 2), format!("https://{}/wt/clip?v=1", origin.address));
    let client = Endpoint::client(client_config_at(&origin.json("/api/transport"), crowded.into())).unwrap();
    let mut sessions = Vec::new();
    for _ in 0..8 {
        sessions.push(eventually(Session::open_from(&client, &url)).await);
    }
    assert!(eventually(client.connect(&url)).await.is_err());
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind((crowded, 0).into()).unwrap();
    assert_eq!(eventually(socket.connect(origin.address).await.unwrap().read(&mut [0])).await.unwrap(), 0);
    assert_eq!(origin.metric("weir_refusals_total{reason=\"per-address\"}"), 2.0);
    assert_line(&origin.log(), &["--max-per-address", "127.0.0.2"]);

    assert_eq!(refusal(&mut open(&origin, "/wt/clip?v=1").await).await, None);
    sessions.pop();
    eventually(async { while client.connect(&url).await.is_err() {} }).await;
}

#[tokio::test]
async fn an_http_connection_beyond_the_limit_waits_for_a_place() {
    let fixture = Fixture::new();
    let origin = Origin::start(fixture.weir("serve").args(["--max-http-connections", "1"]));
    let (first, mut second) =
        (TcpStream::connect(origin.address).await, TcpStream::connect(origin.address).await.unwrap());
    second.write_all(b"GET /healthz HTTP/1.0\r\n\r\n").await.unwrap();
    let mut answer = String::new();
    assert!(timeout(Duration::from_millis(200), second.read_to_string(&mut answer)).await.is_err());
    drop(first);
    eventually(second.read_to_string(&mut answer)).await.unwrap();
    assert!(answer.ends_with("ok\n"), "{answer}");
}

#[tokio::test]
async fn viewers_that_fall_silent_lose_their_seats_after_the_idle_time() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve("--idle-timeout 2");
    let relay = Relay::to(origin.address, usize::MAX).await;
    let mut session = eventually(Session::open(&origin.json("/api/transport"), relay.address, "/wt/clip?v=1")).await;
    let mut socket = Client::open(&origin, "/ws/clip?v=1").await;
    assert!(refusal(&mut session).await.is_none() && socket.notice().await.is_some());
    drop(relay);
    let sooner_than_usual = Duration::from_secs(28);
    timeout(sooner_than_usual, once(|| origin.metric("weir_viewers") == 0.0)).await.unwrap();
}
