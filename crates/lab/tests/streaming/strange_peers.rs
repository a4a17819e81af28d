//! Well-formed messages with absurd values, and damaged ones, must not make either end panic or spin.

use fastrand::Rng;
use weir_engine::media::MediaSource;
use weir_engine::{Config, Fec, Output, Preferences, Receiver, Sender, TransportEvent};
use weir_lab::Media;
use weir_wire::*;

/// More calls than this at one instant is a spin.
const MOST_CALLS: usize = 100_000;

/// Small values, which get past the checks, and the edges of the range.
fn odd(dice: &mut Rng) -> i64 {
    let edges = [0, 1, -1, i64::MAX, i64::MIN, u32::MAX.into(), i64::from(u32::MAX) - 1];
    match dice.u8(0..4) {
        0 => edges[dice.usize(..edges.len())],
        1 => dice.i64(0..4),
        _ => dice.i64(0..5_000_000),
    }
}

fn odd_feedback(dice: &mut Rng, number: u32, epoch: u32) -> Feedback {
    let (position, room) = (MediaTime::micros(odd(dice)), Span::micros(odd(dice)));
    Feedback {
        number,
        epoch,
        playout: Playout { position, moving: dice.bool(), room },
        steer: Steer { rate: Speed::times(odd(dice) as f64 / 1e6), phase: Span::micros(odd(dice)) },
        quality: Quality {
            frame_rate: FrameRate::fps(odd(dice) as f64 / 1e5),
            rendition: odd(dice) as u8,
            floor: odd(dice) as u8,
            delivery: dice.bool().then(|| Bitrate::bps(odd(dice) as u64)),
        },
        packet_rate: dice.bool().then(|| Bitrate::bps(odd(dice) as u64)),
        arrivals: Arrivals(std::iter::once(dice.u32(0..5)..dice.u32(5..400)).collect()),
    }
}

fn odd_choices(dice: &mut Rng) -> Choices {
    let [from, to, over, rendition, wanted] = [(); 5].map(|()| odd(dice) as u32);
    let replacement = Replacement { from, to, over: over as u8, rendition: rendition as u8, is_urgent: dice.bool() };
    let decision =
        Decision { rendition: wanted as u8, is_thinned: dice.bool(), replacement: dice.bool().then_some(replacement) };
    Choices {
        accepted: AlternateSet { bits: dice.u16(..) },
        decides: dice.bool(),
        decision: dice.bool().then_some(decision),
        spell: Span::micros(odd(dice)),
    }
}

fn odd_table(dice: &mut Rng) -> SegmentTable {
    let segment =
        |dice: &mut Rng| SegmentInfo { bytes: odd(dice) as usize, quality: dice.u8(..), is_ready: dice.bool() };
    let segments = (0..dice.usize(0..100)).map(|_| (dice.u8(0..8) > 0).then(|| segment(dice))).collect();
    SegmentTable { number: odd(dice) as u32, segments }
}

fn odd_status(dice: &mut Rng, number: u32) -> Vec<u8> {
    let mut datagram = Packet { number, stamp: Stamp(0), payload: Payload::Status(Status::default()) }.encode();
    let [short_term, long_term, audio] = [(); 3].map(|()| Bitrate::bps(odd(dice) as u64));
    LinkEstimate { short_term, long_term, measured: dice.bool(), audio, source: dice.bool().then_some(audio) }
        .append_to(&mut datagram);
    datagram
}

fn odd_packet(dice: &mut Rng) -> Vec<u8> {
    let frame = VideoFrame {
        gop: odd(dice) as u32,
        take: dice.u8(0..2),
        serial: odd(dice) as u8,
        references: odd(dice) as u8,
        last: dice.bool(),
        kind: [FrameKind::Key, FrameKind::Reference, FrameKind::Disposable][dice.usize(..3)],
        rendition: dice.u8(0..4),
        time: MediaTime::micros(odd(dice)),
        early: Span::micros(odd(dice)),
    };
    let unit = if dice.bool() { Unit::Video(frame) } else { Unit::Audio(odd(dice) as u32) };
    let mut body = Vec::new();
    Body::begin(0, &mut body);
    Chunk { unit, size: dice.usize(0..6), offset: 0, data: &[7; 4][..dice.usize(..5)] }.encode(&mut body);
    let block = Block { data: dice.u8(1..4), parity: dice.u8(1..4), index: 0 };
    let payload = if dice.u8(0..4) == 0 { Payload::Parity(block, &body) } else { Payload::Media(&body) };
    let number = if dice.u8(0..20) == 0 { odd(dice) as u32 } else { dice.u32(0..3000) };
    Packet { number, stamp: Stamp(dice.u16(..)), payload }.encode()
}

fn damage(dice: &mut Rng, mut bytes: Vec<u8>) -> Vec<u8> {
    let index = dice.usize(..bytes.len().min(24));
    bytes[index] = dice.u8(..);
    bytes
}

fn sender(dice: &mut Rng) -> Sender {
    let media = Media::up_to(360).lasting(Span::secs(20.0)).generate(1);
    let rate_control = ["scp", "packet-rate", "pid", "mrac"][dice.usize(..4)].parse().unwrap();
    let mut config = Config { fec: Fec::Fixed(0.1), rate_control, ..Config::default() };
    config.loops.profile = if dice.bool() { Profile::Paper } else { Profile::Default };
    Sender::new(Instant::ZERO, config, Request::default(), Box::new(media))
}

/// All that may leave now, acknowledged at once.
fn transmit(sender: &mut Sender, now: Instant) -> Vec<Vec<u8>> {
    let sent: Vec<_> = std::iter::from_fn(|| sender.poll_transmit(now, 1200)).take(MOST_CALLS).collect();
    assert!(sent.len() < MOST_CALLS && sent.iter().all(|datagram| datagram.len() <= 1200));
    assert!(sender.poll_timeout().is_none_or(|then| then > now));
    let bytes = sent.iter().map(Vec::len).sum();
    sender.handle_transport(now + Span::millis(10), TransportEvent::Ack { sent: now, bytes, in_flight: 0 });
    sent
}

#[test]
fn a_strange_player_cannot_break_the_sender() {
    for seed in 0..60 {
        let dice = &mut Rng::with_seed(seed);
        let (mut sender, mut epoch) = (sender(dice), 0);
        for step in 1..300 {
            let now = Instant::millis(20 * i64::from(step));
            if dice.u8(0..30) == 0 {
                epoch += 1;
                let (position, speed) =
                    (MediaTime::micros(odd(dice)), [Speed::SLOWEST, Speed::FASTEST][dice.usize(..2)]);
                let latency = if dice.bool() { Latency::Low } else { Latency::Normal };
                sender.handle_control(now, &Command::Play { epoch, position, speed, latency }.encode()).unwrap();
            }
            let feedback = odd_feedback(dice, step, epoch).encode_with(odd_choices(dice));
            _ = sender.handle_datagram(now, &if step > 250 { damage(dice, feedback) } else { feedback });
            transmit(&mut sender, now);
        }
    }
}

#[test]
fn a_strange_origin_cannot_break_the_receiver() {
    for seed in 0..100 {
        let dice = &mut Rng::with_seed(seed);
        let mut sender = sender(dice);
        let mut title = Media::up_to(360).generate(1).title().clone();
        if seed % 2 == 1 {
            (title.duration, title.gop) = (Span::micros(odd(dice)), Span::micros(odd(dice).max(1)));
            title.frame_rate = FrameRate::fps(odd(dice).max(1) as f64);
            title.audio =
                title.audio.map(|audio| Audio { pre_skip: Span::micros(odd(dice)), ..audio }).filter(|_| dice.bool());
        }
        let latency = if dice.bool() { Latency::Low } else { Latency::Normal };
        let mut receiver = Receiver::new(MediaTime::ZERO, Preferences { latency, ..Preferences::default() });
        let loops = Loops {
            packet_rate: true,
            profile: [Profile::Default, Profile::Paper][dice.usize(..2)],
            ..Loops::default()
        };
        receiver.handle_control(Instant::ZERO, &Notice::Opened { title, loops }.encode());
        receiver.play(Instant::ZERO);
        for step in 1..300 {
            let now = Instant::millis(20 * step);
            for datagram in transmit(&mut sender, now) {
                receiver.handle_datagram(now, &if dice.u8(0..8) == 0 { damage(dice, datagram) } else { datagram });
            }
            receiver.handle_datagram(now, &odd_packet(dice));
            if seed % 3 == 0 {
                receiver.handle_control(now, &odd_table(dice).encode());
                receiver.handle_datagram(now, &odd_status(dice, 3000 + step as u32));
            }
            if dice.u8(0..100) == 0 {
                let end = Notice::End { epoch: 0, audio: dice.bool(), at: MediaTime::micros(odd(dice)) };
                receiver.handle_control(now, &end.encode());
            }
            receiver.handle_timeout(now);
            let mut calls = 0;
            while let Some(output) = receiver.poll_output() {
                match output {
                    Output::DecodeVideo { time, .. } => receiver.handle_decoded(now, time),
                    Output::Datagram(feedback) => _ = sender.handle_datagram(now, &feedback),
                    _ => {}
                }
                calls += 1;
                assert!(calls < MOST_CALLS, "seed {seed}");
            }
            assert!(receiver.poll_timeout().is_none_or(|then| then > now), "seed {seed}");
        }
    }
}
