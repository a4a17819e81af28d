//! The baseline: a wtransport server with default settings, which sends each viewer the datagrams that one of Weir's
//! viewers got, at the same sizes and times. It reads no store, gets no feedback and decides nothing.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep_until, timeout_at};
use wtransport::{Connection, Endpoint, Identity, ServerConfig};

use crate::crowd::{Cost, Plan, Trace};
use crate::process::Cores;
use crate::viewer::{self, client};

/// Long enough for every viewer to connect.
const SETTLING: Duration = Duration::from_secs(3);
/// How long it sends before the window, so that congestion windows have opened.
const LEAD: Duration = Duration::from_secs(1);

pub fn measure(traces: &[Trace], plan: Plan, cores: &Cores) -> Cost {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, serde_json::to_vec(traces).unwrap()).unwrap();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.arg("--replay").arg(file.path()).stdout(Stdio::piped());
    let mut server = cores.start_server(|| command.spawn().unwrap());
    let contact = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let contact: Value = serde_json::from_str(&contact).unwrap();

    let cost = crate::runtime().block_on(async {
        let start = Instant::now() + SETTLING + LEAD;
        let viewers = (0..plan.viewers).map(|_| tokio::spawn(receive(contact.clone(), start, plan.window)));
        let (cost, bytes) = tokio::join!(Cost::of(server.id(), start, plan), join_all(viewers));
        Cost { bytes: bytes.into_iter().map(Result::unwrap).sum(), ..cost }
    });
    server.wait().unwrap();
    cost
}

async fn receive(contact: Value, start: Instant, window: Duration) -> usize {
    let connection = client(&contact).connect(contact["url"].as_str().unwrap()).await.unwrap();
    let mut bytes = 0;
    let count = async {
        while let Some(datagram) = viewer::receive(&connection, true).await {
            bytes += if Instant::now() >= start { datagram.len() } else { 0 };
        }
    };
    let _ = timeout_at(start + window, count).await;
    bytes
}

/// Prints how to reach it, replays one trace on each session, and ends.
pub async fn serve(file: &Path) {
    let traces: Arc<Vec<Trace>> = serde_json::from_slice::<Vec<Trace>>(&std::fs::read(file).unwrap()).unwrap().into();
    let identity = Identity::self_signed(["localhost"]).unwrap();
    let hash: String = identity.certificate_chain().as_slice()[0].hash().to_string().replace(':', "");
    let socket = weir::bind_udp(([127, 0, 0, 1], 0).into()).unwrap();
    let url = format!("https://{}/", socket.local_addr().unwrap());
    let endpoint = Endpoint::server(ServerConfig::builder().with_bind_socket(socket).with_identity(identity).build());
    let (endpoint, begin) = (endpoint.unwrap(), Instant::now() + SETTLING);
    println!("{}", json!({ "url": url, "hashes": [hash] }));

    let mut sessions = Vec::new();
    while let Ok(incoming) = timeout_at(begin, endpoint.accept()).await {
        let (traces, number) = (traces.clone(), sessions.len());
        sessions.push(tokio::spawn(async move {
            let connection = incoming.await.unwrap().accept().await.unwrap();
            let trace = &traces[number % traces.len()];
            replay(&connection, &trace[..trace.partition_point(|&(time, _)| time < LEAD)], begin).await;
            replay(&connection, trace, begin + LEAD).await;
            connection.closed().await;
        }));
    }
    join_all(sessions).await;
    // Its processor time must still be there to be read.
    tokio::time::sleep(Duration::from_millis(200)).await;
}

async fn replay(connection: &Connection, trace: &[(Duration, usize)], start: Instant) {
    const PAYLOAD: [u8; 1500] = [0; 1500];
    let mut now = Instant::now();
    for &(time, size) in trace {
        if start + time > now {
            sleep_until(start + time).await;
            now = Instant::now();
        }
        if connection.send_datagram(&PAYLOAD[..size]).is_err() {
            return;
        }
    }
}
