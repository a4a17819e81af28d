//! The rival: nginx over TLS, and clients that ask it for one segment after another, as HLS players with full buffers do.

use std::fs;
use std::net::{SocketAddr, TcpListener};
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::time::sleep_until;
use tokio_rustls::TlsConnector;
use wtransport::Identity;

use crate::process::{Child, Cores, Cost};

/// Audio and video are in one segment, and the playlist is never asked for again. Both favour nginx.
const SEGMENT: Duration = Duration::from_secs(2);
const SEGMENTS: usize = 120;
/// Long enough for every client to connect.
const SETTLING: Duration = Duration::from_secs(6);

/// Sends each of the `viewers` this many `bytes` within the `window`.
pub fn measure(viewers: usize, bytes: usize, window: Duration, cores: &Cores) -> Cost {
    let (folder, size) = (tempfile::tempdir().unwrap(), (bytes as f64 * SEGMENT.div_duration_f64(window)) as usize);
    let mut segment = vec![0; size];
    for number in 0..SEGMENTS {
        fastrand::fill(&mut segment);
        fs::write(folder.path().join(format!("{number}.m4s")), &segment).unwrap();
    }
    let identity = Identity::self_signed(["localhost"]).unwrap();
    let certificate = &identity.certificate_chain().as_slice()[0];
    fs::write(folder.path().join("tls.pem"), certificate.to_pem() + &identity.private_key().to_secret_pem()).unwrap();
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    fs::write(folder.path().join("nginx.conf"), configuration(address, viewers)).unwrap();
    let mut command = Command::new(if fs::exists("/usr/sbin/nginx").unwrap() { "/usr/sbin/nginx" } else { "nginx" });
    command.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(folder.path());
    let server = cores.start_server(|| Child::start(&mut command));

    let mut tls = crate::viewer::tls(&json!({ "hashes": [certificate.hash().to_string().replace(':', "")] }));
    tls.alpn_protocols.clear();
    let (tls, start) = (TlsConnector::from(Arc::new(tls)), Instant::now() + SETTLING);
    crate::runtime().block_on(async {
        let clients = (0..viewers).map(|number| {
            let first = start - (2 * SEGMENT).mul_f64((number + 1) as f64 / viewers as f64);
            tokio::spawn(fetch(tls.clone(), address, number, size, first, start..start + window))
        });
        let (cost, bytes) = tokio::join!(Cost::of(server.id(), start..start + window), join_all(clients));
        Cost { bytes: bytes.into_iter().map(Result::unwrap).sum(), ..cost }
    })
}

/// One process, with no log, its files held open, and the kernel's TLS where there is such a thing.
fn configuration(address: SocketAddr, viewers: usize) -> String {
    let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path .;"));
    format!(
        "daemon off; master_process off; pid nginx.pid;
        events {{ worker_connections {}; }}
        http {{
            {} access_log off; sendfile on; tcp_nopush on; open_file_cache max=1000; keepalive_requests 100000;
            server {{
                listen {address} ssl backlog=4096; root .;
                ssl_certificate tls.pem; ssl_certificate_key tls.pem; ssl_protocols TLSv1.3; ssl_conf_command Options KTLS;
            }}
        }}",
        2 * viewers + 64,
        temporary.concat()
    )
}

/// Gives the bytes of the segments that it asked for within the `window`.
async fn fetch(
    tls: TlsConnector,
    address: SocketAddr,
    number: usize,
    size: usize,
    first: Instant,
    window: std::ops::Range<Instant>,
) -> usize {
    sleep_until(first.into()).await;
    let stream = tls.connect("localhost".try_into().unwrap(), TcpStream::connect(address).await.unwrap()).await;
    let (mut stream, mut bytes) = (BufReader::with_capacity(1 << 16, stream.unwrap()), 0);
    let times = (0..).map(|count| first + count * SEGMENT).take_while(|time| *time < window.end);
    for (time, segment) in times.zip(number..) {
        sleep_until(time.into()).await;
        let request = format!("GET /{}.m4s HTTP/1.1\r\nHost: localhost\r\n\r\n", segment % SEGMENTS);
        stream.write_all(request.as_bytes()).await.unwrap();
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert!(stream.read_line(&mut head).await.unwrap() > 0, "nginx has closed a connection");
        }
        assert!(head.contains(&format!("Content-Length: {size}\r")), "{head}");
        let mut left = size;
        while left > 0 {
            let count = stream.fill_buf().await.unwrap().len();
            assert!(count > 0, "nginx has cut a segment short");
            stream.consume(count);
            left -= count;
        }
        bytes += if window.contains(&time) { size } else { 0 };
    }
    // Leaving at once would be work for nginx while the last readings are taken.
    sleep_until((window.end + SEGMENT / 10).into()).await;
    bytes
}
