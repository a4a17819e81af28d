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
use wtransport::proto::stream_header::StreamHeader;
use wtransport::quinn::{Connecting, Connection, ConnectionError, RecvStream, SendDatagramError, SendStream};
use wtransport::{SessionId, StreamId, VarInt};

use super::visit::{Fallible, Visit, parse_visit};
use super::{NO_ERROR, pool};

/// The most of the request stream that is read for its headers.
const MAX_REQUEST_BYTES: usize = 8 << 10;
/// The HTTP/3 settings, each sent as 1. Drafts name WebTransport differently, and a browser skips those it does not know.
const SETTINGS: [u32; 5] = [
    0x08,        // ENABLE_CONNECT_PROTOCOL (RFC 9220)
    0x33,        // H3_DATAGRAM (RFC 9297)
    0x2b60_3742, // ENABLE_WEBTRANSPORT (draft 2): Chromium and Firefox
    0xc671_706a, // WEBTRANSPORT_MAX_SESSIONS (draft 7): Safari
    0x14e9_cd29, // WT_MAX_SESSIONS (drafts 13 and 14): Safari
];
/// The capsule that lets a client of draft 13 or 14 write to streams, and a limit that no session reaches: QUIC's own
/// flow control bounds the memory. Some versions of Safari are reported to refuse the same credit as a setting.
const WT_MAX_DATA: u32 = 0x190b_4d3d;
const SESSION_CREDIT_BYTES: u32 = u32::MAX;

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
        response.write_all(&[encode(&SessionResponse::ok().headers().generate_frame())?, credit()?].concat()).await?;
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
        self.quic.send_datagram(pool::join(&self.prefix, payload))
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
    let settings = varints(SETTINGS.into_iter().flat_map(|id| [id, 1]))?;
    let mut bytes = Vec::new();
    StreamHeader::new_control().write(&mut bytes)?;
    Frame::new_settings(settings.into()).write(&mut bytes)?;
    Ok(bytes)
}

/// A capsule (RFC 9297) in a DATA frame. Clients of earlier drafts skip it.
fn credit() -> Fallible<Vec<u8>> {
    let length = VarInt::from_u32(SESSION_CREDIT_BYTES).size().try_into()?;
    encode(&Frame::new_data(varints([WT_MAX_DATA, length, SESSION_CREDIT_BYTES])?.into()))
}

fn varints(values: impl IntoIterator<Item = u32>) -> Fallible<Vec<u8>> {
    let mut bytes = Vec::new();
    values.into_iter().try_for_each(|value| bytes.put_varint(VarInt::from_u32(value)))?;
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
