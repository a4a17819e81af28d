//! Strategies for valid messages, with every field over its whole range.

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use weir_wire::*;

/// Numbers of every encoded length, which even draws would almost never give.
fn signed() -> impl Strategy<Value = i64> {
    (any::<i64>(), 0..64).prop_map(|(bits, shift)| bits >> shift)
}

fn count() -> impl Strategy<Value = u32> {
    (any::<u32>(), 0..32).prop_map(|(bits, shift)| bits >> shift)
}

fn span() -> impl Strategy<Value = Span> {
    signed().prop_map(Span::micros)
}

fn time() -> impl Strategy<Value = MediaTime> {
    signed().prop_map(MediaTime::micros)
}

fn bitrate() -> impl Strategy<Value = Bitrate> {
    signed().prop_map(|bits| Bitrate::bps(bits as u64))
}

prop_compose! {
    pub fn status()(
        state in select(vec![RateState::Paused, RateState::SlowStart, RateState::Steady, RateState::Congested]),
        window in count(), rate in bitrate(), rtt in span(), redundancy: u16, frugal: bool, frames_sent in count(),
    ) -> Status {
        let live = frugal.then(|| Edge { start: MediaTime::ZERO, newest: MediaTime::ZERO + rtt, delay: rtt });
 Status { state, window: window as usize, rate, rtt, redundancy, frugal, frames_sent, live }
    }
}

prop_compose! {
    pub fn block()(data in 1..=MAX_BLOCK_PACKETS, parity in 1..=MAX_BLOCK_PACKETS, index: u8) -> Block {
        Block { data, parity, index: index % parity }
    }
}

prop_compose! {
    fn frame()(
        gop in count(), (take, serial, references, last) in any::<(u8, u8, u8, bool)>(),
        kind in select(vec![FrameKind::Key, FrameKind::Reference, FrameKind::Disposable]),
        rendition in 0..(MAX_RENDITIONS + MAX_ALTERNATES) as u8, time in time(), early: u16,
    ) -> VideoFrame {
        VideoFrame { gop, take, serial, references, last, kind, rendition, time, early: Span::millis(early.into()) }
    }
}

/// A chunk's unit, the bytes of the frame before and after it, and its data.
pub fn piece() -> impl Strategy<Value = (Unit, usize, usize, Vec<u8>)> {
    let unit = prop_oneof![frame().prop_map(Unit::Video), count().prop_map(Unit::Audio)];
    let margin = || prop_oneof![Just(0), 0..MAX_FRAME_BYTES / 2 - 200];
    (unit, margin(), margin(), vec(any::<u8>(), 0..200))
}

prop_compose! {
    pub fn arrivals()(base in 0..u32::MAX - 100_000, runs in vec((1..500u32, 1..500u32), 0..=MAX_ARRIVAL_RANGES))
    -> Arrivals {
        let mut end = base;
        let mut ranges: Vec<_> = runs.into_iter().map(|(gap, len)| {
            end += gap + len;
            end - len..end
        }).collect();
        ranges.reverse();
        Arrivals(ranges)
    }
}

prop_compose! {
    pub fn feedback()(
        (number, epoch) in (count(), count()), (position, moving, room) in (time(), any::<bool>(), span()),
        (speed, phase) in (0.0..5e3, span()), (fps, rendition) in (0.0..5e6, any::<u8>()),
        delivery in option::of(bitrate()), packet_rate in option::of(bitrate()), arrivals in arrivals(),
    ) -> Feedback {
        let playout = Playout { position, moving, room };
        let steer = Steer { rate: Speed::times(speed), phase };
        let quality = Quality { frame_rate: FrameRate::fps(fps), rendition, floor: rendition / 2, delivery };
        Feedback { number, epoch, playout, steer, quality, packet_rate, arrivals }
    }
}

prop_compose! {
    fn title()(
        duration in span(), fps in 0.001..1e3, gop in 1..i64::MAX,
        renditions in vec((any::<u16>(), any::<u16>(), bitrate(), "[a-z0-9.]{0,12}"), 1..=MAX_RENDITIONS),
        audio in option::of((1..=2u8, bitrate(), span())),
    ) -> Title {
        let rendition = |(width, height, bitrate, codec)| Rendition { width, height, bitrate, codec };
        let renditions = renditions.into_iter().map(rendition).collect();
        let audio = audio.map(|(channels, bitrate, pre_skip)| Audio { channels, bitrate, pre_skip });
        Title { duration, live: fps > 100.0, frame_rate: FrameRate::fps(fps), gop: Span::micros(gop), renditions, audio }
    }
}

pub fn notice() -> impl Strategy<Value = Notice> {
    use ErrorKind::*;
    let loops = any::<[bool; 5]>().prop_map(|[paper, qos, sync, packet_rate, meta_adaptation]| Loops {
        profile: if paper { Profile::Paper } else { Profile::Default },
        qos,
        sync,
        packet_rate,
        meta_adaptation,
    });
    let failure = (select(vec![UnknownTitle, Version, Protocol, Store, Busy]), ".{0,9}", 0..900usize);
    prop_oneof![
        (title(), loops).prop_map(|(title, loops)| Notice::Opened { title, loops }),
        count().prop_map(|place| Notice::Queued { place }),
        (count(), any::<bool>(), time()).prop_map(|(epoch, audio, at)| Notice::End { epoch, audio, at }),
        Just(Notice::PathChanged),
        failure.prop_map(|(kind, text, times)| Notice::failed(kind, &text.repeat(times))),
    ]
}

pub fn command() -> impl Strategy<Value = Command> {
    let play = (count(), time(), (0.0625..=16.0).prop_map(Speed::times), select(vec![Latency::Normal, Latency::Low]));
    prop_oneof![
        play.prop_map(|(epoch, position, speed, latency)| Command::Play { epoch, position, speed, latency }),
        Just(Command::Pause),
    ]
}
