//! The load generator: thousands of viewers on one thread.

mod client;
mod player;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::IoSliceMut;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mio::{Events, Interest, Poll, Token};
use quinn_proto::{ClientConfig, TransportConfig};
use serde_json::Value;
use weir::Clock;
use weir_wire::{MediaTime, NEWEST_VERSION, VERSION};
use wtransport::quinn::crypto::rustls::QuicClientConfig;

pub use self::client::Link;
use self::client::{Client, READS_AT_ONCE};
use self::player::Player;
pub use self::player::Tally;

/// They start at different places within this many seconds of a stored title.
const SPREAD: f64 = 60.0;

/// What they watch, and how they reach it.
#[derive(Clone)]
pub struct Venue {
    pub address: SocketAddr,
    /// From `/api/transport`.
    pub contact: Value,
    pub id: &'static str,
    pub is_live: bool,
    pub link: Option<Link>,
}

/// How one viewer fared.
pub struct Fate {
    /// From its first packet until its playhead moved.
    pub start: Option<Duration>,
    /// At each of the moments asked for.
    pub tallies: Vec<Tally>,
}

pub fn position(number: usize) -> MediaTime {
    MediaTime::secs(SPREAD * (number as f64 * 0.618).fract())
}

/// One viewer joins at each of the `arrivals`. All leave after the last of the `moments`. Both are in order.
pub fn run(venue: &Venue, arrivals: &[Instant], moments: &[Instant]) -> Vec<Fate> {
    let mut crowd = Crowd::new(venue);
    let (mut events, mut room) = (Events::with_capacity(64), vec![0; READS_AT_ONCE << 16]);
    let mut buffers: Vec<_> = room.chunks_mut(1 << 16).map(IoSliceMut::new).collect();
    let mut tallies = vec![Vec::new(); arrivals.len()];
    for &moment in moments {
        while let now = Instant::now()
            && now < moment
        {
            while arrivals.get(crowd.clients.len()).is_some_and(|&arrival| arrival <= now) {
                crowd.join(now);
            }
            let next = [crowd.run_timers(now), arrivals.get(crowd.clients.len()).copied()];
            let wait = next.into_iter().flatten().fold(moment, Instant::min).saturating_duration_since(Instant::now());
            let _ = crowd.sockets.poll(&mut events, Some(wait));
            for Token(number) in events.iter().map(|event| event.token()) {
                crowd.clients[number].0.read(&mut buffers);
                crowd.poll(number, Instant::now());
            }
        }
        for (number, tallies) in tallies.iter_mut().enumerate() {
            let client = crowd.clients.get_mut(number);
            tallies.push(client.map(|(client, _)| client.player.tally(crowd.clock.now())).unwrap_or_default());
        }
    }
    let fates = tallies.into_iter().enumerate().map(|(number, tallies)| {
        let started = crowd.clients.get(number).and_then(|(client, _)| client.player.started_at);
        let start =
            started.map(|started| Duration::from_secs_f64((started - crowd.clock.at(arrivals[number])).as_secs()));
        Fate { start, tallies }
    });
    fates.collect()
}

struct Crowd<'a> {
    venue: &'a Venue,
    config: ClientConfig,
    clock: Clock,
    sockets: Poll,
    /// Each with the time of its timer. Its other entries among the `timers` are stale.
    clients: Vec<(Client, Option<Instant>)>,
    timers: BinaryHeap<Reverse<(Instant, usize)>>,
}

impl<'a> Crowd<'a> {
    fn new(venue: &'a Venue) -> Self {
        let tls = QuicClientConfig::try_from(crate::viewer::tls(&venue.contact)).unwrap();
        let (mut config, mut transport) = (ClientConfig::new(Arc::new(tls)), TransportConfig::default());
        transport.mtu_discovery_config(None);
        config.transport_config(Arc::new(transport));
        let (clients, timers) = Default::default();
        Self { venue, config, clock: Clock::start(), sockets: Poll::new().unwrap(), clients, timers }
    }

    fn join(&mut self, now: Instant) {
        let (Venue { address, id, is_live, link, .. }, number) = (self.venue, self.clients.len());
        let target = match is_live {
            true => format!("/wt/{id}?v={VERSION}&latency=low&upto={NEWEST_VERSION}"),
            false => format!("/wt/{id}?v={VERSION}&t={}", position(number).as_micros()),
        };
        let player = Player::new(if *is_live { MediaTime::ZERO } else { position(number) });
        let mut client = Client::new(self.config.clone(), *address, &target, *link, player, self.clock);
        self.sockets.registry().register(&mut client.socket, Token(number), Interest::READABLE).unwrap();
        self.clients.push((client, None));
        self.poll(number, now);
    }

    fn poll(&mut self, number: usize, now: Instant) {
        let (client, timer) = &mut self.clients[number];
        if let Some(due) = client.poll(now).filter(|&due| timer.is_none_or(|set| due < set)) {
            *timer = Some(due);
            self.timers.push(Reverse((due, number)));
        }
    }

    /// Tells when the next is due.
    fn run_timers(&mut self, now: Instant) -> Option<Instant> {
        while let Some(&Reverse((due, number))) = self.timers.peek() {
            if due > now {
                return Some(due);
            }
            self.timers.pop();
            if self.clients[number].1.take_if(|set| *set == due).is_some() {
                self.poll(number, Instant::now());
            }
        }
        None
    }
}
