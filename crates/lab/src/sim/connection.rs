//! The origin's end of one connection: the real Sender on the model of QUIC.

use std::collections::BTreeMap;

use weir_engine::media::MediaSource;
use weir_engine::tuning::SenderTuning;
use weir_engine::{Config, RateControl, Sender, TransportEvent};
use weir_wire::{Bitrate, Instant, MediaTime, Request, Span};

use super::network::{Content, Event, Network, Wire};
use super::tap::Tap;
use crate::feed::Feed;
use crate::transport::{Acked, Controller, Lost, Piece, QUIC_OVERHEAD, Reassembly, Recovery, UDP_OVERHEAD};
use crate::{AckPolicy, Congestion, Publisher, Synthetic, ViewerLog};

/// The origin's timers fire on whole milliseconds, as tokio's do.
const TIMER_MICROS: i64 = 1000;
/// The most datagrams taken from the Sender at one instant; a Sender that has more would never stop.
const MAX_BURST: usize = 100_000;
const PROBES: usize = 2;

/// Whose connection it is, and which of theirs.
#[derive(Clone, Copy)]
pub struct Address {
    pub party: usize,
    pub connection: u32,
}

impl Address {
    pub fn deliver(self, at: Instant, wire: Wire, network: &mut Network) {
        network.schedule(at, self.party, Event::Wire(self.connection, wire));
    }
}

/// What all of one viewer's connections have in common.
pub struct Terms {
    pub config: Config,
    /// Overrides the profile in `config`.
    pub tuning: Option<SenderTuning>,
    pub media: Synthetic,
    pub publisher: Option<Publisher>,
    pub acks: AckPolicy,
    pub max_datagram: usize,
    pub line_rate: Option<Bitrate>,
}

pub struct Connection {
    pub sender: Sender,
    address: Address,
    max_datagram: usize,
    line_rate: Option<Bitrate>,
    /// When the origin's line has sent all that it was given.
    line_free: Instant,
    path: usize,
    recovery: Recovery,
    /// The controller that QUIC itself runs, if the Sender leaves that to it.
    baseline: Option<(Congestion, Box<dyn Controller>)>,
    /// Control pieces in flight, by packet number.
    unacked: BTreeMap<u64, Piece>,
    written: u64,
    commands: Reassembly,
    tap: Tap,
    /// A live feed, and when it next has something new.
    feed: Option<(Feed, Instant)>,
    /// Whether the Sender has been told anything since it was last polled.
    stirred: bool,
    timer: Option<Instant>,
}

impl Connection {
    pub fn open(now: Instant, address: Address, terms: &Terms, request: Request, network: &mut Network) -> Self {
        let baseline = match terms.config.rate_control {
            RateControl::Cubic => Some(Congestion::Cubic),
            RateControl::Bbr => Some(Congestion::Bbr),
            _ => None,
        };
        let rtt = network.path(now).rtt(now);
        let feed = terms.publisher.clone().map(|publisher| Feed::open(now, publisher, terms.media.clone()));
        let media: Box<dyn MediaSource> = match feed.clone() {
            Some(feed) => Box::new(feed),
            None => Box::new(terms.media.clone()),
        };
        let tuning = terms.tuning.as_ref().unwrap_or(SenderTuning::of(terms.config.loops.profile));
        let mut connection = Self {
            sender: Sender::with_tuning(now, terms.config.clone(), tuning, request, media),
            feed: feed.map(|feed| (feed, now)),
            max_datagram: terms.max_datagram,
            line_rate: terms.line_rate,
            line_free: now,
            address,
            path: network.path_index(now),
            recovery: Recovery::new(rtt, terms.acks.max_delay()),
            baseline: baseline.map(|kind| (kind, kind.controller())),
            unacked: BTreeMap::new(),
            written: 0,
            commands: Reassembly::default(),
            tap: Tap::default(),
            stirred: true,
            timer: None,
        };
        connection.tell(now, TransportEvent::Rtt(rtt));
        connection
    }

    pub fn handle_ack(&mut self, now: Instant, numbers: impl Iterator<Item = u64>, delay: Span) {
        let numbers = numbers.inspect(|number| drop(self.unacked.remove(number)));
        let Some(acked) = self.recovery.handle_ack(now, numbers, delay) else { return };
        if let Some((_, controller)) = &mut self.baseline {
            controller.handle_ack(now, &acked);
        }
        let Acked { sent, bytes, in_flight } = acked;
        self.tell(now, TransportEvent::Ack { sent, bytes, in_flight });
    }

    pub fn handle_feedback(&mut self, now: Instant, bytes: &[u8], log: &mut ViewerLog) {
        self.stirred = true;
        if self.sender.handle_datagram(now, bytes).is_err() {
            log.violation(now, "the Sender refused a feedback datagram", MediaTime::ZERO);
        }
    }

    pub fn handle_command(&mut self, now: Instant, piece: Piece, log: &mut ViewerLog) {
        self.stirred = true;
        if self.sender.handle_control(now, &self.commands.push(piece)).is_err() {
            log.violation(now, "the Sender refused a command", MediaTime::ZERO);
        }
    }

    pub fn change_path(&mut self, now: Instant, path: usize, network: &mut Network) {
        self.path = path;
        self.recovery.change_path();
        if let Some((kind, controller)) = &mut self.baseline {
            *controller = kind.controller();
        }
        self.tell(now, TransportEvent::NewPath);
        // QUIC's path challenge.
        self.send(now, None, network);
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.timer.into_iter().chain(self.recovery.poll_timeout()).chain(self.feed.as_ref().map(|feed| feed.1)).min()
    }

    /// Runs the timers that are due, and sends all that the Sender has.
    pub fn run(&mut self, now: Instant, network: &mut Network, log: &mut ViewerLog) {
        if let Some((feed, next)) = self.feed.as_mut().filter(|feed| feed.1 <= now) {
            (*next, self.stirred) = (feed.advance(now), true);
        }
        if let Some(Lost { sent, bytes, numbers }) = self.recovery.detect_loss(now) {
            if let Some((_, controller)) = &mut self.baseline {
                controller.handle_loss(now, sent);
            }
            self.tell(now, TransportEvent::Loss { sent, bytes });
            for number in numbers {
                if let Some(piece) = self.unacked.remove(&number) {
                    self.send(now, Some(piece), network);
                }
            }
        }
        if self.recovery.poll_probe(now) {
            for _ in 0..PROBES {
                let piece = self.unacked.pop_first();
                self.send(now, piece.map(|(_, piece)| piece), network);
            }
        }
        if std::mem::take(&mut self.stirred) || self.timer.is_some_and(|at| at <= now) {
            self.drain(now, network, log);
        }
    }

    fn drain(&mut self, now: Instant, network: &mut Network, log: &mut ViewerLog) {
        for burst in 1..=MAX_BURST {
            self.write_control(now, network);
            if now < self.line_free {
                self.timer = Some(self.line_free);
                return;
            }
            let Some(datagram) = self.sender.poll_transmit(now, self.max_datagram) else { break };
            if datagram.len() > self.max_datagram || burst == MAX_BURST {
                log.violation(now, "the Sender overran the datagram size, or never stopped", MediaTime::ZERO);
            }
            self.line_free = now + self.line_rate.map_or(Span::ZERO, |rate| rate.time_for(datagram.len()));
            let (number, arrives) = self.launch(now, datagram.len(), network);
            self.tap.read(now, &datagram, arrives, log);
            if let Some(arrives) = arrives {
                self.address.deliver(arrives, Wire::Packet(number, Content::Datagram(datagram)), network);
            }
        }
        self.write_control(now, network);
        self.timer = self.sender.poll_timeout().map(|at| {
            let micros = at.as_micros().max(now.as_micros() + 1).saturating_add(TIMER_MICROS - 1);
            Instant::micros(micros - micros % TIMER_MICROS)
        });
    }

    fn write_control(&mut self, now: Instant, network: &mut Network) {
        while let Some(bytes) = self.sender.poll_control() {
            self.written += 1;
            self.send(now, Some(Piece { serial: self.written - 1, bytes }), network);
        }
    }

    fn tell(&mut self, now: Instant, event: TransportEvent) {
        self.stirred = true;
        self.sender.handle_transport(now, event);
        if let Some((_, controller)) = &self.baseline {
            self.sender.handle_transport(now, TransportEvent::Window(controller.window()));
        }
    }

    /// Sends a piece of the control stream, or else an empty probe.
    fn send(&mut self, now: Instant, piece: Option<Piece>, network: &mut Network) {
        let (number, arrives) = self.launch(now, piece.as_ref().map_or(0, |piece| piece.bytes.len()), network);
        self.unacked.extend(piece.clone().map(|piece| (number, piece)));
        if let Some(arrives) = arrives {
            let content = piece.map_or(Content::Opaque, Content::Control);
            self.address.deliver(arrives, Wire::Packet(number, content), network);
        }
    }

    /// Puts a packet on the link, and tells its number and when it will arrive.
    fn launch(&mut self, now: Instant, payload: usize, network: &mut Network) -> (u64, Option<Instant>) {
        let number = self.recovery.send(now, payload + QUIC_OVERHEAD);
        (number, network.forward(now, self.address.party, self.path, payload + QUIC_OVERHEAD + UDP_OVERHEAD))
    }
}
