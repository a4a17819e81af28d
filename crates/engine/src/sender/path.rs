//! Turns the transport's events into [`Signal`]s for every policy, and lets packets out by window and pace.

use std::collections::VecDeque;
use std::ops::Range;

use weir_wire::{Instant, RateState, Span, Status};

use super::bandwidth::BandwidthEstimator;
use super::flight::{BUSY_QUEUE, InFlight, PACKET_OVERHEAD, RoundTrip, RtoConfig};
use super::pacer::Pacer;
use super::schedule::BandwidthEstimate;
use crate::rate::{self, PACKET, RateController, Signal, Subscriber};
use crate::tuning::SenderTuning;
use crate::{Config, throttle};

/// The share of acknowledged bytes that is media, after all headers.
const PAYLOAD_SHARE: f64 = 0.94;
/// The most losses that wait for the player's report to confirm them. Beyond that the oldest are forgotten.
const MAX_UNCONFIRMED_LOSSES: usize = 32;
/// A loss stands if the player has not refuted it within this many round trips and this margin.
const REVIEW_ROUND_TRIPS: f64 = 4.0;
const REVIEW_MARGIN: Span = Span::millis(500);
/// How much later than the transport the Sender may have timestamped the same packet.
const STAMP_SKEW: Span = Span::millis(1);
/// A packet may leave while the window has more room than this, which rounds the window to whole packets.
const MIN_ROOM: usize = PACKET / 2;
/// Room in the transport's window for its own packets.
const TRANSPORT_SLACK: usize = 2 * PACKET;

/// What the transport tells the [`Sender`](super::Sender).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransportEvent {
    /// An acknowledgement arrived.
    Ack {
        /// When the newest packet in it was sent.
        sent: Instant,
        /// The size of all its packets.
        bytes: usize,
        /// The bytes handed to the transport that are neither acknowledged nor lost.
        in_flight: usize,
    },
    /// Packets were given up for lost.
    Loss {
        /// When the newest of them was sent.
        sent: Instant,
        /// Their size.
        bytes: usize,
    },
    /// The window of a controller that runs inside the transport.
    Window(usize),
    /// The handshake's round trip.
    Rtt(Span),
    /// The player's address changed.
    NewPath,
}

/// Whether a packet may leave.
pub(super) enum Gate {
    Open,
    Full,
    PacedUntil(Instant),
}

pub(super) struct Path {
    rto: RtoConfig,
    controller: Box<dyn RateController>,
    subscribers: Vec<Box<dyn Subscriber>>,
    flight: InFlight,
    pacer: Pacer,
    bandwidth: BandwidthEstimator,
    is_live: bool,
    idle: bool,
    /// When the packets of each unconfirmed loss were sent.
    unconfirmed_losses: VecDeque<Instant>,
    /// Emitted during the Sender's current call.
    signals: Vec<Signal>,
}

impl Path {
    pub fn new(now: Instant, config: &Config, tuning: &SenderTuning, is_live: bool) -> Self {
        Self {
            rto: tuning.rto,
            controller: rate::tuned_controller(config.rate_control, tuning),
            subscribers: throttle::tuned_policy(config.throttle, tuning.throttle).into_iter().collect(),
            flight: InFlight::new(now, tuning.rto, is_live),
            pacer: Pacer::new(now, tuning.pacer),
            bandwidth: BandwidthEstimator::default(),
            is_live,
            idle: true,
            unconfirmed_losses: VecDeque::new(),
            signals: Vec::new(),
        }
    }

    pub fn subscribe(&mut self, subscriber: Box<dyn Subscriber>) {
        self.subscribers.push(subscriber);
    }

    pub fn emit(&mut self, now: Instant, signal: Signal) {
        self.controller.handle(now, &signal);
        self.subscribers.iter_mut().for_each(|subscriber| subscriber.handle(now, &signal));
        self.signals.push(signal);
    }

    pub fn drain_signals(&mut self) -> impl Iterator<Item = Signal> {
        self.signals.drain(..)
    }

    pub fn handle_transport(&mut self, now: Instant, event: TransportEvent) {
        match event {
            TransportEvent::Ack { sent, bytes, in_flight } => {
                if self.flight.has_timed_out() {
                    self.emit(now, Signal::Recovered);
                }
                let is_overdue = self.flight.is_overdue(now);
                let ack = self.flight.on_ack(now, sent, bytes, in_flight);
                self.bandwidth.on_ack(now, &ack, self.controller.state());
                if is_overdue && ack.rtt > self.round_trip().least + BUSY_QUEUE {
                    self.bandwidth.on_collapse(&ack);
                }
                self.emit(now, Signal::Ack(ack));
            }
            TransportEvent::Loss { sent, bytes } => {
                self.flight.on_loss(bytes);
                // A congestion mark loses no bytes, so their arrival does not refute it.
                if bytes > 0 {
                    self.unconfirmed_losses.truncate(MAX_UNCONFIRMED_LOSSES - 1);
                    self.unconfirmed_losses.push_front(sent);
                }
                self.emit(now, Signal::Loss { sent, bytes });
            }
            TransportEvent::Window(window) => self.emit(now, Signal::Window(window)),
            TransportEvent::Rtt(rtt) => self.flight.set_handshake_rtt(rtt),
            TransportEvent::NewPath => {
                self.flight = InFlight::new(now, self.rto, self.is_live);
                self.bandwidth = BandwidthEstimator::default();
                self.unconfirmed_losses.clear();
                self.idle = true;
                self.emit(now, Signal::NewPath);
            }
        }
    }

    /// Detects spurious losses: emits [`Signal::Reordered`] for each one whose whole round trip of packets has arrived.
    pub fn review_losses(&mut self, now: Instant, all_arrived: impl Fn(Range<Instant>) -> bool) {
        let rtt = self.rtt();
        for sent in std::mem::take(&mut self.unconfirmed_losses) {
            if all_arrived(sent - rtt..sent + STAMP_SKEW) {
                self.emit(now, Signal::Reordered { sent });
            } else if now < sent + rtt * REVIEW_ROUND_TRIPS + REVIEW_MARGIN {
                self.unconfirmed_losses.push_back(sent);
            }
        }
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        if self.flight.deadline().is_none_or(|deadline| now < deadline) {
            return;
        }
        self.flight.write_off();
        // An idle connection has only a status packet in flight, and one lost packet is no outage.
        if !self.idle {
            self.flight.back_off();
            self.bandwidth.on_timeout();
            self.emit(now, Signal::Timeout);
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.flight.deadline()
    }

    /// With `in_batches`, the pacer lets several packets go together, and less often.
    pub fn gate(&mut self, now: Instant, in_batches: bool) -> Gate {
        let outstanding = self.flight.outstanding();
        if outstanding > 0 && outstanding + MIN_ROOM >= self.controller.window() {
            return Gate::Full;
        }
        self.pacer.wait(now, self.controller.pace(), in_batches).map_or(Gate::Open, Gate::PacedUntil)
    }

    pub fn on_sent(&mut self, now: Instant, datagram: usize) {
        if std::mem::take(&mut self.idle) {
            self.emit(now, Signal::Resumed);
        }
        self.flight.set_backlogged(now, true);
        self.on_background_sent(now, datagram);
    }

    /// Counts a status packet, which leaves an idle connection idle.
    pub fn on_background_sent(&mut self, now: Instant, datagram: usize) {
        self.flight.on_sent(now, datagram + PACKET_OVERHEAD);
        self.pacer.on_sent(datagram + PACKET_OVERHEAD);
    }

    /// The gate was open, and there was nothing to send.
    pub fn on_app_limited(&mut self, now: Instant) {
        self.flight.set_backlogged(now, false);
        if !self.idle && self.flight.outstanding() == 0 && !self.flight.has_timed_out() {
            self.idle = true;
            self.emit(now, Signal::Idle);
        }
    }

    pub fn is_idle(&self) -> bool {
        self.idle
    }

    pub fn rtt(&self) -> Span {
        self.flight.rtt()
    }

    pub fn round_trip(&self) -> RoundTrip {
        self.flight.round_trip()
    }

    pub fn transport_window(&self) -> usize {
        self.controller.window() + self.flight.written_off() + TRANSPORT_SLACK
    }

    /// Whether the bandwidth estimate comes from delivered traffic, so that padding can raise it.
    pub fn needs_traffic_to_learn(&self) -> bool {
        self.controller.capacity().is_none()
    }

    pub fn is_ramping_up(&self) -> bool {
        self.controller.state() == RateState::SlowStart || self.bandwidth.is_rising()
    }

    pub fn measured_at(&self) -> Option<Instant> {
        self.bandwidth.measured_at()
    }

    /// The bandwidth left for media after headers and parity. `redundancy` is parity packets per 1000 media packets.
    pub fn estimate(&self, now: Instant, redundancy: u16) -> BandwidthEstimate {
        let share = PAYLOAD_SHARE / (1.0 + f64::from(redundancy) / 1000.0);
        let stated = self.controller.capacity();
        BandwidthEstimate {
            short_term: stated.unwrap_or(self.bandwidth.short_term()) * share,
            long_term: stated.unwrap_or(self.bandwidth.long_term()) * share,
            measured: stated.is_some() || self.measured_at().is_some(),
            cap: self.subscribers.iter().filter_map(|subscriber| subscriber.cap(now)).min(),
            round_trip: self.round_trip(),
            is_overdue: self.flight.is_overdue(now),
        }
    }

    pub fn status(&self) -> Status {
        Status {
            state: self.controller.state(),
            window: self.controller.window(),
            rate: self.controller.capacity().unwrap_or(self.bandwidth.short_term()),
            rtt: self.rtt(),
            ..Status::default()
        }
    }
}
