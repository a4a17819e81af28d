//! Round-trip estimation and loss detection, after RFC 9002, sections 5 and 6.

use std::collections::VecDeque;

use weir_wire::{Instant, Span};

const PACKET_THRESHOLD: u64 = 3;
const TIME_THRESHOLD: f64 = 9.0 / 8.0;
const GRANULARITY: Span = Span::millis(1);
const INITIAL_RTT: Span = Span::millis(333);
const MAX_BACKOFF: i32 = 16;

/// The packets that one acknowledgement was the first to cover.
#[derive(Clone, Copy, Debug)]
pub struct Acked {
    /// When the newest was sent.
    pub sent: Instant,
    /// When the oldest was sent.
    pub bytes: usize,
    /// What remains in flight, before loss detection.
    pub in_flight: usize,
}

/// Packets given up for lost together.
#[derive(Debug)]
pub struct Lost {
    /// When the newest was sent.
    pub sent: Instant,
    pub bytes: usize,
    pub numbers: Vec<u64>,
}

#[derive(Clone, Copy, Debug)]
struct Sent {
    at: Instant,
    bytes: usize,
}

/// The sending end of a connection.
#[derive(Debug)]
pub struct Recovery {
    /// From packet `first` on; `None` once settled. The sender's window bounds it.
    sent: VecDeque<Option<Sent>>,
    first: u64,
    /// Earlier packets went out on another path, and no longer count as in flight.
    path_first: u64,
    in_flight: usize,
    highest_acked: Option<u64>,
    last_sent: Instant,
    latest_rtt: Span,
    /// The mean and deviation of the round trip, and its minimum.
    rtt: Option<(Span, Span, Span)>,
    max_ack_delay: Span,
    backoff: i32,
    loss_time: Option<Instant>,
}

impl Recovery {
    pub fn new(handshake_rtt: Span, max_ack_delay: Span) -> Self {
        let mut recovery = Self {
            sent: VecDeque::new(),
            first: 0,
            path_first: 0,
            in_flight: 0,
            highest_acked: None,
            last_sent: Instant::ZERO,
            latest_rtt: INITIAL_RTT,
            rtt: None,
            max_ack_delay,
            backoff: 0,
            loss_time: None,
        };
        recovery.sample_rtt(handshake_rtt, Span::ZERO);
        recovery
    }

    pub fn in_flight(&self) -> usize {
        self.in_flight
    }

    /// Notes a packet, and gives it its number.
    pub fn send(&mut self, now: Instant, bytes: usize) -> u64 {
        self.sent.push_back(Some(Sent { at: now, bytes }));
        self.in_flight += bytes;
        self.last_sent = now;
        self.first + self.sent.len() as u64 - 1
    }

    /// Forgets what was learnt of the old path.
    pub fn change_path(&mut self) {
        self.path_first = self.first + self.sent.len() as u64;
        (self.in_flight, self.backoff, self.rtt, self.latest_rtt) = (0, 0, None, INITIAL_RTT);
    }

    /// Takes an acknowledgement. [`Self::detect_loss`] comes next.
    pub fn handle_ack(&mut self, now: Instant, numbers: impl Iterator<Item = u64>, delay: Span) -> Option<Acked> {
        let highest_before = self.highest_acked;
        let (mut sent, mut bytes) = (Instant::ZERO, 0);
        for number in numbers {
            let Some(packet) = self.settle(number) else { continue };
            self.highest_acked = self.highest_acked.max(Some(number));
            (sent, bytes) = (sent.max(packet.at), bytes + packet.bytes);
        }
        if self.highest_acked != highest_before {
            self.sample_rtt(now - sent, delay);
        }
        (bytes > 0).then(|| {
            self.backoff = 0;
            Acked { sent, bytes, in_flight: self.in_flight }
        })
    }

    pub fn detect_loss(&mut self, now: Instant) -> Option<Lost> {
        let highest = self.highest_acked?;
        let patience = (self.smoothed_rtt().0.max(self.latest_rtt) * TIME_THRESHOLD).max(GRANULARITY);
        let mut lost = Lost { sent: Instant::ZERO, bytes: 0, numbers: Vec::new() };
        self.loss_time = None;
        while let Some(&oldest) = self.sent.front() {
            if let Some(packet) = oldest {
                if self.first > highest {
                    break;
                }
                if self.first + PACKET_THRESHOLD > highest && packet.at + patience > now {
                    self.loss_time = Some(packet.at + patience);
                    break;
                }
                self.settle(self.first);
                (lost.sent, lost.bytes) = (packet.at, lost.bytes + packet.bytes);
                lost.numbers.push(self.first);
            }
            self.sent.pop_front();
            self.first += 1;
        }
        (lost.bytes > 0).then_some(lost)
    }

    /// When to call [`Self::detect_loss`] and [`Self::poll_probe`].
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.loss_time.or_else(|| self.probe_time())
    }

    /// Whether the probe timeout has run out, so that the caller must send something.
    pub fn poll_probe(&mut self, now: Instant) -> bool {
        let due = self.loss_time.is_none() && self.probe_time().is_some_and(|at| at <= now);
        self.backoff = (self.backoff + i32::from(due)).min(MAX_BACKOFF);
        due
    }

    fn probe_time(&self) -> Option<Instant> {
        let (mean, deviation) = self.smoothed_rtt();
        let timeout = mean + (deviation * 4.0).max(GRANULARITY) + self.max_ack_delay;
        (self.in_flight > 0).then(|| self.last_sent + timeout * 2f64.powi(self.backoff))
    }

    fn smoothed_rtt(&self) -> (Span, Span) {
        self.rtt.map_or((INITIAL_RTT, INITIAL_RTT * 0.5), |(mean, deviation, _)| (mean, deviation))
    }

    fn settle(&mut self, number: u64) -> Option<Sent> {
        let packet = self.sent.get_mut(number.checked_sub(self.first)? as usize)?.take()?;
        if number >= self.path_first {
            self.in_flight -= packet.bytes;
        }
        Some(packet)
    }

    fn sample_rtt(&mut self, rtt: Span, ack_delay: Span) {
        self.latest_rtt = rtt;
        self.rtt = Some(self.rtt.map_or((rtt, rtt * 0.5, rtt), |(mean, deviation, least)| {
            let adjusted = if rtt - ack_delay >= least { rtt - ack_delay } else { rtt };
            (mean * 0.875 + adjusted * 0.125, deviation * 0.75 + (mean - adjusted).abs() * 0.25, least.min(rtt))
        }));
    }
}
