//! A camera's RTSP, pulled.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::*;
use crate::fixture::{Fixture, assert_line};

const DESCRIPTION: &str = "v=0\r\ns=camera\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\n\
    a=fmtp:96 packetization-mode=1\r\na=control:picture\r\n";
/// `admin:hunter2`.
const CREDENTIALS: &str = "Basic YWRtaW46aHVudGVyMg==";

/// Talks RTSP to one client, and then passes ffmpeg's RTP on to it for as long as it is switched on.
fn camera(mut client: TcpStream, is_on: &AtomicBool) -> Option<()> {
    let mut lines = BufReader::new(client.try_clone().ok()?).lines().map_while(Result::ok);
    while is_on.load(Relaxed) {
        let request: Vec<_> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
        let (method, sequence) = (request.first()?.split(' ').next()?, request.iter().find(|l| l.starts_with("CSeq"))?);
        let is_known = request.iter().any(|line| line.ends_with(CREDENTIALS));
        let status = if is_known { "200 OK" } else { "401 Unauthorized\r\nWWW-Authenticate: Basic realm=\"camera\"" };
        let body = if is_known && method == "DESCRIBE" { DESCRIPTION } else { "" };
        let head = format!("Session: 1\r\nTransport: RTP/AVP/TCP;interleaved=0-1\r\nContent-Length: {}", body.len());
        write!(client, "RTSP/1.0 {status}\r\n{sequence}\r\n{head}\r\n\r\n{body}").ok()?;
        if is_known && method == "PLAY" {
            let (rtp, mut packet) = (UdpSocket::bind("127.0.0.1:0").ok()?, [0; 2000]);
            rtp.set_read_timeout(Some(PATIENCE)).ok()?;
            let target = format!("-rtpflags skip_rtcp -f rtp rtp://{}", rtp.local_addr().ok()?);
            let _encoder = Publisher::start(&format!("{PICTURE} {CODECS} {target}"));
            while is_on.load(Relaxed) {
                let length = rtp.recv(&mut packet).ok()?;
                client.write_all(&[b"$\0", &(length as u16).to_be_bytes(), &packet[..length]].concat()).ok()?;
            }
        }
    }
    None
}

#[test]
fn a_camera_is_dialled_until_it_answers_and_its_password_stays_out_of_the_log() {
    let (listener, is_on) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(AtomicBool::new(false)));
    let place = format!("door=rtsp://admin:hunter2@{}/main?code=hunter3", listener.local_addr().unwrap());
    let switch = is_on.clone();
    std::thread::spawn(move || {
        for client in listener.incoming().map_while(Result::ok) {
            let is_on = is_on.clone();
            std::thread::spawn(move || camera(client, &is_on));
        }
    });
    let fixture = Fixture::new();
    let origin = Origin::start(fixture.weir("serve").args(["--live", &place]));
    assert_eq!(origin.json("/api/titles/door")["state"], "offline");
    wait_for("a failure logged", || origin.log().contains("trying again").then_some(()));

    switch.store(true, Relaxed);
    assert_eq!(until_state(&origin, "door", "ready")["renditions"][0]["fps"], 15.0);
    watch(&origin, "door", |seen| seen.frames.len() > 5);
    switch.store(false, Relaxed);
    until_state(&origin, "door", "offline");
    assert_line(&origin.log(), &["door: the feed cannot be read"]);
    assert!(!origin.log().contains("hunter"), "{}", origin.log());
}

#[test]
fn a_master_playlist_is_relayed_from_its_largest_variant() {
    let (library, fixture) =
        (Fixture::with("film.mp4", "-f lavfi -i testsrc2=s=426x240:r=5:d=20 -f lavfi -i sine=d=20"), Fixture::new());
    let far = library.serve("");
    let place = format!("relay={}", far.url("/hls/film/master.m3u8"));
    let origin = Origin::start(fixture.weir("serve").args(["--live", &place]));
    let title = until_state(&origin, "relay", "ready");
    assert!(title["source"]["height"] == 240 && title["audio"].is_object(), "{title}");
}
