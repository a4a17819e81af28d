//! One viewer's WebTransport connection, on quinn's state machine and a socket of its own.
//!
//! It acknowledges as Chromium does: every second packet at first, and then every tenth, or after a quarter of the round trip.

use std::collections::VecDeque;
use std::io::IoSliceMut;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use mio::net::UdpSocket;
use quinn_proto::{
    ClientConfig, Connection, ConnectionHandle, DatagramEvent, Dir, Endpoint, Event, StreamEvent, StreamId,
};
use weir::Clock;
use weir_wire::Bitrate;
use wtransport::proto::session::SessionRequest;
use wtransport::quinn::udp::{RecvMeta, Transmit, UdpSocketState};

use super::player::Player;

const FIRST_PACKETS: usize = 100;
const PACKETS_FOR_AN_ACK: (usize, usize) = (2, 10);
const ACK_DELAYS: (Duration, Duration) = (Duration::from_millis(1), Duration::from_millis(25));
/// Comes before each datagram of the first session, and this many bytes before its control stream.
const SESSION: u8 = 0;
const STREAM_HEADER_BYTES: usize = 3;
/// A link drops what would wait longer than this.
const MAX_QUEUE: Duration = Duration::from_millis(100);
const IP_AND_UDP_BYTES: usize = 28;
pub const READS_AT_ONCE: usize = 8;

/// A viewer's own link. All of its round trip is spent on the way to the viewer.
#[derive(Clone, Copy)]
pub struct Link {
    pub rate: Bitrate,
    pub rtt: Duration,
}

pub struct Client {
    pub socket: UdpSocket,
    pub player: Player,
    udp: UdpSocketState,
    origin: SocketAddr,
    endpoint: Endpoint,
    connection: (ConnectionHandle, Connection),
    url: String,
    /// The control stream, and how much of its header is still to come.
    notices: Option<(StreamId, usize)>,
    clock: Clock,
    link: Option<Link>,
    /// Packets on the link with their times of arrival, and when it has carried the last.
    on_link: VecDeque<(Instant, BytesMut)>,
    link_free_at: Instant,
    packets: usize,
    unacknowledged: usize,
    ack_due: Option<Instant>,
    out: Vec<u8>,
}

impl Client {
    pub fn new(
        config: ClientConfig,
        origin: SocketAddr,
        target: &str,
        link: Option<Link>,
        player: Player,
        clock: Clock,
    ) -> Self {
        let socket = UdpSocket::from_std(weir::bind_udp(([127, 0, 0, 1], 0).into()).unwrap());
        let (mut endpoint, now) = (Endpoint::new(Arc::default(), None, false, None), Instant::now());
        Self {
            udp: UdpSocketState::new((&socket).into()).unwrap(),
            connection: endpoint.connect(now, config, origin, "localhost").unwrap(),
            url: format!("https://{origin}{target}"),
            notices: None,
            on_link: VecDeque::new(),
            link_free_at: now,
            packets: 0,
            unacknowledged: 0,
            ack_due: Some(now),
            out: Vec::new(),
            socket,
            player,
            origin,
            endpoint,
            clock,
            link,
        }
    }

    pub fn read(&mut self, buffers: &mut [IoSliceMut]) {
        let mut metas = [RecvMeta::default(); READS_AT_ONCE];
        while let Ok(count) = self.udp.recv((&self.socket).into(), buffers, &mut metas) {
            let now = Instant::now();
            for (meta, buffer) in metas[..count].iter().zip(&*buffers) {
                let mut packets = BytesMut::from(&buffer[..meta.len]);
                while !packets.is_empty() {
                    self.carry(now, packets.split_to(meta.stride.min(packets.len())));
                }
            }
            if count < READS_AT_ONCE {
                return;
            }
        }
    }

    /// Does what is due, and tells when to call it again.
    pub fn poll(&mut self, now: Instant) -> Option<Instant> {
        while let Some((_, packet)) = self.on_link.pop_front_if(|(arrival, _)| *arrival <= now) {
            self.accept(now, packet);
        }
        let mut has_more = self.ack_due.is_some_and(|due| due <= now);
        if self.connection.1.poll_timeout().is_some_and(|due| due <= now) {
            self.connection.1.handle_timeout(now);
            has_more = true;
        }
        has_more |= self.follow_events(now);
        let time = self.clock.at(now);
        if let Some(feedback) = self.player.poll_feedback(time) {
            has_more |= self.connection.1.datagrams().send([&[SESSION], &feedback[..]].concat().into(), true).is_ok();
        }
        if has_more {
            self.transmit(now);
        }
        let report = self.player.poll_timeout().map(|due| self.clock.deadline(time, due).into_std());
        let arrival = self.on_link.front().map(|(arrival, _)| *arrival);
        [report, arrival, self.ack_due, self.connection.1.poll_timeout()].into_iter().flatten().min()
    }

    fn carry(&mut self, now: Instant, packet: BytesMut) {
        let Some(Link { rate, rtt }) = self.link else { return self.accept(now, packet) };
        if self.link_free_at <= now + MAX_QUEUE {
            let time = rate.time_for(packet.len() + IP_AND_UDP_BYTES).as_secs();
            self.link_free_at = self.link_free_at.max(now) + Duration::from_secs_f64(time);
            self.on_link.push_back((self.link_free_at + rtt, packet));
        }
    }

    fn accept(&mut self, now: Instant, packet: BytesMut) {
        let event = self.endpoint.handle(now, self.origin, None, None, packet, &mut self.out);
        let Some(DatagramEvent::ConnectionEvent(_, event)) = event else { return };
        self.connection.1.handle_event(event);
        while let Some(datagram) = self.connection.1.datagrams().recv() {
            self.player.handle_datagram(self.clock.at(now), &datagram[1..]);
        }
        (self.packets, self.unacknowledged) = (self.packets + 1, self.unacknowledged + 1);
        if self.unacknowledged >= if self.packets < FIRST_PACKETS { PACKETS_FOR_AN_ACK.0 } else { PACKETS_FOR_AN_ACK.1 }
        {
            self.transmit(now);
        } else if self.ack_due.is_none() {
            let rtt = self.link.map_or(Duration::ZERO, |link| link.rtt);
            self.ack_due = Some(now + (rtt / 4).clamp(ACK_DELAYS.0, ACK_DELAYS.1));
        }
    }

    /// Tells whether it has made its request.
    fn follow_events(&mut self, now: Instant) -> bool {
        let ((handle, connection), mut has_asked) = (&mut self.connection, false);
        while let Some(event) = connection.poll_endpoint_events() {
            self.endpoint.handle_event(*handle, event).into_iter().for_each(|event| connection.handle_event(event));
        }
        while let Some(event) = connection.poll() {
            if let Event::Connected = event {
                let (stream, mut request) = (connection.streams().open(Dir::Bi).unwrap(), Vec::new());
                SessionRequest::new(&self.url).unwrap().headers().generate_frame().write(&mut request).unwrap();
                has_asked = connection.send_stream(stream).write(&request).is_ok();
            }
            if let Event::Stream(StreamEvent::Opened { .. } | StreamEvent::Readable { .. }) = event {
                self.notices =
                    self.notices.or_else(|| Some((connection.streams().accept(Dir::Bi)?, STREAM_HEADER_BYTES)));
                let Some((stream, header)) = &mut self.notices else { continue };
                let mut stream = connection.recv_stream(*stream);
                let Ok(mut chunks) = stream.read(true) else { continue };
                while let Ok(Some(chunk)) = chunks.next(usize::MAX) {
                    let skipped = chunk.bytes.len().min(*header);
                    *header -= skipped;
                    self.player.handle_control(self.clock.at(now), &chunk.bytes[skipped..]);
                }
                let _ = chunks.finalize();
            }
        }
        has_asked
    }

    /// Quinn acknowledges only when it is asked for packets.
    fn transmit(&mut self, now: Instant) {
        (self.unacknowledged, self.ack_due) = (0, None);
        self.out.clear();
        while let Some(sent) = self.connection.1.poll_transmit(now, 1, &mut self.out) {
            let contents = &self.out[..sent.size];
            let transmit = Transmit { destination: self.origin, ecn: None, contents, segment_size: None, src_ip: None };
            let _ = self.udp.send((&self.socket).into(), &transmit);
            self.out.clear();
        }
    }
}
