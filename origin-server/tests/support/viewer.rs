//! A viewer without a browser: real WebTransport and the real Receiver, with a decoder that takes no time.

use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::pin::pin;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::FutureExt;
use serde_json::Value;
use tokio::time::sleep_until;
use weir::{Clock, bind_udp};
use weir_engine::{Event, Output, Preferences, Receiver};
use weir_wire::{AlternateSet, Instant, MediaTime, VERSION};
use wtransport::endpoint::IntoConnectOptions;
use wtransport::endpoint::endpoint_side::Client;
use wtransport::tls::client::ServerHashVerification;
use wtransport::tls::rustls::crypto::ring::{self, kx_group};
use wtransport::tls::{Sha256Digest, WEBTRANSPORT_ALPN, rustls};
use wtransport::{ClientConfig, Connection, Endpoint, RecvStream, SendStream};

/// TLS that trusts the hashes in an answer from `/api/transport`, and offers key exchanges and ciphers in a browser's order.
pub fn tls(contact: &Value) -> rustls::ClientConfig {
    let digest = |hex: &str| std::array::from_fn(|at| u8::from_str_radix(&hex[2 * at..][..2], 16).unwrap());
    let hashes =
        contact["hashes"].as_array().unwrap().iter().map(|hex| Sha256Digest::new(digest(hex.as_str().unwrap())));
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, and what is streamed is public")]
    let mut provider = ring::default_provider();
    provider.kx_groups = vec![kx_group::X25519, kx_group::SECP256R1, kx_group::SECP384R1];
    provider.cipher_suites.sort_by_key(|suite| suite.suite() != rustls::CipherSuite::TLS13_AES_128_GCM_SHA256);
    let builder = rustls::ClientConfig::builder_with_provider(provider.into()).with_safe_default_protocol_versions();
    let verifier = Arc::new(ServerHashVerification::new(hashes));
    let mut tls = builder.unwrap().dangerous().with_custom_certificate_verifier(verifier).with_no_client_auth();
    tls.alpn_protocols = vec![WEBTRANSPORT_ALPN.to_vec()];
    tls
}

/// The settings of a client on a loopback port of its own.
pub fn client_config(contact: &Value) -> ClientConfig {
    client_config_at(contact, [127, 0, 0, 1].into())
}

pub fn client_config_at(contact: &Value, ip: IpAddr) -> ClientConfig {
    client_config_on(contact, bind_udp((ip, 0).into()).unwrap())
}

pub fn client_config_on(contact: &Value, socket: UdpSocket) -> ClientConfig {
    ClientConfig::builder().with_bind_socket(socket).with_custom_tls(tls(contact)).build()
}

pub fn client(contact: &Value) -> Endpoint<Client> {
    Endpoint::client(client_config(contact)).unwrap()
}

/// A session and its control stream.
pub struct Session {
    pub connection: Connection,
    pub commands: SendStream,
    pub notices: RecvStream,
}

/// The next datagram. wtransport's queue holds one, and moves it from task to task, which a crowd's tasks cannot keep
/// up with. Reading `directly` from QUIC avoids that, and loses the one datagram that then fills the queue for good.
pub async fn receive(connection: &Connection, directly: bool) -> Option<Bytes> {
    if directly {
        // The first byte names the session.
        connection.quic_connection().read_datagram().await.ok().map(|datagram| datagram.slice(1..))
    } else {
        connection.receive_datagram().await.ok().map(|datagram| datagram.payload())
    }
}

impl Session {
    pub async fn open(contact: &Value, address: SocketAddr, target: &str) -> Self {
        Self::open_from(&client(contact), format!("https://{address}{target}")).await
    }

    pub async fn open_from(client: &Endpoint<Client>, request: impl IntoConnectOptions) -> Self {
        let connection = client.connect(request).await.unwrap();
        let (commands, notices) = connection.accept_bi().await.unwrap();
        Self { connection, commands, notices }
    }
}

/// What a viewer has been through.
#[derive(Debug, Default)]
pub struct Seen {
    pub opened: bool,
    pub events: Vec<Event>,
    /// Each picture that was shown.
    pub frames: Vec<MediaTime>,
    /// The rendition of each picture that was decoded.
    pub renditions: Vec<u8>,
    /// The time and the bytes of each, if the viewer keeps them.
    pub encoded: Vec<(MediaTime, Vec<u8>)>,
    pub audio_packets: usize,
    /// The size of the last of them.
    pub audio_packet_bytes: usize,
    /// When each datagram came, and its size.
    pub datagrams: Vec<(Instant, usize)>,
    /// All of the control stream.
    pub notices: Vec<u8>,
}

pub struct Viewer {
    pub session: Session,
    pub receiver: Receiver,
    pub clock: Clock,
    pub seen: Seen,
    /// See [`receive`].
    pub reads_directly: bool,
    pub keeps_video: bool,
    /// The starts of the codec strings of the alternates that it accepts.
    pub decodes: &'static [&'static str],
    /// Like a real decoder, this one holds a picture back so as to give them in the order that they are shown.
    held: Option<MediaTime>,
}

impl Viewer {
    /// Connects, and presses play.
    pub async fn join(contact: &Value, address: SocketAddr, id: &str, start: MediaTime) -> Self {
        let clock = Clock::start();
        let session = Session::open(contact, address, &format!("/wt/{id}?v={VERSION}&t={}", start.as_micros())).await;
        Self::over(session, clock, start)
    }

    /// Presses play in a session that was opened at `start`.
    pub fn over(session: Session, clock: Clock, start: MediaTime) -> Self {
        let mut receiver = Receiver::new(start, Preferences::default());
        receiver.play(clock.now());
        Self {
            session,
            receiver,
            clock,
            seen: Seen::default(),
            reads_directly: false,
            keeps_video: false,
            decodes: &[],
            held: None,
        }
    }

    /// Plays until `done`, which is asked whenever something has happened. It may be cancelled, and called again.
    pub async fn play_until(&mut self, mut done: impl FnMut(&Seen) -> bool) {
        let mut timer = pin!(sleep_until(tokio::time::Instant::now()));
        let mut notice = [0; 512];
        loop {
            let now = self.clock.now();
            self.obey(now).await;
            if done(&self.seen) {
                return;
            }
            let deadline = self.clock.deadline(now, self.receiver.poll_timeout().unwrap_or(Instant::MAX));
            if deadline < timer.deadline() || timer.is_elapsed() {
                timer.as_mut().reset(deadline);
            }
            tokio::select! {
                biased;
                () = &mut timer => self.receiver.handle_timeout(self.clock.now()),
                first = receive(&self.session.connection, self.reads_directly) => {
                    let (first, now) = (first.expect("the session has ended"), self.clock.now());
                    let waiting = || receive(&self.session.connection, self.reads_directly).now_or_never()?;
                    for datagram in [first].into_iter().chain(std::iter::from_fn(waiting)) {
                        self.seen.datagrams.push((now, datagram.len()));
                        self.receiver.handle_datagram(now, &datagram);
                    }
                }
                Ok(Some(length)) = self.session.notices.read(&mut notice) => {
                    self.seen.notices.extend(&notice[..length]);
                    self.receiver.handle_control(self.clock.now(), &notice[..length]);
                }
            }
        }
    }

    async fn obey(&mut self, now: Instant) {
        while let Some(output) = self.receiver.poll_output() {
            match output {
                Output::Datagram(bytes) => self.session.connection.send_datagram(bytes).unwrap(),
                Output::Control(bytes) => self.session.commands.write_all(&bytes).await.unwrap(),
                Output::Opened(_) => {
                    self.seen.opened = true;
                    let decodes = |codec: &str| self.decodes.iter().any(|start| codec.starts_with(start));
                    let accepted = AlternateSet::of(self.receiver.alternates(), |alternate| decodes(&alternate.codec));
                    self.receiver.accept_alternates(now, accepted);
                }
                Output::DecodeVideo { time, rendition, key, data } => {
                    self.seen.encoded.extend(self.keeps_video.then_some((time, data)));
                    self.seen.renditions.push(rendition);
                    match self.held.replace(time) {
                        Some(held) if key || held < time => self.receiver.handle_decoded(now, held),
                        Some(held) => {
                            self.held = Some(held);
                            self.receiver.handle_decoded(now, time);
                        }
                        None => {}
                    }
                }
                Output::FlushVideo => {
                    self.held.take().into_iter().for_each(|held| self.receiver.handle_decoded(now, held))
                }
                Output::Reset => self.held = None,
                Output::DecodeAudio { data, .. } => {
                    self.seen.audio_packets += 1;
                    self.seen.audio_packet_bytes = data.len();
                }
                Output::Show(time) => self.seen.frames.push(time),
                Output::Event(event) => self.seen.events.push(event),
                _ => {}
            }
        }
    }
}
