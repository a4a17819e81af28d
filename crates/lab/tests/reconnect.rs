//! The Reconnector in virtual time, against a model of a player's shell, its network and its origins.

use weir_engine::reconnect::{
    DecoderHealth, DecoderRecovery, DialMode, Failure, Output, Reconnector, TitleStatus, Transport,
};
use weir_lab::Random;
use weir_wire::{ErrorKind, Instant, Span};

const RTT: Span = Span::millis(40);
const STATUS_INTERVAL: Span = Span::millis(250);
/// The shell's own timeouts.
const DIAL_TIMEOUT: Span = Span::millis(6000);
const PEER_TIMEOUT: Span = Span::millis(2000);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Origin {
    Up,
    /// Its process is gone: connections fall silent, and new ones are refused.
    Dead,
    Draining,
    FeedOffline,
    Full,
    /// It accepts a connection and closes it unheard, and gives this status over HTTP.
    HangsUp(TitleStatus),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Network {
    Up,
    Down,
    OnlyHttp,
    /// WebTransport connects, and its datagrams never arrive.
    DropsDatagrams,
    /// WebTransport connects, and nothing arrives.
    DropsAllQuic,
}

#[derive(Clone, Copy, Debug)]
enum Event {
    Connected(Transport),
    Closed,
    OriginSends,
    Peer(Option<usize>),
    OriginAnswer(bool),
    Title(TitleStatus),
}

/// A player that dials `origins[0]` at time zero. The other origins are its peers.
struct Viewer {
    reconnector: Reconnector,
    now: Instant,
    network: Network,
    origins: Vec<Origin>,
    in_use: usize,
    found_peer: Option<usize>,
    transport: Option<Transport>,
    has_title: bool,
    /// What happens next to the dial or the connection, and the answer to the outstanding request.
    pending: [Option<(Instant, Event)>; 2],
    log: Vec<(f64, Output)>,
}

impl Viewer {
    fn new(seed: u32, network: Network, origins: &[Origin]) -> Self {
        let mut viewer = Self {
            reconnector: Reconnector::new(Instant::ZERO, seed),
            now: Instant::ZERO,
            network,
            origins: origins.to_vec(),
            in_use: 0,
            found_peer: None,
            transport: None,
            has_title: false,
            pending: [None; 2],
            log: Vec::new(),
        };
        viewer.dial(DialMode::Race);
        viewer
    }

    /// One that has been playing for a while.
    fn playing(seed: u32, origins: usize) -> Self {
        let mut viewer = Self::new(seed, Network::Up, &vec![Origin::Up; origins]);
        assert_eq!(outputs(&viewer.run(10.1)), [Output::Established]);
        viewer
    }

    /// Gives each output, with its time in seconds since this call.
    fn run(&mut self, seconds: f64) -> Vec<(f64, Output)> {
        let (start, end) = (self.now.as_secs(), self.now + Span::secs(seconds));
        for _ in 0..100_000 {
            while let Some(output) = self.reconnector.poll_output() {
                self.log.push((self.now.as_secs() - start, output));
                self.carry_out(output);
            }
            let times = self.pending.iter().flatten().map(|(at, _)| *at).chain(self.reconnector.poll_timeout());
            let Some(next) = times.min().filter(|&next| next <= end) else {
                self.now = end;
                return std::mem::take(&mut self.log);
            };
            self.now = self.now.max(next);
            match self.pending.iter_mut().find_map(|slot| slot.take_if(|(at, _)| *at == next)) {
                Some((_, event)) => self.deliver(event),
                None => self.reconnector.handle_timeout(self.now),
            }
        }
        panic!("time stands still: {:?}", self.reconnector);
    }

    fn carry_out(&mut self, output: Output) {
        let request = match output {
            Output::Dial { mode, .. } => return self.dial(mode),
            Output::Close => {
                assert!(self.transport.is_some(), "there is no connection to close");
                return self.schedule(Span::ZERO, Event::Closed);
            }
            Output::SwitchToPeer => return self.in_use = self.found_peer.take().expect("no peer was found"),
            Output::FindPeer { .. } => {
                let peer = (0..self.origins.len()).find(|&peer| peer != self.in_use && self.answers(peer));
                let took = if self.origins.len() == 1 { Span::ZERO } else { self.http_time(PEER_TIMEOUT) };
                (took, Event::Peer(peer))
            }
            Output::ProbeOrigin { timeout } if !self.answers(self.in_use) => (timeout, Event::OriginAnswer(false)),
            Output::ProbeOrigin { .. } => (RTT, Event::OriginAnswer(true)),
            Output::FetchTitle => {
                let status = match self.origins[self.in_use] {
                    _ if !self.answers(self.in_use) => TitleStatus::Unreachable,
                    Origin::HangsUp(status) => status,
                    Origin::FeedOffline => TitleStatus::Offline,
                    _ => TitleStatus::Ready,
                };
                (self.http_time(DIAL_TIMEOUT), Event::Title(status))
            }
            Output::Established | Output::Reconnecting | Output::Offline | Output::Failed(_) => return,
        };
        self.pending[1] = Some((self.now + request.0, request.1));
    }

    fn dial(&mut self, mode: DialMode) {
        assert!(self.pending[0].is_none(), "a dial beside another dial or a connection");
        match mode {
            _ if self.network == Network::OnlyHttp || !self.answers(self.in_use) => {
                self.schedule(self.http_time(DIAL_TIMEOUT), Event::Closed)
            }
            DialMode::Race | DialMode::AwaitWebTransport => {
                self.schedule(RTT, Event::Connected(Transport::WebTransport))
            }
            _ => self.schedule(RTT, Event::Connected(Transport::WebSocket)),
        }
    }

    fn deliver(&mut self, event: Event) {
        match event {
            Event::Connected(transport) => {
                (self.transport, self.has_title) = (Some(transport), false);
                self.schedule(RTT, Event::OriginSends);
                self.reconnector.handle_connected(self.now, transport);
            }
            Event::Closed => {
                self.transport = None;
                self.reconnector.handle_closed(self.now);
            }
            Event::OriginSends => self.hear_origin(),
            Event::Peer(peer) => {
                self.found_peer = peer;
                self.reconnector.handle_peer(self.now, peer.is_some());
            }
            Event::OriginAnswer(answered) => self.reconnector.handle_origin(self.now, answered),
            Event::Title(status) => self.reconnector.handle_title(self.now, status),
        }
    }

    fn hear_origin(&mut self) {
        self.schedule(STATUS_INTERVAL, Event::OriginSends);
        let (now, is_quic) = (self.now, self.transport == Some(Transport::WebTransport));
        if !self.answers(self.in_use) || (is_quic && self.network == Network::DropsAllQuic) {
            return;
        }
        match self.origins[self.in_use] {
            Origin::Up => {
                if !std::mem::replace(&mut self.has_title, true) {
                    self.reconnector.handle_control(now);
                    self.reconnector.handle_opened(now, true);
                }
                if !(is_quic && self.network == Network::DropsDatagrams) {
                    self.reconnector.handle_datagram(now);
                }
            }
            Origin::Full if !self.has_title && self.reconnector.poll_timeout().is_some() => {
                self.reconnector.handle_control(now);
                self.reconnector.handle_queued();
            }
            Origin::Draining => assert!(!self.reconnector.handle_error(ErrorKind::Draining)),
            Origin::FeedOffline => assert!(!self.reconnector.handle_error(ErrorKind::Offline)),
            Origin::HangsUp(_) => self.schedule(Span::ZERO, Event::Closed),
            Origin::Full | Origin::Dead => (),
        }
    }

    fn schedule(&mut self, delay: Span, event: Event) {
        self.pending[0] = Some((self.now + delay, event));
    }

    fn answers(&self, origin: usize) -> bool {
        self.network != Network::Down && self.origins[origin] != Origin::Dead
    }

    fn http_time(&self, timeout: Span) -> Span {
        if self.network == Network::Down { timeout } else { RTT }
    }
}

const fn dial(mode: DialMode) -> Output {
    Output::Dial { mode, reuse_contact: false }
}
const DIAL: Output = dial(DialMode::Race);
const QUICK_DIAL: Output = Output::Dial { mode: DialMode::Race, reuse_contact: true };
const FIND_PEER: Output = Output::FindPeer { refresh: false };

fn outputs(log: &[(f64, Output)]) -> Vec<Output> {
    log.iter().map(|(_, output)| *output).collect()
}

fn times(log: &[(f64, Output)], wanted: Output) -> Vec<f64> {
    log.iter().filter(|(_, output)| *output == wanted).map(|(at, _)| *at).collect()
}

/// `wanted` came once, in this range of seconds.
#[track_caller]
fn assert_once(log: &[(f64, Output)], wanted: Output, from: f64, to: f64) {
    assert!(matches!(times(log, wanted)[..], [at] if (from..=to).contains(&at)), "{wanted:?} in {log:?}");
}

#[test]
fn a_short_outage_costs_no_connection() {
    let mut viewer = Viewer::playing(1, 2);
    viewer.network = Network::Down;
    let mut log = viewer.run(4.0);
    viewer.network = Network::Up;
    log.extend(viewer.run(30.0));
    assert_eq!(outputs(&log), [FIND_PEER, FIND_PEER]);
}

#[test]
fn a_long_outage_closes_the_connection_after_5_s_and_is_recovered_from() {
    let mut viewer = Viewer::playing(1, 1);
    viewer.network = Network::Down;
    let log = viewer.run(30.0);
    assert_once(&log, Output::Close, 4.75, 5.0);
    assert!(outputs(&log).contains(&Output::Reconnecting));
    viewer.network = Network::Up;
    assert_once(&viewer.run(30.0), Output::Established, 0.0, 14.0);
}

#[test]
fn silence_for_a_spell_is_no_fault_until_the_player_wants_an_even_flow_again() {
    for (spell_ends, suspected) in [(false, 1.7), (true, 0.7)] {
        let mut viewer = Viewer::playing(1, 2);
        viewer.reconnector.set_spell(viewer.now, Span::secs(4.0));
        viewer.origins[0] = Origin::Dead;
        assert_eq!(viewer.run(3.0), []);
        viewer.reconnector.set_spell(viewer.now, Span::secs(if spell_ends { 0.0 } else { 4.0 }));
        assert_once(&viewer.run(30.0), FIND_PEER, suspected - 0.01, suspected + 0.01);
    }
}

#[test]
fn a_dead_origin_is_left_for_its_peer() {
    let mut viewer = Viewer::playing(1, 2);
    viewer.origins[0] = Origin::Dead;
    let log = viewer.run(30.0);
    let probe = Output::ProbeOrigin { timeout: RTT + Span::millis(400) };
    assert_eq!(outputs(&log), [FIND_PEER, probe, Output::SwitchToPeer, Output::Close, QUICK_DIAL, Output::Established]);
    assert_once(&log, Output::Established, 1.0, 1.3);
}

#[test]
fn a_connection_that_closes_is_dialled_again_at_the_same_origin_if_that_answers() {
    let mut viewer = Viewer::playing(1, 2);
    viewer.schedule(Span::ZERO, Event::Closed);
    assert_once(&viewer.run(5.0), Output::Established, 0.0, 0.5);
    assert_eq!(viewer.in_use, 0);
}

#[test]
fn a_datagram_during_the_probe_calls_the_failover_off() {
    let mut viewer = Viewer::playing(1, 2);
    viewer.origins[0] = Origin::Dead;
    assert!(matches!(outputs(&viewer.run(0.8))[..], [FIND_PEER, Output::ProbeOrigin { .. }]));
    viewer.origins[0] = Origin::Up;
    assert_eq!(viewer.run(30.0), []);
}

#[test]
fn a_dead_origin_with_no_peer_is_dialled_until_it_restarts() {
    let mut viewer = Viewer::playing(1, 1);
    viewer.origins[0] = Origin::Dead;
    let log = viewer.run(40.0);
    let waits: Vec<_> = times(&log, DIAL).iter().zip(times(&log, Output::Reconnecting)).map(|(a, b)| a - b).collect();
    assert!(waits.len() > 15);
    for (retry, wait) in waits.iter().enumerate() {
        let ceiling = (0.25 * 2f64.powi(retry as i32)).min(2.0);
        assert!((ceiling / 2.0..=ceiling).contains(wait), "{waits:?}");
    }
    viewer.origins[0] = Origin::Up;
    assert_once(&viewer.run(5.0), Output::Established, 0.0, 2.2);
}

#[test]
fn it_gives_up_60_s_after_losing_a_connection_and_5_s_after_never_having_one() {
    let mut viewer = Viewer::playing(1, 1);
    viewer.origins[0] = Origin::Dead;
    assert_once(&viewer.run(100.0), Output::Failed(Failure::Lost), 64.75, 67.1);
    viewer.origins[0] = Origin::Up;
    assert_eq!(viewer.run(100.0), []);

    let log = Viewer::new(1, Network::Up, &[Origin::Dead]).run(100.0);
    assert_once(&log, Output::Failed(Failure::Unreachable), 5.0, 7.1);
    assert!(!outputs(&log).contains(&Output::Reconnecting));
}

#[test]
fn the_60_s_begin_when_the_buffer_has_run_out() {
    let mut viewer = Viewer::playing(1, 1);
    viewer.origins[0] = Origin::Dead;
    for _ in 0..100 {
        assert!(!outputs(&viewer.run(1.0)).contains(&Output::Failed(Failure::Lost)));
        viewer.reconnector.handle_playing(viewer.now);
    }
    assert_once(&viewer.run(100.0), Output::Failed(Failure::Lost), 60.0, 62.1);
}

#[test]
fn a_draining_origin_is_left_at_once() {
    let mut viewer = Viewer::playing(1, 2);
    viewer.origins[0] = Origin::Draining;
    let log = viewer.run(30.0);
    let find = Output::FindPeer { refresh: true };
    assert_eq!(outputs(&log), [Output::Close, find, Output::SwitchToPeer, QUICK_DIAL, Output::Established]);
    assert_once(&log, Output::Established, 0.0, 0.4);
}

#[test]
fn a_draining_origin_with_no_peer_is_dialled_again() {
    let mut viewer = Viewer::playing(1, 1);
    viewer.origins[0] = Origin::Draining;
    assert!(times(&viewer.run(10.0), DIAL).len() > 4);
    viewer.origins[0] = Origin::Up;
    assert_once(&viewer.run(5.0), Output::Established, 0.0, 2.2);
}

#[test]
fn an_offline_feed_is_asked_for_twice_a_second_without_limit() {
    for origin in [Origin::FeedOffline, Origin::HangsUp(TitleStatus::Offline)] {
        let mut viewer = Viewer::new(1, Network::Up, &[origin]);
        let log = viewer.run(600.0);
        let (dials, notices) = (times(&log, QUICK_DIAL), times(&log, Output::Offline));
        assert!(
            dials.len() > 900 && dials.iter().zip(notices).all(|(dial, notice)| (dial - notice - 0.5).abs() < 1e-6)
        );
        viewer.origins[0] = Origin::Up;
        assert_once(&viewer.run(5.0), Output::Established, 0.0, 0.7);
    }
}

#[test]
fn the_end_of_a_live_feed_takes_a_new_session_and_that_of_a_stored_title_does_not() {
    let mut viewer = Viewer::playing(1, 1);
    viewer.reconnector.handle_ended();
    assert_eq!(outputs(&viewer.run(5.0)), [Output::Close, DIAL, Output::Established]);
    viewer.reconnector.handle_opened(viewer.now, false);
    viewer.reconnector.handle_ended();
    assert_eq!(viewer.run(5.0), []);
}

#[test]
fn stalled_webtransport_is_left_for_a_websocket_and_tried_again_at_the_next_dial() {
    for (network, seconds) in [(Network::DropsDatagrams, 1.0), (Network::DropsAllQuic, 4.0)] {
        let mut viewer = Viewer::new(1, network, &[Origin::Up]);
        let log = viewer.run(30.0);
        assert_eq!(outputs(&log), [Output::Close, dial(DialMode::WebTransportStalled), Output::Established]);
        assert_once(&log, Output::Close, seconds, seconds + 0.1);
        viewer.reconnector.redial();
        assert_eq!(outputs(&viewer.run(0.5)), [Output::Close, DIAL]);
    }
}

#[test]
fn a_protocol_error_ends_webtransport_for_good_and_is_fatal_on_a_websocket() {
    let mut viewer = Viewer::playing(1, 1);
    let over_websocket = [Output::Close, dial(DialMode::WebTransportBroken), Output::Established];
    assert!(!viewer.reconnector.handle_error(ErrorKind::Protocol));
    assert_eq!(outputs(&viewer.run(5.0)), over_websocket);
    viewer.reconnector.redial();
    assert_eq!(outputs(&viewer.run(5.0)), over_websocket);
    assert!(viewer.reconnector.handle_error(ErrorKind::Protocol));
    viewer.schedule(Span::ZERO, Event::Closed);
    assert_eq!(viewer.run(100.0), []);
}

#[test]
fn webtransport_that_connects_late_is_dialled_again_and_waited_for() {
    let mut viewer = Viewer::playing(1, 1);
    viewer.reconnector.handle_late_webtransport();
    viewer.schedule(Span::ZERO, Event::Closed);
    assert_eq!(outputs(&viewer.run(5.0)), [dial(DialMode::AwaitWebTransport), Output::Established]);
}

#[test]
fn a_redial_during_a_dial_replaces_the_connection_that_it_gives() {
    let mut viewer = Viewer::new(1, Network::Up, &[Origin::Up]);
    viewer.reconnector.redial();
    assert_eq!(outputs(&viewer.run(5.0)), [Output::Close, DIAL, Output::Established]);
}

#[test]
fn a_queued_viewer_waits_in_silence() {
    let mut viewer = Viewer::new(1, Network::Up, &[Origin::Full]);
    assert_eq!(viewer.run(600.0), []);
    viewer.origins[0] = Origin::Up;
    assert_eq!(outputs(&viewer.run(5.0)), [Output::Established]);
}

#[test]
fn http_tells_why_a_dial_brought_nothing() {
    let log = Viewer::new(1, Network::OnlyHttp, &[Origin::Up]).run(100.0);
    assert_once(&log, DIAL, 0.0, 0.5);
    assert_once(&log, Output::Failed(Failure::Blocked), 0.0, 0.5);

    let log = Viewer::new(1, Network::Up, &[Origin::HangsUp(TitleStatus::Refused)]).run(100.0);
    assert_eq!(outputs(&log), [FIND_PEER, Output::FetchTitle, Output::Failed(Failure::Refused)]);

    let mut viewer = Viewer::new(1, Network::Up, &[Origin::HangsUp(TitleStatus::Preparing)]);
    viewer.run(600.0);
    viewer.origins[0] = Origin::Up;
    assert_once(&viewer.run(5.0), Output::Established, 0.0, 2.2);
}

#[test]
fn viewers_who_lose_an_origin_together_spread_their_retries_evenly() {
    // The first retry falls from 125 to 250 ms after the loss. Count the viewers in each fifth of that.
    let mut fifths = [0; 5];
    for seed in 0..1000 {
        let mut viewer = Viewer::playing(seed, 1);
        viewer.schedule(Span::ZERO, Event::Closed);
        fifths[((times(&viewer.run(1.0), DIAL)[0] - 0.125) / 0.025).min(4.0) as usize] += 1;
    }
    assert!(fifths.iter().all(|count| (160..=240).contains(count)), "{fifths:?}");
}

fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[(random.unit() * choices.len() as f64) as usize]
}

/// [`Viewer`] also checks that there is never a second connection, a switch to no peer, or a busy loop.
#[test]
fn after_any_story_a_viewer_plays_again_or_has_been_told_why_not() {
    use {Network as N, Origin as O};
    let mut recovered = 0;
    for seed in 0..500 {
        let mut random = Random::new(seed.into());
        let mut viewer = Viewer::playing(seed, pick(&mut random, &[1, 2, 3]));
        let mut log = Vec::new();
        for _ in 0..20 {
            viewer.network =
                pick(&mut random, &[N::Up, N::Up, N::Down, N::OnlyHttp, N::DropsDatagrams, N::DropsAllQuic]);
            for origin in &mut viewer.origins {
                let hangs_up = O::HangsUp(TitleStatus::Ready);
                *origin = pick(&mut random, &[O::Up, O::Up, O::Dead, O::Draining, O::FeedOffline, O::Full, hangs_up]);
            }
            if random.chance(0.2) {
                viewer.reconnector.redial();
            }
            log.extend(viewer.run(random.exponential(Span::millis(4000)).as_secs()));
        }
        viewer.network = N::Up;
        viewer.origins.fill(O::Up);
        log.extend(viewer.run(30.0));
        assert_eq!(viewer.run(30.0), [], "seed {seed}");
        match log.iter().position(|(_, output)| matches!(output, Output::Failed(_))) {
            Some(index) => assert_eq!(index, log.len() - 1, "seed {seed}"),
            None => {
                assert!(viewer.transport.is_some() && viewer.has_title, "seed {seed}");
                recovered += 1;
            }
        }
    }
    assert!(recovered > 400, "{recovered}");
}

#[test]
fn calls_in_any_order_give_few_outputs_and_none_after_a_failure() {
    use TitleStatus::{Offline, Preparing, Ready, Refused, Unreachable};
    for seed in 0..500 {
        let mut random = Random::new(seed.into());
        let (mut now, mut failed) = (Instant::ZERO, false);
        let mut reconnector = Reconnector::new(now, seed);
        for _ in 0..300 {
            now += random.exponential(Span::millis(300));
            match (random.unit() * 13.0) as u8 {
                0 => reconnector
                    .handle_connected(now, pick(&mut random, &[Transport::WebTransport, Transport::WebSocket])),
                1 => reconnector.handle_closed(now),
                2 => reconnector.handle_datagram(now),
                3 => reconnector.handle_control(now),
                4 => reconnector.handle_opened(now, random.chance(0.5)),
                5 => reconnector.handle_queued(),
                6 => reconnector.handle_ended(),
                7 => reconnector.handle_late_webtransport(),
                8 => reconnector.handle_peer(now, random.chance(0.5)),
                9 => reconnector.handle_origin(now, random.chance(0.5)),
                10 => {
                    reconnector.handle_title(now, pick(&mut random, &[Offline, Preparing, Ready, Refused, Unreachable]))
                }
                11 => failed |= reconnector.handle_error(pick(&mut random, &[ErrorKind::Offline, ErrorKind::Draining])),
                _ => reconnector.handle_timeout(now),
            }
            let outputs: Vec<_> = std::iter::from_fn(|| reconnector.poll_output()).collect();
            assert!(outputs.len() <= if failed { 0 } else { 3 }, "seed {seed}: {outputs:?}");
            failed |= matches!(outputs.last(), Some(Output::Failed(_)));
        }
    }
}

#[test]
fn decoders_are_given_up_at_the_fourth_failure_with_under_10_s_between_them() {
    use DecoderRecovery::{GiveUp, Ignore, Rebuild};
    let story = |seconds: &[f64]| {
        let mut health = DecoderHealth::default();
        seconds.iter().map(|&at| health.handle_failure(Instant::secs(at))).collect::<Vec<_>>()
    };
    assert_eq!(story(&[0.0, 9.0, 9.0, 18.0, 27.0]), [Rebuild, Rebuild, Ignore, Rebuild, GiveUp]);
    assert_eq!(story(&[1.0, 2.0, 3.0, 14.0, 15.0, 16.0]), [Rebuild; 6]);
}

#[test]
fn a_decoder_owes_its_first_frame_4_s_after_eight_frames_or_a_flush() {
    let (start, mut health) = (Instant::ZERO, DecoderHealth::default());
    (0..7).for_each(|_| health.handle_input(start));
    assert!(!health.is_unresponsive(Instant::secs(100.0)));
    health.handle_input(start);
    assert!(!health.is_unresponsive(Instant::secs(4.0)) && health.is_unresponsive(Instant::secs(4.1)));

    health.handle_reset();
    assert!(!health.is_unresponsive(Instant::secs(100.0)));
    health.handle_flush(start);
    assert!(health.is_unresponsive(Instant::secs(4.1)));

    health.handle_decoded();
    health.handle_reset();
    health.handle_flush(start);
    assert!(!health.is_unresponsive(Instant::secs(100.0)));
}
