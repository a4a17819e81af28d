//! Takes RTMP pushes. rml_rtmp does the handshake and the commands, and the media goes on to ffmpeg as FLV.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rml_rtmp::chunk_io::ChunkSerializer;
use rml_rtmp::handshake::{Handshake, HandshakeProcessResult, PeerType};
use rml_rtmp::messages::MessagePayload;
use rml_rtmp::rml_amf0::{self, Amf0Value};
use rml_rtmp::sessions::{ServerSession, ServerSessionConfig, ServerSessionEvent, ServerSessionResult};
use rml_rtmp::time::RtmpTimestamp;
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc::Sender;
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};
use weir_media::flv;

use crate::chunks::{Chunks, Message, invalid};
use crate::push::{HANDSHAKE_TIME, MAX_HANDSHAKES, publish};
use crate::{Chunk, Claim, Pushes, Stream};

const ACKNOWLEDGEMENT: u8 = 3;
const COMMAND: u8 = 20;
/// The client's two packets of the handshake, the first with the version before it.
const HANDSHAKE_BYTES: [usize; 2] = [1537, 1536];
/// This also bounds how deep the AMF parser recurses.
const MAX_COMMAND_BYTES: usize = 4096;
const MAX_COMMANDS: usize = 32;
const MAX_MEDIA_BYTES: usize = 8 << 20;
/// Under the bandwidth that the session grants, at which some encoders stop to wait.
const ACKNOWLEDGE_BYTES: usize = 1 << 20;
/// The AMF string with which a publisher wraps its metadata.
const SET_METADATA: &[u8] = b"\x02\x00\x0d@setDataFrame";
/// After a failure to accept, such as for want of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Gives the address that was bound.
pub async fn listen(address: SocketAddr, pushes: Arc<Pushes>) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind(address).await?;
    let bound = listener.local_addr()?;
    let listener = Arc::new(listener);
    pushes.clone().supervise("RTMP", move || accept(listener.clone(), pushes.clone()));
    Ok(bound)
}

async fn accept(listener: Arc<TcpListener>, pushes: Arc<Pushes>) {
    // The oldest handshake gives way, so idle connections cannot keep a publisher out.
    let mut handshakes = VecDeque::<oneshot::Sender<()>>::new();
    loop {
        let Ok((socket, peer)) = listener.accept().await else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        handshakes.retain(|handshake| !handshake.is_closed());
        if handshakes.len() == MAX_HANDSHAKES {
            handshakes.pop_front();
        }
        let (handshake, displaced) = oneshot::channel();
        handshakes.push_back(handshake);
        tokio::spawn(serve(socket, peer, displaced, pushes.clone()));
    }
}

async fn serve(socket: TcpStream, peer: SocketAddr, displaced: oneshot::Receiver<()>, pushes: Arc<Pushes>) {
    let mut publisher = Publisher { socket: BufReader::new(socket), chunks: Chunks::new(MAX_COMMAND_BYTES) };
    let greeted = tokio::select! {
        greeted = timeout(HANDSHAKE_TIME, publisher.greet(peer, &pushes)) => greeted,
        _ = displaced => return pushes.log_refusal(peer, "too many others are connecting; try again"),
    };
    let outcome = match greeted {
        Ok(Ok(Some(claim))) => {
            let (sender, stream) = Stream::pushed(Some("flv"));
            let relaying = async move {
                tokio::select! {
                    outcome = publisher.relay(&sender) => outcome,
                    () = sender.closed() => Ok(()),
                }
            };
            tokio::join!(relaying, publish(claim, stream)).0
        }
        Ok(outcome) => outcome.map(drop),
        Err(_) => Err(invalid("it did not start to publish in time")),
    };
    if let Some(cause) = outcome.err().filter(|cause| cause.kind() == ErrorKind::InvalidData) {
        pushes.log_refusal(peer, cause);
    }
}

struct Publisher {
    socket: BufReader<TcpStream>,
    chunks: Chunks,
}

impl Publisher {
    /// Talks until the publisher may send media, or has been refused.
    async fn greet(&mut self, peer: SocketAddr, pushes: &Pushes) -> io::Result<Option<Box<dyn Claim>>> {
        self.socket.get_ref().set_nodelay(true)?;
        self.handshake().await?;
        let (mut session, opening) = ServerSession::new(ServerSessionConfig::new()).map_err(invalid)?;
        self.answer(opening).await?;
        for _ in 0..MAX_COMMANDS {
            let message = self.chunks.next(&mut self.socket).await?;
            if !matches!(command(&message).as_deref(), Some("connect" | "createStream" | "publish")) {
                continue;
            }
            let results = session.handle_input(&serialize(message)?).map_err(invalid)?;
            match self.answer(results).await? {
                Some(ServerSessionEvent::ConnectionRequested { request_id, .. }) => {
                    self.answer(session.accept_request(request_id).map_err(invalid)?).await?;
                }
                Some(ServerSessionEvent::PublishStreamRequested { request_id, app_name, stream_key, .. }) => {
                    let claim = pushes.admit(peer, &app_name, &stream_key).await;
                    let results = match &claim {
                        Ok(_) => session.accept_request(request_id),
                        Err(why) => session.reject_request(request_id, "NetStream.Publish.Denied", &why.to_string()),
                    };
                    self.answer(results.map_err(invalid)?).await?;
                    return Ok(claim.ok());
                }
                _ => {}
            }
        }
        Err(invalid("it does not publish; this port takes pushes only"))
    }

    async fn handshake(&mut self) -> io::Result<()> {
        let mut handshake = Handshake::new(PeerType::Server);
        for size in HANDSHAKE_BYTES {
            let mut packet = vec![0; size];
            self.socket.read_exact(&mut packet).await?;
            let (HandshakeProcessResult::InProgress { response_bytes }
            | HandshakeProcessResult::Completed { response_bytes, .. }) =
                handshake.process_bytes(&packet).map_err(|_| invalid("it does not speak plain RTMP"))?;
            self.socket.write_all(&response_bytes).await?;
        }
        Ok(())
    }

    /// Sends what the session has to say, and gives what it has to ask.
    async fn answer(&mut self, results: Vec<ServerSessionResult>) -> io::Result<Option<ServerSessionEvent>> {
        let mut asked = None;
        for result in results {
            match result {
                ServerSessionResult::OutboundResponse(packet) => self.socket.write_all(&packet.bytes).await?,
                ServerSessionResult::RaisedEvent(event) => asked = Some(event),
                ServerSessionResult::UnhandleableMessageReceived(_) => {}
            }
        }
        Ok(asked)
    }

    async fn relay(&mut self, sender: &Sender<Chunk>) -> io::Result<()> {
        self.chunks.limit = MAX_MEDIA_BYTES;
        let (mut next, mut received, mut acknowledged) = (Chunk::new(flv::HEADER, false), 0, 0);
        let mut has_video = false;
        while sender.send(next).await.is_ok() {
            let Some(Message { kind, millis, body, .. }) = self.next_media().await? else { break };
            has_video |= kind == flv::VIDEO;
            let body = if kind == flv::METADATA { body.strip_prefix(SET_METADATA).unwrap_or(&body) } else { &body };
            next = Chunk::new(flv::tag(kind, millis, body), kind == flv::VIDEO || !has_video);
            received += body.len();
            if received - acknowledged >= ACKNOWLEDGE_BYTES {
                acknowledged = received;
                let body = (received as u32).to_be_bytes().into();
                self.socket
                    .write_all(&serialize(Message { kind: ACKNOWLEDGEMENT, body, ..Message::default() })?)
                    .await?;
            }
        }
        Ok(())
    }

    /// `None` once the publisher says that it has finished.
    async fn next_media(&mut self) -> io::Result<Option<Message>> {
        loop {
            let message = self.chunks.next(&mut self.socket).await?;
            if matches!(message.kind, flv::VIDEO | flv::AUDIO | flv::METADATA) && !message.body.is_empty() {
                return Ok(Some(message));
            }
            if matches!(command(&message).as_deref(), Some("deleteStream" | "closeStream" | "FCUnpublish")) {
                return Ok(None);
            }
        }
    }
}

/// The name of a well-formed command. rml_rtmp panics on one with under three values.
fn command(message: &Message) -> Option<String> {
    if message.kind != COMMAND || message.body.len() > MAX_COMMAND_BYTES {
        return None;
    }
    match &rml_amf0::deserialize(&mut &message.body[..]).ok()?[..] {
        [Amf0Value::Utf8String(name), _, _, ..] => Some(name.clone()),
        _ => None,
    }
}

fn serialize(Message { kind, stream, millis, body }: Message) -> io::Result<Vec<u8>> {
    let timestamp = RtmpTimestamp::new(millis);
    let payload = MessagePayload { timestamp, type_id: kind, message_stream_id: stream, data: body.into() };
    Ok(ChunkSerializer::new().serialize(&payload, true, false).map_err(invalid)?.bytes)
}
