//! Sessions over `/ws/ID`.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use futures_util::{SinkExt, StreamExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::{ClientRequestBuilder, Message};
use tokio_tungstenite::{WebSocketStream, client_async};
use weir_wire::{
    Arrivals, Bitrate, Command, ErrorKind, Feedback, FrameRate, Latency, MediaTime, Notice, Packet, Payload, Playout,
    Quality, Span, Speed, Steer,
};

use crate::demo::squeeze;
use crate::fixture::{CLIP, Fixture, LONG_CLIP, TINY};
use crate::origin::Origin;
use crate::watch::{eventually, join, notices, play_frames};

const DATAGRAM: u8 = 0;
const CONTROL: u8 = 1;
const ACK: u8 = 2;

pub struct Client {
    socket: WebSocketStream<TcpStream>,
    datagrams: u16,
}

impl Client {
    pub async fn open(origin: &Origin, target: &str) -> Self {
        Self::open_with(origin.address, target, &[]).await
    }

    pub async fn open_with(address: SocketAddr, target: &str, headers: &[(&str, &str)]) -> Self {
        let stream = TcpStream::connect(address).await.unwrap();
        stream.set_nodelay(true).unwrap();
        let request = ClientRequestBuilder::new(format!("ws://{address}{target}").parse().unwrap());
        let request = headers.iter().fold(request, |request, &(name, value)| request.with_header(name, value));
        let (socket, _) = eventually(client_async(request, stream)).await.unwrap();
        Self { socket, datagrams: 0 }
    }

    async fn send(&mut self, channel: u8, bytes: &[u8]) {
        self.socket.send(Message::binary([&[channel], bytes].concat())).await.unwrap();
    }

    /// The next message of `channel`, unless the origin closes first.
    async fn next(&mut self, channel: u8) -> Option<Vec<u8>> {
        loop {
            if let Message::Binary(bytes) = eventually(self.socket.next()).await?.ok()? {
                self.datagrams += u16::from(bytes[0] == DATAGRAM);
                if bytes[0] == channel {
                    return Some(bytes[1..].into());
                }
            }
        }
    }

    pub async fn notice(&mut self) -> Option<Notice> {
        notices(&self.next(CONTROL).await?).pop()
    }

    /// The kind of the failure that the session ends with.
    pub async fn failure(mut self) -> Option<ErrorKind> {
        let mut last = None;
        while let Some(notice) = self.notice().await {
            last = Some(notice);
        }
        if let Some(Notice::Failed { kind, .. }) = last { Some(kind) } else { None }
    }

    /// The bytes of the datagrams that come in this time.
    async fn take(&mut self, time: Duration, acknowledge: bool) -> usize {
        let (end, mut bytes) = (Instant::now() + time, 0);
        while let Ok(datagram) = timeout(end.saturating_duration_since(Instant::now()), self.next(DATAGRAM)).await {
            bytes += datagram.unwrap().len();
            if acknowledge {
                self.send(ACK, &self.datagrams.to_le_bytes()).await;
            }
        }
        bytes
    }
}

#[tokio::test]
async fn the_players_counts_open_the_window() {
    let fixture = Fixture::with("clip.mp4", CLIP);
    let origin = fixture.serve("");
    let mut client = Client::open(&origin, "/ws/clip?v=1").await;
    assert!(matches!(client.notice().await, Some(Notice::Opened { .. })));
    client.next(DATAGRAM).await.unwrap();
    // The first window, and a few packets after each timeout.
    client.take(Duration::from_secs(1), false).await;
    assert!(client.datagrams < 40, "{}", client.datagrams);

    client.send(ACK, &client.datagrams.to_le_bytes()).await;
    let round_trip = async {
        loop {
            let datagram = client.next(DATAGRAM).await.unwrap();
            client.send(ACK, &client.datagrams.to_le_bytes()).await;
            // Until it has had acknowledgements, the origin assumes 100 ms.
            if let Payload::Status(status) = Packet::decode(&datagram).unwrap().payload
                && status.rtt < Span::millis(90)
            {
                break;
            }
        }
    };
    eventually(round_trip).await;
}

#[tokio::test]
async fn no_feedback_opens_the_window_and_a_flood_of_it_is_dropped() {
    let fixture = Fixture::with("clip.mp4", CLIP);
    let origin = fixture.serve("");
    let mut client = Client::open(&origin, "/ws/clip?v=1").await;
    client.next(DATAGRAM).await.unwrap();
    let (mut number, plenty) = (0, Some(Bitrate::kbps(1_000_000)));
    for _ in 0..8 {
        for _ in 0..2000 {
            number += 1;
            let greedy = Feedback {
                number,
                epoch: 0,
                playout: Playout { position: MediaTime::ZERO, moving: true, room: Span::secs(3600.0) },
                steer: Steer { rate: Speed::FASTEST, phase: Span::secs(3600.0) },
                quality: Quality { frame_rate: FrameRate::fps(240.0), rendition: 1, floor: 1, delivery: plenty },
                packet_rate: plenty,
                arrivals: Arrivals(std::iter::once(0..client.datagrams.into()).collect()),
            };
            client.send(DATAGRAM, &greedy.encode()).await;
        }
        client.take(Duration::from_millis(50), false).await;
    }
    // The title has over 100.
    assert!(client.datagrams < 40 && !origin.log().contains("malformed"), "{} {}", client.datagrams, origin.log());
    client.send(CONTROL, &[1, 1]).await;
    client.failure().await;
    assert!(origin.metric("weir_throttled_messages_total") > 0.0);
}

#[tokio::test]
async fn a_flood_of_seeks_is_thinned_and_ends_at_the_last() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let origin = fixture.serve("");
    let mut client = Client::open(&origin, "/ws/clip?v=1").await;
    for epoch in 1..=1000 {
        let position = MediaTime::secs(if epoch == 1000 { 59.9 } else { 1.0 });
        client
            .send(CONTROL, &Command::Play { epoch, position, speed: Speed::NORMAL, latency: Latency::Normal }.encode())
            .await;
    }
    let end = async {
        loop {
            let Message::Binary(bytes) = client.socket.next().await.unwrap().unwrap() else { continue };
            if bytes[0] == DATAGRAM {
                client.datagrams += 1;
                client.send(ACK, &client.datagrams.to_le_bytes()).await;
            } else if matches!(notices(&bytes[1..])[..], [Notice::End { epoch: 1000, .. }]) {
                break;
            }
        }
    };
    eventually(end).await;
    client.send(CONTROL, &[1, 1]).await;
    client.failure().await;
    assert!(origin.metric("weir_throttled_messages_total") > 0.0);
}

#[tokio::test]
async fn what_is_wrong_is_told_as_over_webtransport_and_the_origin_serves_on() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve("");
    assert_eq!(origin.get("/ws/clip?v=1").status(), 400);
    for (target, kind) in [("/ws/nothing?v=1", ErrorKind::UnknownTitle), ("/ws/clip?v=9", ErrorKind::Version)] {
        assert_eq!(Client::open(&origin, target).await.failure().await, Some(kind));
    }
    for (message, kind) in [
        (Message::text("hello"), Some(ErrorKind::Protocol)),
        (Message::binary(vec![]), Some(ErrorKind::Protocol)),
        (Message::binary(vec![ACK, 0]), Some(ErrorKind::Protocol)),
        (Message::binary(vec![ACK, 0, 0x40]), Some(ErrorKind::Protocol)),
        (Message::binary(vec![CONTROL, 0xff, 0xff, 0x7f]), Some(ErrorKind::Protocol)),
        (Message::binary(vec![DATAGRAM; 9000]), None),
    ] {
        let mut client = Client::open(&origin, "/ws/clip?v=1").await;
        // Neither of these ends a session.
        client.send(DATAGRAM, b"nonsense").await;
        client.send(99, b"from a later version").await;
        client.socket.send(message).await.unwrap();
        assert_eq!(client.failure().await, kind);
    }
    play_frames(&mut join(&origin).await, 3).await;
}

#[tokio::test]
async fn it_waits_in_the_same_line_and_its_commands_are_kept() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let origin = fixture.serve("--max-viewers 1 --max-waiting 1");
    let mut admitted = join(&origin).await;
    play_frames(&mut admitted, 1).await;
    let mut waiting = Client::open(&origin, "/ws/clip?v=1").await;
    assert_eq!(waiting.notice().await, Some(Notice::Queued { place: 1 }));
    assert_eq!(Client::open(&origin, "/ws/clip?v=1").await.failure().await, Some(ErrorKind::Busy));

    let seek =
        Command::Play { epoch: 1, position: MediaTime::secs(59.9), speed: Speed::NORMAL, latency: Latency::Normal };
    waiting.send(CONTROL, &seek.encode()).await;
    drop(admitted);
    assert!(matches!(waiting.notice().await, Some(Notice::Opened { .. })));
    assert!(matches!(waiting.notice().await, Some(Notice::End { epoch: 1, .. })));
    drop(waiting);
    play_frames(&mut join(&origin).await, 1).await;
}

#[tokio::test]
async fn the_demo_squeezes_it_too() {
    let fixture = Fixture::with("clip.mp4", CLIP);
    let origin = fixture.serve("--demo");
    squeeze(&origin, "slow", r#"{"rate":40000}"#);
    let dialled = Instant::now();
    let bytes = Client::open(&origin, "/ws/clip?v=1&viewer=slow").await.take(Duration::from_secs(1), true).await;
    assert!(bytes > 0 && bytes as f64 <= 5000.0 * dialled.elapsed().as_secs_f64(), "{bytes}");
}
