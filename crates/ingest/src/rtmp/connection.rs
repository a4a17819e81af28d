//! One publisher's side of RTMP: the handshake, the commands and the acknowledgements. rml_rtmp does the handshake and
//! writes messages. Its own session does not answer `FCPublish`, and cannot say anything once a publishing has begun.

use std::io::{self, ErrorKind};
use std::time::Duration;

use bytes::BytesMut;
use rml_rtmp::chunk_io::ChunkSerializer;
use rml_rtmp::handshake::{Handshake, HandshakeProcessResult, PeerType};
use rml_rtmp::messages::MessagePayload;
use rml_rtmp::rml_amf0::Amf0Value::{self, Null, Number, Object, Utf8String};
use rml_rtmp::rml_amf0::{deserialize, serialize};
use rml_rtmp::time::RtmpTimestamp;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tokio_util::either::Either;
use weir_media::flv;

use super::chunks::{Chunks, Message, invalid};

const ACKNOWLEDGEMENT: u8 = 3;
const USER_CONTROL: u8 = 4;
const WINDOW_SIZE: u8 = 5;
const PEER_BANDWIDTH: u8 = 6;
const COMMAND: u8 = 20;
const STREAM_BEGIN: [u8; 2] = [0, 0];
const DYNAMIC_LIMIT: u8 = 2;
/// The one message stream that a publisher is given.
const STREAM: u32 = 1;
/// The client's two packets of the handshake, the first with the version before it.
const HANDSHAKE_BYTES: [usize; 2] = [1537, 1536];
/// This also bounds how deep the AMF parser recurses.
const MAX_COMMAND_BYTES: usize = 4096;
const MAX_COMMANDS: usize = 32;
const MAX_MEDIA_BYTES: usize = 8 << 20;
const READ_BYTES: usize = 16 << 10;
/// ffmpeg takes this for its own chunks too.
const CHUNK_BYTES: u32 = 4096;
/// Some encoders stop to wait once this many bytes are unacknowledged.
const WINDOW_BYTES: u32 = 2_500_000;
/// The least and the most bytes between acknowledgements. Within these, the publisher chooses.
const ACKNOWLEDGE_BYTES: (u32, u32) = (1 << 10, 1 << 20);
const LINGER: Duration = Duration::from_secs(2);

pub(super) struct Connection {
    socket: Either<TcpStream, Box<TlsStream<TcpStream>>>,
    input: BytesMut,
    chunks: Chunks,
    writer: ChunkSerializer,
    /// Counts of bytes, which wrap around.
    received: u32,
    acknowledged: u32,
    acknowledge_every: u32,
}

impl Connection {
    pub async fn accept(socket: TcpStream, tls: Option<TlsAcceptor>) -> io::Result<Self> {
        socket.set_nodelay(true)?;
        let failed = |cause: io::Error| match cause.kind() {
            ErrorKind::InvalidData => invalid(format!("TLS failed ({cause}); this port takes rtmps:// only")),
            _ => cause,
        };
        let socket = match tls {
            Some(tls) => Either::Right(Box::new(tls.accept(socket).await.map_err(failed)?)),
            None => Either::Left(socket),
        };
        let mut connection = Self {
            socket,
            input: BytesMut::new(),
            chunks: Chunks::new(MAX_COMMAND_BYTES),
            writer: ChunkSerializer::new(),
            received: HANDSHAKE_BYTES.iter().sum::<usize>() as u32,
            acknowledged: 0,
            acknowledge_every: ACKNOWLEDGE_BYTES.1,
        };
        let mut handshake = Handshake::new(PeerType::Server);
        for size in HANDSHAKE_BYTES {
            let mut packet = vec![0; size];
            connection.socket.read_exact(&mut packet).await?;
            let (HandshakeProcessResult::InProgress { response_bytes }
            | HandshakeProcessResult::Completed { response_bytes, .. }) =
                handshake.process_bytes(&packet).map_err(|_| invalid("it does not speak plain RTMP"))?;
            connection.write(&response_bytes).await?;
        }
        Ok(connection)
    }

    /// Talks until the publisher asks to publish, and gives its name and key.
    pub async fn request(&mut self) -> io::Result<(String, String)> {
        let mut name = String::new();
        for _ in 0..MAX_COMMANDS {
            let values = command(&self.next().await?);
            let [Utf8String(command), Number(transaction), arguments @ ..] = &values[..] else { continue };
            let result = |values: [Amf0Value; 2]| [&[text("_result"), Number(*transaction)], &values[..]].concat();
            match (command.as_str(), arguments) {
                ("connect", [Object(fields), ..]) => {
                    if let Some(Utf8String(app)) = fields.get("app") {
                        name = app.strip_suffix('/').unwrap_or(app).into();
                    }
                    self.set_limits().await?;
                    let server = object([("fmsVer", text("FMS/3,0,1,1233")), ("capabilities", Number(31.0))]);
                    self.call(0, &result([server, status("status", "NetConnection.Connect.Success", "connected")]))
                        .await?;
                }
                ("FCPublish", _) => {
                    let started = status("status", "NetStream.Publish.Start", "ready");
                    self.call(0, &[text("onFCPublish"), Number(0.0), Null, started]).await?;
                    if *transaction != 0.0 {
                        self.call(0, &result([Null, Null])).await?;
                    }
                }
                ("releaseStream", _) if *transaction != 0.0 => self.call(0, &result([Null, Null])).await?,
                ("createStream", _) => self.call(0, &result([Null, Number(STREAM.into())])).await?,
                ("publish", [_, Utf8String(key), ..]) => return Ok((name, key.clone())),
                ("play", _) => break,
                _ => {}
            }
        }
        Err(invalid("it does not publish; this port takes pushes only"))
    }

    /// Lets the publisher send media.
    pub async fn start(&mut self) -> io::Result<()> {
        self.chunks.limit = MAX_MEDIA_BYTES;
        self.send(USER_CONTROL, 0, [&STREAM_BEGIN[..], &STREAM.to_be_bytes()].concat()).await?;
        self.tell(status("status", "NetStream.Publish.Start", "publishing")).await
    }

    pub async fn refuse(&mut self, cause: &str) -> io::Result<()> {
        timeout(LINGER, self.tell(status("error", "NetStream.Publish.Denied", cause))).await?
    }

    /// `None` once the publisher says that it has finished.
    pub async fn next_media(&mut self) -> io::Result<Option<Message>> {
        loop {
            let message = self.next().await?;
            if matches!(message.kind, flv::VIDEO | flv::AUDIO | flv::METADATA) && !message.body.is_empty() {
                return Ok(Some(message));
            }
            if let [Utf8String(name), ..] = &command(&message)[..]
                && matches!(name.as_str(), "deleteStream" | "closeStream" | "FCUnpublish")
            {
                return Ok(None);
            }
        }
    }

    /// Tells the publisher of a fault of its own, and gives it time to hang up first. GStreamer fails if it is not the
    /// first, and closing on unread bytes would lose what was said.
    pub async fn linger(mut self, outcome: io::Result<()>) -> io::Result<()> {
        if let Some(fault) = outcome.as_ref().err().filter(|fault| fault.kind() == ErrorKind::InvalidData) {
            let _ = self.refuse(&fault.to_string()).await;
        }
        let _ = timeout(LINGER, tokio::io::copy(&mut self.socket, &mut tokio::io::sink())).await;
        outcome
    }

    async fn next(&mut self) -> io::Result<Message> {
        loop {
            match self.chunks.next(&mut self.input)? {
                Some(Message { kind: WINDOW_SIZE, body, .. }) => {
                    let asked = body.first_chunk().map_or(u32::MAX, |bytes| u32::from_be_bytes(*bytes));
                    self.acknowledge_every = asked.clamp(ACKNOWLEDGE_BYTES.0, ACKNOWLEDGE_BYTES.1);
                }
                Some(message) => return Ok(message),
                None => self.read().await?,
            }
        }
    }

    async fn read(&mut self) -> io::Result<()> {
        if self.received.wrapping_sub(self.acknowledged) >= self.acknowledge_every {
            self.acknowledged = self.received;
            self.send(ACKNOWLEDGEMENT, 0, self.received.to_be_bytes().into()).await?;
        }
        self.input.reserve(READ_BYTES);
        match self.socket.read_buf(&mut self.input).await? {
            0 => return Err(ErrorKind::UnexpectedEof.into()),
            count => self.received = self.received.wrapping_add(count as u32),
        }
        Ok(())
    }

    async fn set_limits(&mut self) -> io::Result<()> {
        self.send(WINDOW_SIZE, 0, WINDOW_BYTES.to_be_bytes().into()).await?;
        self.send(PEER_BANDWIDTH, 0, [&WINDOW_BYTES.to_be_bytes()[..], &[DYNAMIC_LIMIT]].concat()).await?;
        let packet = self.writer.set_max_chunk_size(CHUNK_BYTES, RtmpTimestamp::new(0)).map_err(io::Error::other)?;
        self.write(&packet.bytes).await
    }

    async fn tell(&mut self, status: Amf0Value) -> io::Result<()> {
        self.call(STREAM, &[text("onStatus"), Number(0.0), Null, status]).await
    }

    async fn call(&mut self, stream: u32, values: &[Amf0Value]) -> io::Result<()> {
        self.send(COMMAND, stream, serialize(&values.to_vec()).map_err(io::Error::other)?).await
    }

    async fn send(&mut self, type_id: u8, message_stream_id: u32, body: Vec<u8>) -> io::Result<()> {
        let payload =
            MessagePayload { timestamp: RtmpTimestamp::new(0), type_id, message_stream_id, data: body.into() };
        let packet = self.writer.serialize(&payload, true, false).map_err(io::Error::other)?;
        self.write(&packet.bytes).await
    }

    async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.socket.write_all(bytes).await?;
        self.socket.flush().await
    }
}

/// The values of a well-formed command, or none.
fn command(message: &Message) -> Vec<Amf0Value> {
    if message.kind != COMMAND || message.body.len() > MAX_COMMAND_BYTES {
        return Vec::new();
    }
    deserialize(&mut &message.body[..]).unwrap_or_default()
}

fn text(text: &str) -> Amf0Value {
    Utf8String(text.into())
}

fn object<const N: usize>(fields: [(&str, Amf0Value); N]) -> Amf0Value {
    Object(fields.into_iter().map(|(name, value)| (name.into(), value)).collect())
}

fn status(level: &str, code: &str, description: &str) -> Amf0Value {
    object([("level", text(level)), ("code", text(code)), ("description", text(description))])
}
