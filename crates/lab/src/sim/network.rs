//! The paths that all parties share, and the queue of what is yet to happen.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use weir_wire::Instant;

use crate::link::{Passage, Path};
use crate::outcome::PacketRecord;
use crate::transport::{Ack, Piece};
use crate::{Action, Link, Random};

/// What happens to a party.
pub enum Event {
    Start,
    Timer,
    Sample,
    Act(Action),
    /// The viewer's machine has moved to another link.
    Moved,
    /// Something on the party's connection with this number.
    Wire(u32, Wire),
}

/// What happens on a connection.
pub enum Wire {
    /// The request reaches the origin.
    Request,
    /// The origin hears from the viewer on this path.
    NewPath(usize),
    /// A packet with this number reaches the viewer.
    Packet(u64, Content),
    Ack(Ack),
    Feedback(Vec<u8>),
    /// The player tries to send a piece of its control stream, after this many failures.
    Write(Piece, i32),
    /// The piece reaches the origin.
    Command(Piece),
}

pub enum Content {
    Datagram(Vec<u8>),
    Control(Piece),
    /// Nothing for an application: a probe, or a bulk flow's bytes.
    Opaque,
}

struct Scheduled {
    /// When, and then in the order of scheduling.
    order: Reverse<(Instant, u64)>,
    party: usize,
    event: Event,
}

impl Ord for Scheduled {
    fn cmp(&self, other: &Self) -> Ordering {
        self.order.cmp(&other.order)
    }
}

impl PartialOrd for Scheduled {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Scheduled {
    fn eq(&self, other: &Self) -> bool {
        self.order == other.order
    }
}

impl Eq for Scheduled {}

pub struct Network {
    /// Each path, with the time from which it is in use.
    paths: Vec<(Instant, Path)>,
    /// The scripts, what is in flight, and timers.
    events: BinaryHeap<Scheduled>,
    scheduled: u64,
    /// Each party's next wake-up.
    timers: Vec<Option<Instant>>,
    log: Vec<PacketRecord>,
}

impl Network {
    pub fn new(links: &[(Instant, Link)], mut random: Random) -> Self {
        let paths = links.iter().map(|(from, link)| (*from, Path::new(link.clone(), random.fork()))).collect();
        Self { paths, events: BinaryHeap::new(), scheduled: 0, timers: Vec::new(), log: Vec::new() }
    }

    /// Numbers a new party, which gets [`Event::Start`] at `start`.
    pub fn join(&mut self, start: Instant) -> usize {
        let party = self.timers.len();
        self.timers.push(None);
        self.schedule(start, party, Event::Start);
        party
    }

    pub fn schedule(&mut self, at: Instant, party: usize, event: Event) {
        self.scheduled += 1;
        self.events.push(Scheduled { order: Reverse((at, self.scheduled)), party, event });
    }

    /// Sends the party an [`Event::Timer`] at `at`, unless one comes sooner.
    pub fn wake(&mut self, party: usize, at: Option<Instant>) {
        if let Some(at) = at.filter(|at| self.timers[party].is_none_or(|armed| *at < armed)) {
            self.timers[party] = Some(at);
            self.schedule(at, party, Event::Timer);
        }
    }

    pub fn next_event(&mut self, end: Instant) -> Option<(Instant, usize, Event)> {
        loop {
            let Scheduled { order: Reverse((at, _)), party, event } = self.events.pop()?;
            if at > end {
                return None;
            }
            if !matches!(event, Event::Timer) || self.timers[party].take_if(|armed| *armed == at).is_some() {
                return Some((at, party, event));
            }
        }
    }

    /// Which path the viewers are on.
    pub fn path_index(&self, now: Instant) -> usize {
        self.paths.partition_point(|(from, _)| *from <= now).saturating_sub(1)
    }

    pub fn path(&mut self, now: Instant) -> &mut Path {
        let index = self.path_index(now);
        &mut self.paths[index].1
    }

    /// Sends `bytes` down path `index`, and tells when they arrive.
    pub fn forward(&mut self, now: Instant, party: usize, index: usize, bytes: usize) -> Option<Instant> {
        let abandoned = self.paths.get(index + 1).map_or(Instant::MAX, |(from, _)| *from);
        let passage = match self.paths[index].1.forward(now, bytes) {
            Passage::Delivered { arrives, .. } if arrives >= abandoned => Passage::Lost,
            passage => passage,
        };
        self.log.push(PacketRecord { at: now, party: party as u32, bytes: bytes as u32, passage });
        match passage {
            Passage::Delivered { arrives, .. } => Some(arrives),
            Passage::Overflowed | Passage::Lost => None,
        }
    }

    pub fn into_log(self) -> Vec<PacketRecord> {
        self.log
    }
}
