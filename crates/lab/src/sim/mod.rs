//! The event loop of a simulation.

mod connection;
mod cross;
mod fetcher;
mod flow;
mod network;
mod session;
mod tap;

use weir_wire::Instant;

use crate::{Outcome, Random, Scenario};
use cross::OnOff;
use fetcher::Fetcher;
use flow::Flow;
use network::{Event, Network};
use session::Session;

/// Something that uses the network.
trait Party {
    fn handle(&mut self, now: Instant, event: Event, network: &mut Network);
}

pub fn run(scenario: &Scenario) -> Outcome {
    let mut random = Random::new(scenario.seed);
    let mut network = Network::new(&scenario.links, random.fork());
    let mut media = scenario.media.generate(scenario.seed);
    (media.high_audio, media.footage) = (scenario.high_audio, scenario.footage.clone());
    media.add_alternates(&scenario.alternates);
    let end = Instant::ZERO + scenario.duration;

    // A party's number is its place in `parties`: viewers, segment players, then flows, then cross traffic.
    let mut sessions = Vec::new();
    for viewer in &scenario.viewers {
        sessions.push(Session::new(scenario, viewer, media.clone(), &mut network));
    }
    let fetchers = scenario.segment_players.iter().map(|&player| Fetcher::new(player, media.clone(), &mut network));
    let mut fetchers: Vec<_> = fetchers.collect();
    let mut others: Vec<Box<dyn Party>> = Vec::new();
    for (congestion, period) in &scenario.flows {
        others.push(Box::new(Flow::new(*congestion, period.clone(), &mut network)));
    }
    for traffic in &scenario.cross_traffic {
        for _ in 0..traffic.sources {
            others.push(Box::new(OnOff::new(*traffic, random.fork(), &mut network)));
        }
    }
    let mut parties: Vec<&mut dyn Party> = sessions.iter_mut().map(|session| session as &mut dyn Party).collect();
    parties.extend(fetchers.iter_mut().map(|fetcher| fetcher as &mut dyn Party));
    parties.extend(others.iter_mut().map(|party| party.as_mut() as &mut dyn Party));

    while let Some((now, party, event)) = network.next_event(end) {
        parties[party].handle(now, event, &mut network);
    }
    let sessions = sessions.into_iter().map(|session| session.finish(end));
    Outcome {
        end,
        links: scenario.links.clone(),
        frame_rate: scenario.media.frame_rate,
        audio: scenario.media.audio,
        publisher: scenario.media.live.clone(),
        packets: network.into_log(),
        viewers: sessions.chain(fetchers.into_iter().map(|fetcher| fetcher.finish(end))).collect(),
        flows: scenario.flows.len(),
    }
}
