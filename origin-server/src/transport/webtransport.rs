//! A WebTransport session on a QUIC connection (draft-ietf-webtrans-http3), from wtransport's frames and headers.
//!
//! wtransport's own server sends its SETTINGS only once the handshake is complete, and a browser waits for them before
//! it asks for a session. Sending them with the handshake brings the first frame a round trip sooner.

use bytes::Bytes;
use futures_util::FutureExt;
use wtransport::proto::bytes::BytesWriter;
use wtransport::proto::frame::Frame;
use wtransport::proto::ids::QStreamId;
use wtransport::proto::session::SessionResponse;
use wtransport::proto::settings::Settings;
use wtransport::proto::stream_header::StreamHeader;
use wtransport::quinn::{Connecting, Connection, ConnectionError, RecvStream, SendDatagramError, SendStream};
use wtransport::{SessionId, StreamId, VarInt};

use super::NO_ERROR;
use super::visit::{Fallible, Visit, parse_visit};

/// The most of the request stream that is read for its headers.
const MAX_REQUEST_BYTES: usize = 8 << 10;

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

/// A client ends its session by ending the request stream, after a capsule whose reason is of no use here.
async fn close_with(mut request: RecvStream, quic: Connection) {
    while let Ok(Some(_)) = request.read_chunk(MAX_REQUEST_BYTES, false).await {}
    quic.close(NO_ERROR.into(), b"");
}
