//! A policy from outside the engine.

use std::sync::mpsc;

use weir_engine::rate::{Signal, Subscriber};
use weir_engine::{Config, Sender};
use weir_lab::{MAX_DATAGRAM, Media};
use weir_wire::{Bitrate, Instant, Request};

struct Metered(mpsc::Sender<Signal>);

impl Subscriber for Metered {
    fn handle(&mut self, _: Instant, signal: &Signal) {
        self.0.send(*signal).unwrap();
    }

    fn cap(&self, _: Instant) -> Option<Bitrate> {
        Some(Bitrate::kbps(800))
    }
}

#[test]
fn a_subscriber_hears_the_transport_and_caps_the_stream() {
    let media = Box::new(Media::default().generate(1));
    let mut sender = Sender::new(Instant::ZERO, Config::default(), Request::default(), media);
    let (signals, heard) = mpsc::channel();
    sender.subscribe(Box::new(Metered(signals)));
    assert!(sender.poll_transmit(Instant::ZERO, MAX_DATAGRAM).is_some());
    sender.poll_transmit(Instant::secs(5.0), MAX_DATAGRAM);
    assert_eq!(heard.try_iter().collect::<Vec<_>>(), [Signal::Resumed, Signal::Timeout]);
    assert!(sender.stats().status.frugal);
}
