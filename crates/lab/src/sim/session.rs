//! One viewer: a player, and its connection to the origin.

use weir_wire::{Instant, Span};

use super::Party;
use super::connection::{Address, Connection, Terms};
use super::network::{Content, Event, Network, Wire};
use crate::shell::{Player, Upstream};
use crate::transport::{Acker, Piece, Reassembly};
use crate::{AckPolicy, Action, Sample, Scenario, Synthetic, Viewer, ViewerLog};

/// A browser does not run a timer again sooner than this.
const MIN_TIMER: Span = Span::millis(1);
/// How soon a handshake that met an outage is tried again.
const HANDSHAKE_RETRY: Span = Span::millis(300);

/// The player's end of one connection.
struct Client {
    /// When the handshake is over.
    ready: Instant,
    acker: Acker,
    notices: Reassembly,
    written: u64,
}

impl Client {
    fn new(ready: Instant, acks: AckPolicy) -> Self {
        Self { ready, acker: Acker::new(acks), notices: Reassembly::default(), written: 0 }
    }
}

pub struct Session {
    address: Address,
    terms: Terms,
    sample_interval: Span,
    player: Player,
    /// When the player next needs to run.
    player_timer: Option<Instant>,
    client: Client,
    origin: Option<Connection>,
    present: bool,
    log: ViewerLog,
}

impl Session {
    pub fn new(scenario: &Scenario, viewer: &Viewer, media: Synthetic, network: &mut Network) -> Self {
        let party = network.join(viewer.joins);
        for &(at, action) in &viewer.script {
            network.schedule(at.max(viewer.joins), party, Event::Act(action));
        }
        for (at, _) in &scenario.links[1..] {
            network.schedule(*at, party, Event::Moved);
        }
        Self {
            address: Address { party, connection: 0 },
            player: Player::new(viewer, scenario.tuning.map(|(_, receiver)| receiver), media.clone()),
            player_timer: None,
            terms: Terms {
                config: viewer.config.as_ref().unwrap_or(&scenario.config).clone(),
                media,
                tuning: scenario.tuning.map(|(sender, _)| sender),
                publisher: scenario.media.live.clone(),
                acks: scenario.acks,
                max_datagram: scenario.max_datagram,
                line_rate: scenario.line_rate,
            },
            sample_interval: scenario.sample_interval,
            client: Client::new(Instant::MAX, scenario.acks),
            origin: None,
            present: false,
            log: ViewerLog::default(),
        }
    }

    pub fn finish(mut self, end: Instant) -> ViewerLog {
        self.player.act(end, Action::Leave, &mut self.log);
        self.log
    }

    /// QUIC's handshake takes one round trip, and WebTransport's request another.
    fn connect(&mut self, now: Instant, network: &mut Network) {
        let (rtt, way_back) = (network.path(now).rtt(now), network.path(now).return_delay(now));
        self.address.connection += 1;
        self.origin = None;
        self.client = Client::new(now + rtt * 2.0, self.terms.acks);
        self.address.deliver(now + rtt + way_back, Wire::Request, network);
    }

    fn act(&mut self, now: Instant, action: Action, network: &mut Network) {
        self.player.act(now, action, &mut self.log);
        self.player_timer = Some(now);
        match action {
            Action::Reconnect => self.connect(now, network),
            Action::Leave => self.present = false,
            _ => {}
        }
    }

    fn handle_wire(&mut self, now: Instant, wire: Wire, network: &mut Network) {
        match (wire, &mut self.origin) {
            (Wire::Request, _) if network.path(now).is_out(now) => {
                self.address.deliver(now + HANDSHAKE_RETRY, Wire::Request, network);
            }
            (Wire::Request, origin) => {
                *origin = Some(Connection::open(now, self.address, &self.terms, self.player.request(), network));
            }
            (Wire::Packet(number, content), _) => {
                self.client.acker.handle_packet(now, number);
                self.player_timer = Some(now);
                match content {
                    Content::Datagram(bytes) => self.player.handle_datagram(now, &bytes),
                    Content::Control(piece) => self.player.handle_control(now, &self.client.notices.push(piece)),
                    Content::Opaque => {}
                }
            }
            (Wire::Write(piece, failures), origin) => {
                let path = network.path(now);
                // The back-off stays small, since each acknowledged datagram of feedback ends it.
                let retry = now + (path.rtt(now) * 1.5 + self.terms.acks.max_delay()) * 2f64.powi(failures.min(2));
                match path.return_feedback(now).filter(|_| origin.is_some()) {
                    Some(arrives) => self.address.deliver(arrives, Wire::Command(piece), network),
                    None => self.address.deliver(retry, Wire::Write(piece, failures + 1), network),
                }
            }
            (Wire::Ack(ack), Some(origin)) => origin.handle_ack(now, self.client.acker.news(ack), ack.delay),
            (Wire::Feedback(bytes), Some(origin)) => origin.handle_feedback(now, &bytes, &mut self.log),
            (Wire::Command(piece), Some(origin)) => origin.handle_command(now, piece, &mut self.log),
            (Wire::NewPath(path), Some(origin)) => origin.change_path(now, path, network),
            (_, None) => {}
        }
    }

    fn run_player(&mut self, now: Instant, network: &mut Network) {
        let mut upstream = Vec::new();
        self.player.run(now, &mut self.log, &mut upstream);
        self.player_timer = self.player.poll_timeout().map(|at| if at > now { at } else { now + MIN_TIMER });
        for message in upstream {
            match message {
                Upstream::Datagram(bytes) => {
                    if let Some(arrives) = network.path(now).return_feedback(now).filter(|_| self.origin.is_some()) {
                        self.address.deliver(arrives, Wire::Feedback(bytes), network);
                    }
                }
                Upstream::Control(bytes) => {
                    let piece = Piece { serial: self.client.written, bytes };
                    self.client.written += 1;
                    self.address.deliver(now.max(self.client.ready), Wire::Write(piece, 0), network);
                }
            }
        }
    }
}

impl Party for Session {
    fn handle(&mut self, now: Instant, event: Event, network: &mut Network) {
        let party = self.address.party;
        match event {
            Event::Start => {
                self.present = true;
                self.connect(now, network);
                self.act(now, Action::Play, network);
                network.schedule(now, party, Event::Sample);
            }
            _ if !self.present => return,
            Event::Sample => {
                let sender = self.origin.as_ref().map(|origin| origin.sender.stats());
                self.log.samples.push(Sample { at: now, sender, receiver: self.player.stats(now) });
                network.schedule(now + self.sample_interval, party, Event::Sample);
            }
            Event::Act(action) => self.act(now, action, network),
            Event::Moved => {
                let heard = now + network.path(now).return_delay(now);
                self.address.deliver(heard, Wire::NewPath(network.path_index(now)), network);
            }
            Event::Wire(connection, wire) if connection == self.address.connection => {
                self.handle_wire(now, wire, network);
            }
            Event::Wire(..) | Event::Timer => {}
        }
        if let Some(ack) = self.client.acker.poll_ack(now)
            && let Some(arrives) = network.path(now).return_ack(now)
        {
            self.address.deliver(arrives, Wire::Ack(ack), network);
        }
        if self.player_timer.is_some_and(|at| at <= now) {
            self.run_player(now, network);
        }
        let origin_timer = self.origin.as_mut().and_then(|origin| {
            origin.run(now, network, &mut self.log);
            origin.poll_timeout()
        });
        let timers = [origin_timer, self.player_timer, self.client.acker.poll_timeout()];
        network.wake(party, timers.into_iter().flatten().min());
    }
}
