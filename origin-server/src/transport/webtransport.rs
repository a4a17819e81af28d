//! A WebTransport session on a QUIC connection (draft-ietf-webtrans-http3), from wtransport's frames and headers.
//!
//! wtransport's own server sends its SETTINGS only once the handshake is complete, and a browser waits for them before
//! it asks for a session. Sending them with the handshake brings the first frame a round trip sooner.

use bytes::Bytes;
use futures_util::FutureExt;
use wtransport::proto::bytes::{BytesReader, BytesWriter};
use wtransport::proto::frame::{Frame, FrameKind};
use wtransport::proto::headers::Headers;
use wtransport::proto::ids::QStreamId;
use wtransport::proto::session::{SessionRequest, SessionResponse};
use wtransport::proto::settings::Settings;
use wtransport::proto::stream_header::StreamHeader;
use wtransport::quinn::{Connecting, Connection, ConnectionError, RecvStream, SendDatagramError, SendStream};
use wtransport::{SessionId, StreamId, VarInt};

use super::{NO_ERROR, Visit};

/// The most of the request stream that is read for its headers.
const MAX_REQUEST_BYTES: usize = 8 << 10;
const HEADERS_FRAME: VarInt = VarInt::from_u32(0x01);

type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The one session of a connection. Dropping it closes the connection.
pub(super) struct Session {
    pub quic: Connection,
    pub visit: Visit,
    id: SessionId,
    /// What each datagram of this session starts with.
    prefix: Vec<u8>,
    /// Closing the settings stream would break the connection, and closing the response would end the session.
    _held_open: [SendStream; 2],
}

impl Session {
    /// Accepts the first request, whatever its target: a browser shows a page nothing of a refusal's status.
    ///
    /// The client's own settings and its QPACK streams are left unread, since no dynamic table is allowed and QUIC
    /// itself tells whether it takes datagrams.
    pub async fn accept(mut connecting: Connecting) -> Fallible<Self> {
        // A browser's hello spans packets. A stream opened before the last has come would never learn its limits.
        connecting.handshake_data().await?;
        let quic = match connecting.into_0rtt() {
            // After a second hello, which a client that guessed another key exchange must send, they come later still.
            Ok((quic, handshake)) if quic.max_datagram_size().is_none() => handshake.map(|_| quic).await,
            Ok((quic, _)) => quic,
            Err(connecting) => connecting.await?,
        };
        let mut settings = quic.open_uni().await?;
        settings.write_all(&settings_stream()?).await?;

        // Early data is off, so a request can only follow a finished handshake.
        let (mut response, mut request) = quic.accept_bi().await?;
        let visit = read_visit(&mut request).await?;
        let stream = StreamId::new(VarInt::try_from_u64(request.id().into())?);
        let id = SessionId::try_from_session_stream(stream)?;
        response.write_all(&encode(&SessionResponse::ok().headers().generate_frame())?).await?;
        tokio::spawn(close_with(request, quic.clone()));

        let mut prefix = Vec::new();
        prefix.put_varint(QStreamId::from_session_id(id).into_varint())?;
        Ok(Self { quic, visit, id, prefix, _held_open: [settings, response] })
    }

    pub async fn open_stream(&self) -> Fallible<(SendStream, RecvStream)> {
        let (mut send, receive) = self.quic.open_bi().await?;
        send.write_all(&encode(&Frame::new_webtransport(self.id))?).await?;
        Ok((send, receive))
    }

    /// `None` if the client takes no datagrams.
    pub fn max_datagram(&self) -> Option<usize> {
        self.quic.max_datagram_size()?.checked_sub(self.prefix.len())
    }

    pub fn send_datagram(&self, payload: &[u8]) -> Result<(), SendDatagramError> {
        self.quic.send_datagram([&self.prefix, payload].concat().into())
    }

    /// One that is not of this session comes out empty, and so is malformed.
    pub async fn receive_datagram(&self) -> Result<Bytes, ConnectionError> {
        let datagram = self.quic.read_datagram().await?;
        Ok(if datagram.starts_with(&self.prefix) { datagram.slice(self.prefix.len()..) } else { Bytes::new() })
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.quic.close(NO_ERROR.into(), b"");
    }
}

fn settings_stream() -> Fallible<Vec<u8>> {
    let settings = Settings::builder()
        .enable_connect_protocol()
        .enable_webtransport()
        .enable_h3_datagrams()
        .webtransport_max_sessions(VarInt::from_u32(1))
        .build();
    let mut bytes = Vec::new();
    StreamHeader::new_control().write(&mut bytes)?;
    settings.generate_frame().write(&mut bytes)?;
    Ok(bytes)
}

fn encode(frame: &Frame) -> Fallible<Vec<u8>> {
    let mut bytes = Vec::new();
    frame.write(&mut bytes)?;
    Ok(bytes)
}

async fn read_visit(request: &mut RecvStream) -> Fallible<Visit> {
    let mut bytes = Vec::new();
    while bytes.len() < MAX_REQUEST_BYTES {
        let chunk = request.read_chunk(MAX_REQUEST_BYTES - bytes.len(), true).await?;
        bytes.extend(chunk.ok_or("the request ended before its headers")?.bytes);
        if let Some(visit) = parse_visit(&bytes)? {
            return Ok(visit);
        }
    }
    Err("the request is too long".into())
}

/// `None` until the headers are whole. Frames of other types may come before them.
fn parse_visit(mut bytes: &[u8]) -> Fallible<Option<Visit>> {
    loop {
        let mut frame = bytes;
        let Some((kind, length)) = bytes.get_varint().zip(bytes.get_varint()) else { return Ok(None) };
        if bytes.get_bytes(length.into_inner().try_into()?).is_none() {
            return Ok(None);
        }
        if kind == HEADERS_FRAME {
            let frame = Frame::read(&mut frame)?.filter(|frame| matches!(frame.kind(), FrameKind::Headers));
            let headers = Headers::with_frame(&frame.ok_or("the headers are cut short")?);
            let request = SessionRequest::try_from(headers.map_err(|_| "the headers are malformed")?)?;
            let (target, authority) = (request.path().into(), request.authority().into());
            return Ok(Some(Visit { target, origin: request.origin().map(String::from), authority }));
        }
    }
}

/// A client ends its session by ending the request stream, after a capsule whose reason is of no use here.
async fn close_with(mut request: RecvStream, quic: Connection) {
    while let Ok(Some(_)) = request.read_chunk(MAX_REQUEST_BYTES, false).await {}
    quic.close(NO_ERROR.into(), b"");
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    fn parse_target(bytes: &[u8]) -> Fallible<Option<String>> {
        Ok(parse_visit(bytes)?.map(|visit| visit.target))
    }

    fn request(target: &str) -> Vec<u8> {
        encode(&SessionRequest::new(format!("https://localhost{target}")).unwrap().headers().generate_frame()).unwrap()
    }

    proptest! {
        #[test]
        fn the_target_is_read_once_it_is_whole(target in "/wt/[a-z]{1,300}", padding in vec(any::<u8>(), 0..60)) {
            // 0x21 is a type that HTTP/3 reserves for frames that must be ignored.
            let bytes = [&[0x21, padding.len() as u8], &padding[..], &request(&target)].concat();
            prop_assert!((0..bytes.len()).all(|end| matches!(parse_target(&bytes[..end]), Ok(None))));
            prop_assert_eq!(parse_target(&bytes).unwrap(), Some(target));
        }

        #[test]
        fn a_damaged_request_gives_no_more_than_it_held(changes in vec(any::<(prop::sample::Index, u8)>(), 1..4)) {
            let mut bytes = request("/wt/clip?v=1");
            for (at, value) in changes {
                *at.get_mut(&mut bytes) = value;
            }
            // Huffman coding at best packs 8 bits into 5.
            prop_assert!(parse_target(&bytes).ok().flatten().is_none_or(|target| target.len() < 2 * bytes.len()));
        }
    }
}
