//! What Safari is reported to need of WebTransport, by a client that asks as it does. No device has been tried.

use std::collections::HashMap;

use weir_wire::{ErrorKind, GREETING, MediaTime, Notice};
use wtransport::VarInt;
use wtransport::proto::bytes::{BytesReader, BytesWriter};
use wtransport::proto::frame::{Frame, FrameKind};
use wtransport::proto::session::SessionRequest;
use wtransport::quinn::{self, RecvStream};

use crate::fixture::{Fixture, LONG_CLIP, assert_line};
use crate::origin::Origin;
use crate::viewer::{Viewer, client_config};
use crate::watch::{eventually, notices, open, play_frames, until};

const CONTROL_STREAM: u8 = 0;
const ENABLE_CONNECT_PROTOCOL: u64 = 0x08;
const H3_DATAGRAM: u64 = 0x33;
/// The settings that offer sessions, in draft 2, draft 7 and draft 14.
const SESSIONS: [u64; 3] = [0x2b60_3742, 0xc671_706a, 0x14e9_cd29];
const WT_MAX_DATA: u64 = 0x190b_4d3d;

fn varints(mut bytes: &[u8]) -> Vec<u64> {
    std::iter::from_fn(|| bytes.get_varint().map(VarInt::into_inner)).collect()
}

fn encoded(frame: &Frame) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame.write(&mut bytes).unwrap();
    bytes
}

async fn next_frame(stream: &mut RecvStream) -> (FrameKind, Vec<u8>) {
    let mut bytes = Vec::new();
    loop {
        if let Some(frame) = Frame::read(&mut &bytes[..]).unwrap() {
            return (frame.kind(), frame.payload().to_vec());
        }
        bytes.extend(eventually(stream.read_chunk(1, true)).await.unwrap().unwrap().bytes);
    }
}

#[tokio::test]
async fn a_client_of_draft_14_is_offered_a_session_and_credit_to_write() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let origin = fixture.serve("");
    let config = client_config(&origin.json("/api/transport")).quic_config().clone();
    let endpoint = quinn::Endpoint::client(([127, 0, 0, 1], 0).into()).unwrap();
    let quic = eventually(endpoint.connect_with(config, origin.address, "localhost").unwrap()).await.unwrap();

    let mut own = Vec::new();
    for value in [H3_DATAGRAM, 1, SESSIONS[2], 1] {
        own.put_varint(VarInt::try_from_u64(value).unwrap()).unwrap();
    }
    let mut control = quic.open_uni().await.unwrap();
    control.write_all(&[vec![CONTROL_STREAM], encoded(&Frame::new_settings(own.into()))].concat()).await.unwrap();

    let mut theirs = eventually(quic.accept_uni()).await.unwrap();
    let mut stream_type = [1];
    theirs.read_exact(&mut stream_type).await.unwrap();
    let (kind, payload) = next_frame(&mut theirs).await;
    assert!(stream_type == [CONTROL_STREAM] && matches!(kind, FrameKind::Settings));
    let settings: HashMap<_, _> = varints(&payload).chunks(2).map(|pair| (pair[0], pair[1])).collect();
    for id in [ENABLE_CONNECT_PROTOCOL, H3_DATAGRAM].into_iter().chain(SESSIONS) {
        assert_eq!(settings.get(&id), Some(&1), "{id:#x}");
    }

    let (mut request, mut response) = quic.open_bi().await.unwrap();
    let connect = SessionRequest::new(format!("https://{}/wt/clip?v=1", origin.address)).unwrap();
    request.write_all(&encoded(&connect.headers().generate_frame())).await.unwrap();
    assert!(matches!(next_frame(&mut response).await.0, FrameKind::Headers));
    let (kind, capsule) = next_frame(&mut response).await;
    assert!(matches!(kind, FrameKind::Data));
    assert_eq!(varints(&capsule), [WT_MAX_DATA, 8, u32::MAX.into()]);
    assert!(!eventually(quic.read_datagram()).await.unwrap().is_empty());
}

async fn promising_to_greet(origin: &Origin) -> Viewer {
    Viewer::over(open(origin, "/wt/clip?v=1&greet=1").await, weir::Clock::start(), MediaTime::ZERO)
}

#[tokio::test]
async fn a_player_whose_greeting_never_comes_is_sent_to_the_websocket() {
    let fixture = Fixture::with("clip.mp4", LONG_CLIP);
    let origin = fixture.serve("");
    let (mut heard, mut unheard) = (promising_to_greet(&origin).await, promising_to_greet(&origin).await);
    heard.session.commands.write_all(&GREETING).await.unwrap();
    let failure = |stream: &[u8]| notices(stream).into_iter().find(|notice| matches!(notice, Notice::Failed { .. }));
    tokio::join!(play_frames(&mut heard, 45), until(&mut unheard, |seen| failure(&seen.notices).is_some()));

    let Some(Notice::Failed { kind: ErrorKind::Protocol, message }) = failure(&unheard.seen.notices) else { panic!() };
    assert_line(&message, &["control stream", "WebSocket"]);
    assert_eq!(failure(&heard.seen.notices), None);
}
