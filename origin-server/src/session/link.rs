//! What a connection's congestion controller, which runs inside quinn, shares with its session.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use tokio::sync::Notify;
use tracing_mutex::parkinglot::Mutex;
use weir_engine::TransportEvent;
use weir_wire::Instant;

use crate::clock::Clock;

/// The most events waiting for the session. Further ones are merged into these.
const MAX_EVENTS: usize = 256;
/// The window of the handshake and the line, before there is a Sender (RFC 9002).
pub(super) const INITIAL_WINDOW: usize = 12_000;

pub(super) struct Link {
    pub clock: Clock,
    /// Tells the session of new events.
    pub wake: Arc<Notify>,
    window: AtomicUsize,
    /// Datagram bytes handed to quinn that it has not sent yet.
    unsent: AtomicUsize,
    log: Mutex<Log>,
}

#[derive(Default)]
struct Log {
    recording: bool,
    /// Every byte that quinn has sent.
    sent: u64,
    events: Vec<Recorded>,
    /// The window of quinn's own controller, and when it changed, if the session has not been told.
    window: Option<(Instant, usize)>,
}

struct Recorded {
    at: Instant,
    event: TransportEvent,
    /// [`Log::sent`] at that time.
    sent: u64,
}

impl Link {
    pub fn new(clock: Clock) -> Self {
        Self { clock, wake: Arc::default(), window: INITIAL_WINDOW.into(), unsent: 0.into(), log: Mutex::default() }
    }

    /// Events before this, which are the handshake's, are dropped.
    pub fn start_recording(&self) {
        self.log.lock().recording = true;
    }

    pub fn record(&self, at: Instant, event: TransportEvent) {
        let mut log = self.log.lock();
        if !log.recording {
            return;
        }
        if matches!(event, TransportEvent::NewPath) {
            log.events.clear();
        }
        let new = Recorded { at, event, sent: log.sent };
        if log.events.len() < MAX_EVENTS || !log.events.iter_mut().rev().any(|earlier| earlier.absorb(&new)) {
            log.events.push(new);
        }
        drop(log);
        self.wake.notify_one();
    }

    /// Only the newest window matters, so it takes no room among the events.
    pub fn record_window(&self, at: Instant, window: usize) {
        self.log.lock().window = Some((at, window));
    }

    /// Moves the events into `events`, oldest first. The Sender takes an ACK's `in_flight` for the present figure, so
    /// everything handed over since the ACK is added to it.
    pub fn drain(&self, events: &mut Vec<(Instant, TransportEvent)>) {
        let mut log = self.log.lock();
        let (sent_now, unsent) = (log.sent, self.unsent.load(Relaxed));
        events.extend(log.events.drain(..).map(|Recorded { at, mut event, sent }| {
            if let TransportEvent::Ack { in_flight, .. } = &mut event {
                *in_flight += (sent_now - sent) as usize + unsent;
            }
            (at, event)
        }));
        events.extend(log.window.take().map(|(at, window)| (at, TransportEvent::Window(window))));
    }

    /// Call this before quinn gets the datagram.
    pub fn hand_over(&self, bytes: usize) {
        self.unsent.fetch_add(bytes, Relaxed);
    }

    /// Quinn has sent, or refused, this much. Headers count too, so a datagram that it dropped is soon made up for.
    pub fn take_unsent(&self, bytes: usize) {
        let _ = self.unsent.fetch_update(Relaxed, Relaxed, |unsent| Some(unsent.saturating_sub(bytes)));
    }

    pub fn note_sent(&self, bytes: u64) {
        let mut log = self.log.lock();
        log.sent += bytes;
        self.take_unsent(bytes as usize);
    }

    /// Quinn's queue holds at most `queued` bytes. It does not report a batch that it cuts short, so whatever else
    /// still counts as unsent has gone. It sends within microseconds, so any ACK since then has counted those bytes.
    pub fn reconcile(&self, queued: usize) {
        self.unsent.fetch_min(queued, Relaxed);
    }

    pub fn has_unsent(&self) -> bool {
        self.unsent.load(Relaxed) > 0
    }

    pub fn window(&self) -> usize {
        self.window.load(Relaxed)
    }

    pub fn set_window(&self, window: usize) {
        self.window.store(window, Relaxed);
    }
}

impl Recorded {
    /// Becomes one event with a `later` one, if they are of a kind.
    fn absorb(&mut self, later: &Self) -> bool {
        use TransportEvent::{Ack, Loss};
        self.event = match (&self.event, &later.event) {
            (&Ack { bytes: before, .. }, &Ack { sent, bytes, in_flight }) => {
                Ack { sent, bytes: before + bytes, in_flight }
            }
            (&Loss { bytes: before, .. }, &Loss { sent, bytes }) => Loss { sent, bytes: before + bytes },
            _ => return false,
        };
        (self.at, self.sent) = (later.at, later.sent);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ack(bytes: usize, in_flight: usize) -> TransportEvent {
        TransportEvent::Ack { sent: Instant::ZERO, bytes, in_flight }
    }

    fn drained(link: &Link) -> Vec<TransportEvent> {
        let mut events = Vec::new();
        link.drain(&mut events);
        events.into_iter().map(|(_, event)| event).collect()
    }

    #[test]
    fn an_ack_counts_what_was_sent_after_it_and_what_still_waits() {
        let link = Link::new(Clock::start());
        link.record(Instant::ZERO, ack(1, 1));
        link.start_recording();
        link.record(Instant::ZERO, ack(1200, 5000));
        link.hand_over(3000);
        link.note_sent(1000);
        assert!(matches!(drained(&link)[..], [TransportEvent::Ack { bytes: 1200, in_flight: 8000, .. }]));
    }

    #[test]
    fn what_quinn_sent_without_saying_so_is_not_counted_twice() {
        let link = Link::new(Clock::start());
        link.start_recording();
        link.hand_over(3000);
        link.record(Instant::ZERO, ack(2000, 0));
        link.reconcile(1000);
        assert!(matches!(drained(&link)[..], [TransportEvent::Ack { in_flight: 1000, .. }]));
    }

    #[test]
    fn a_full_queue_merges_events_and_loses_no_bytes() {
        let link = Link::new(Clock::start());
        link.start_recording();
        for _ in 0..1000 {
            link.record(Instant::ZERO, ack(10, 0));
            link.record(Instant::ZERO, TransportEvent::Loss { sent: Instant::ZERO, bytes: 1 });
        }
        let events = drained(&link);
        let bytes = events.iter().map(|event| match event {
            TransportEvent::Ack { bytes, .. } | TransportEvent::Loss { bytes, .. } => *bytes,
            _ => 0,
        });
        assert_eq!((events.len(), bytes.sum::<usize>()), (MAX_EVENTS, 11_000));
    }
}
