//! A real Sender and Receiver, with a fuzzer on the path between them. Random bytes alone would seldom get a session going.

use libfuzzer_sys::arbitrary::{self, Arbitrary};
use weir_engine::media::{MediaSource, Segment, Track, Window};
use weir_engine::{Config, Fec, Output, Preferences, Receiver, Sender, TransportEvent};
use weir_lab::{Media, Synthetic};
use weir_wire::{Instant, Latency, MediaTime, Profile, Request, Span, Speed, Title};

const MAX_STEPS: usize = 48;
const MAX_DATAGRAM: usize = 1200;
/// More calls than this at one instant is a spin.
const MAX_CALLS: usize = 100_000;
const RATE_CONTROLS: [&str; 5] = ["scp", "packet-rate", "pid", "mrac", "tfrc"];

/// The end that gets what the fuzzer makes.
#[derive(Clone, Copy, PartialEq)]
pub enum Victim {
    Sender,
    Receiver,
}

#[derive(Arbitrary, Debug)]
pub struct Story {
    rate_control: u8,
    paper: bool,
    parity: bool,
    low_latency: bool,
    live: bool,
    steps: Vec<(u8, Step)>,
}

#[derive(Arbitrary, Debug)]
enum Step {
    Wait,
    Seek(u16),
    Speed(u8),
    Pause,
    Play,
    Lose,
    Datagram(Vec<u8>),
    Control(Vec<u8>),
    /// Replaces some bytes of the next message on one channel. Numbers have a variable length, so this can make any.
    Splice {
        control: bool,
        at: u8,
        cut: u8,
        bytes: Vec<u8>,
    },
}

impl Step {
    fn tamper(&self, is_control: bool, message: &mut Vec<u8>) {
        match self {
            Self::Lose if !is_control => message.clear(),
            Self::Splice { control, at, cut, bytes } if *control == is_control => {
                // A control message starts with its length in LEB128, which a hostile peer would get right.
                if is_control {
                    message.drain(..=message.iter().take_while(|&&byte| byte >= 0x80).count());
                }
                let start = usize::from(*at).min(message.len());
                let end = (start + usize::from(cut % 10)).min(message.len());
                message.splice(start..end, bytes.iter().copied());
                if is_control {
                    let (low, high) = (message.len() as u8 & 0x7f, (message.len() >> 7) as u8);
                    message.splice(..0, if high == 0 { vec![low] } else { vec![low | 0x80, high] });
                }
            }
            _ => {}
        }
    }
}

/// A feed that has stood still since the session opened.
struct Live(Synthetic, Title);

impl MediaSource for Live {
    fn title(&self) -> &Title {
        &self.1
    }

    fn segment_size(&self, track: Track, index: u32) -> Option<usize> {
        self.0.segment_size(track, index)
    }

    fn segment(&mut self, track: Track, index: u32) -> Option<Segment> {
        self.0.segment(track, index)
    }

    fn window(&self) -> Option<Window> {
        Some(Window { start: MediaTime::secs(2.0), edge: self.1.end(), encoding: Span::ZERO, top: 1, ended: false })
    }
}

impl Story {
    fn begin(&self) -> (Sender, Receiver) {
        let rate_control = RATE_CONTROLS[usize::from(self.rate_control) % RATE_CONTROLS.len()].parse().unwrap();
        let mut config = Config { rate_control, ..Config::default() };
        config.loops.profile = if self.paper { Profile::Paper } else { Profile::Default };
        if self.parity {
            config.fec = Fec::Fixed(0.2);
        }
        let media = Media::up_to(240).lasting(Span::secs(8.0)).generate(1);
        let title = Title { live: true, ..media.title().clone() };
        let media: Box<dyn MediaSource> = if self.live { Box::new(Live(media, title)) } else { Box::new(media) };
        let latency = if self.low_latency { Latency::Low } else { Latency::Normal };
        let sender = Sender::new(Instant::ZERO, config, Request { latency, ..Request::default() }, media);
        (sender, Receiver::new(MediaTime::ZERO, Preferences { latency, ..Preferences::default() }))
    }

    /// Neither end may panic, spin, or ask to be woken in the past.
    pub fn tell(&self, victim: Victim) {
        let ((mut sender, mut receiver), mut now) = (self.begin(), Instant::ZERO);
        receiver.play(now);
        for (wait, step) in self.steps.iter().take(MAX_STEPS) {
            now += Span::millis(1 + i64::from(*wait));
            match (step, victim) {
                (Step::Seek(millis), _) => receiver.seek(now, MediaTime::micros(200 * i64::from(*millis))),
                (Step::Speed(speed), _) => receiver.set_speed(now, Speed::times(f64::from(*speed) / 16.0)),
                (Step::Pause, _) => receiver.pause(now),
                (Step::Play, _) => receiver.play(now),
                (Step::Datagram(bytes), Victim::Sender) => _ = sender.handle_datagram(now, bytes),
                (Step::Datagram(bytes), Victim::Receiver) => receiver.handle_datagram(now, bytes),
                (Step::Control(bytes), Victim::Sender) if sender.handle_control(now, bytes).is_err() => return,
                (Step::Control(bytes), Victim::Receiver) => receiver.handle_control(now, bytes),
                _ => {}
            }
            let step_for = |end| if end == victim { step } else { &Step::Wait };
            downstream(&mut sender, &mut receiver, now, step_for(Victim::Receiver));
            if !upstream(&mut receiver, &mut sender, now, step_for(Victim::Sender)) {
                return;
            }
        }
    }
}

fn downstream(sender: &mut Sender, receiver: &mut Receiver, now: Instant, step: &Step) {
    while let Some(mut notice) = sender.poll_control() {
        step.tamper(true, &mut notice);
        receiver.handle_control(now, &notice);
    }
    let sent: Vec<_> = std::iter::from_fn(|| sender.poll_transmit(now, MAX_DATAGRAM)).take(MAX_CALLS).collect();
    assert!(sent.len() < MAX_CALLS && sent.iter().all(|datagram| datagram.len() <= MAX_DATAGRAM));
    assert!(sender.poll_timeout().is_none_or(|then| then > now));
    let bytes = sent.iter().map(Vec::len).sum();
    sender.handle_transport(now + Span::millis(1), TransportEvent::Ack { sent: now, bytes, in_flight: 0 });
    for (number, mut datagram) in sent.into_iter().enumerate() {
        if number == 0 {
            step.tamper(false, &mut datagram);
        }
        receiver.handle_datagram(now, &datagram);
    }
}

/// False once the origin would end the session.
fn upstream(receiver: &mut Receiver, sender: &mut Sender, now: Instant, step: &Step) -> bool {
    let later = now + Span::millis(1);
    receiver.handle_timeout(now);
    for calls in 0.. {
        assert!(calls < MAX_CALLS);
        match receiver.poll_output() {
            None => break,
            Some(Output::DecodeVideo { time, .. }) => receiver.handle_decoded(now, time),
            Some(Output::Datagram(mut feedback)) => {
                step.tamper(false, &mut feedback);
                _ = sender.handle_datagram(later, &feedback);
            }
            Some(Output::Control(mut command)) => {
                step.tamper(true, &mut command);
                if sender.handle_control(later, &command).is_err() {
                    return false;
                }
            }
            Some(_) => {}
        }
    }
    assert!(receiver.poll_timeout().is_none_or(|then| then > now));
    _ = (receiver.stats(now), sender.stats());
    true
}
