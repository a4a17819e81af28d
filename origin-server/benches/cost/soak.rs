//! A crowd that joins, seeks and vanishes for minutes on end, to show whether the origin's memory and descriptors grow.

use std::net::{Ipv4Addr, Shutdown, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use futures_util::{SinkExt, StreamExt};
use serde_json::Value;
use socket2::SockRef;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until, timeout, timeout_at};
use tokio_tungstenite::client_async;
use tokio_tungstenite::tungstenite::Message;
use weir::{Clock, bind_udp};
use weir_engine::{Output, Preferences, Receiver};
use weir_wire::{MediaTime, VERSION};
use wtransport::Endpoint;

use crate::origin::Origin;
use crate::process::{Cores, resident_bytes};
use crate::titles;
use crate::viewer::{Session, Viewer, client_config_on};

const VIEWERS: u64 = 100;
const ROWS: u32 = 15;
/// A visit is up to this many stretches of playing, with a seek between them.
const MAX_STRETCHES: usize = 4;
const STRETCH_MILLIS: std::ops::Range<u64> = 500..10_000;
/// Long enough for the origin to drop those that vanished last.
const AFTERMATH: Duration = Duration::from_secs(35);
const DATAGRAM: u8 = 0;
const CONTROL: u8 = 1;
const ACK: u8 = 2;

struct Venue {
    address: SocketAddr,
    contact: Value,
    seconds: f64,
}

pub fn run(minutes: u64, cores: &Cores) {
    let source = titles::footage();
    let origin = cores.start_server(|| Origin::start(&mut titles::serve(&source)));
    let seconds = origin.json("/api/titles/footage")["duration"].as_f64().unwrap();
    let venue = Arc::new(Venue { address: origin.address, contact: origin.json("/api/transport"), seconds });
    println!(
        "| Minute | Visits | Started | Seats taken | Sent, GB | Memory, MB | Descriptors |\n|{}",
        " --- |".repeat(7)
    );
    let start = Instant::now();
    print_row(&origin, start);
    crate::runtime().block_on(async {
        let mut crowd: JoinSet<()> =
            (0..VIEWERS).map(|seed| come_and_go(venue.clone(), Rng::with_seed(seed))).collect();
        for row in 1..=ROWS {
            sleep_until(start + Duration::from_secs(60 * minutes) * row / ROWS).await;
            assert!(crowd.try_join_next().is_none(), "a viewer failed:\n{}", origin.log());
            print_row(&origin, start);
        }
        crowd.shutdown().await;
        sleep(AFTERMATH).await;
        print_row(&origin, start);
    });
}

fn print_row(origin: &Origin, start: Instant) {
    let pid = origin.child.id();
    let descriptors = std::fs::read_dir(format!("/proc/{pid}/fd")).unwrap().count();
    let metrics = origin.text("/metrics");
    let sum = |series: &str| {
        let values = metrics.lines().filter(|line| line.starts_with(series)).filter_map(|line| line.rsplit(' ').next());
        values.fold(0.0, |sum, value| sum + value.parse::<f64>().unwrap())
    };
    println!(
        "| {:.1} | {} | {} | {} | {:.2} | {:.1} | {descriptors} |",
        start.elapsed().as_secs_f64() / 60.0,
        sum("weir_sessions_total"),
        sum("weir_startup_seconds_count"),
        sum("weir_viewers "),
        sum("weir_sent_bytes_total") / 1e9,
        resident_bytes(pid) as f64 / 1e6,
    );
}

async fn come_and_go(venue: Arc<Venue>, mut dice: Rng) {
    sleep(Duration::from_millis(dice.u64(STRETCH_MILLIS))).await;
    loop {
        let count = dice.usize(1..=MAX_STRETCHES);
        let stretch =
            |_| (MediaTime::secs(dice.f64() * venue.seconds), Duration::from_millis(dice.u64(STRETCH_MILLIS)));
        let stretches: Vec<_> = (0..count).map(stretch).collect();
        abandon_download(&venue).await;
        match dice.u8(0..5) {
            0 => over_websocket(&venue, &stretches).await,
            way => over_webtransport(&venue, &stretches, way <= 2).await,
        }
    }
}

async fn abandon_download(venue: &Venue) {
    let mut stream = TcpStream::connect(venue.address).await.unwrap();
    stream.write_all(b"GET /download/footage HTTP/1.1\r\nhost: localhost\r\n\r\n").await.unwrap();
    let _ = timeout(Duration::from_millis(200), stream.read(&mut [0; 64])).await;
}

async fn over_webtransport(venue: &Venue, stretches: &[(MediaTime, Duration)], vanishes: bool) {
    let socket = bind_udp((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
    let client = Endpoint::client(client_config_on(&venue.contact, socket.try_clone().unwrap())).unwrap();
    let start = stretches[0].0;
    let url = format!("https://{}/wt/footage?v={VERSION}&t={}", venue.address, start.as_micros());
    let mut viewer = Viewer::over(Session::open_from(&client, url).await, Clock::start(), start);
    viewer.reads_directly = true;
    for &(position, time) in stretches {
        if position != start {
            viewer.receiver.seek(viewer.clock.now(), position);
        }
        let _ = timeout(time, viewer.play_until(|_| false)).await;
    }
    if vanishes {
        // Nothing more leaves the socket, not even QUIC's close.
        socket.connect(venue.address).and_then(|()| SockRef::from(&socket).shutdown(Shutdown::Write)).unwrap();
    }
}

/// It buffers and reports but decodes nothing, and leaves without closing the WebSocket.
async fn over_websocket(venue: &Venue, stretches: &[(MediaTime, Duration)]) {
    let stream = TcpStream::connect(venue.address).await.unwrap();
    let (mut socket, _) = client_async(format!("ws://{}/ws/footage?v={VERSION}", venue.address), stream).await.unwrap();
    let (clock, mut receiver) = (Clock::start(), Receiver::new(MediaTime::ZERO, Preferences::default()));
    let mut datagrams = 0u16;
    for &(position, time) in stretches {
        receiver.seek(clock.now(), position);
        let end = Instant::now() + time;
        while let Ok(message) = timeout_at(end, socket.next()).await {
            let (now, mut answers) = (clock.now(), Vec::new());
            match message.unwrap().unwrap().into_data().split_first() {
                Some((&DATAGRAM, datagram)) => {
                    datagrams = datagrams.wrapping_add(1);
                    answers.push((ACK, datagrams.to_le_bytes().to_vec()));
                    receiver.handle_datagram(now, datagram);
                }
                Some((&CONTROL, notices)) => receiver.handle_control(now, notices),
                _ => {}
            }
            receiver.handle_timeout(now);
            answers.extend(std::iter::from_fn(|| receiver.poll_output()).filter_map(|output| match output {
                Output::Datagram(bytes) => Some((DATAGRAM, bytes)),
                Output::Control(bytes) => Some((CONTROL, bytes)),
                _ => None,
            }));
            for (channel, bytes) in answers {
                socket.send(Message::binary([&[channel], &bytes[..]].concat())).await.unwrap();
            }
        }
    }
}
