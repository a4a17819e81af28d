//! The origin's end of a session.
//!
//! [`schedule`] picks the next bytes of media, [`outbox`] numbers, protects and repairs them, and [`path`] says when
//! the link can take a packet.

mod bandwidth;
mod clock;
mod flight;
mod history;
mod outbox;
mod overdue;
mod pacer;
mod path;
mod probe;
mod schedule;
mod stalls;
mod stats;
mod viewer;

use std::collections::VecDeque;

use weir_wire::{
    Bitrate, Command, ControlReader, DecodeError, Edge, Feedback, Instant, Latency, MAX_PACKET_HEADER, Notice, Payload,
    Request, Span, Speed, Status, encode_offer,
};

pub use self::flight::RtoConfig;
use self::outbox::Outbox;
pub use self::pacer::PacerConfig;
pub use self::path::TransportEvent;
use self::path::{Gate, Path};
use self::probe::BandwidthProbe;
pub use self::schedule::ScheduleConfig;
use self::schedule::{BandwidthEstimate, Blocked, Epoch, MediaPayload, Schedule};
pub use self::stats::SenderStats;
use self::viewer::Viewer;
use crate::media::MediaSource;
use crate::rate::{Signal, Subscriber};
use crate::tuning::SenderTuning;
use crate::{Config, RateControl, timeline};

const STATUS_INTERVAL: Span = Span::millis(250);
/// A player that decides hears at once of an estimate that has changed by this factor.
const JUMP: f64 = 1.3;
/// A loss shows only when a later packet arrives, so a status packet follows the last of a burst by this long.
const TAIL_PROBE: Span = Span::millis(40);
/// The soonest that the Sender asks to be polled again while it waits for media.
const MIN_SLEEP: Span = Span::millis(1);
/// The smallest datagram that the Sender will fill, whatever the transport says.
const MIN_DATAGRAM: usize = 256;
/// The most control messages that wait for the shell. Beyond that the oldest are dropped.
const MAX_NOTICES: usize = 32;

/// Streams one title to one player.
///
/// It does no I/O and reads no clock. The code that drives it (the shell) passes the time, which must never go back.
///
/// # Call order
///
/// 1. Pass on whatever has happened, in any order: [`handle_transport`](Self::handle_transport) for acknowledgements
///    and losses, [`handle_datagram`](Self::handle_datagram) and [`handle_control`](Self::handle_control) for what the
///    player sent.
/// 2. Call [`poll_transmit`](Self::poll_transmit) until it gives `None`, and send each datagram at once. It also runs
///    the timers, so there is no `handle_timeout`.
/// 3. Call [`poll_control`](Self::poll_control) until it gives `None`, and write the bytes to the control stream. The
///    first message describes the title, and may be written before step 2.
/// 4. Give the transport [`transport_window`](Self::transport_window) as its congestion window.
/// 5. Sleep until [`poll_timeout`](Self::poll_timeout), an input, or news from the [`MediaSource`]. Then repeat.
///
/// # Example
///
/// One second over a link that acknowledges each datagram after 20 ms. [`Receiver`](crate::Receiver) shows the other
/// end.
///
/// ```
#[doc = include_str!("../example_clip.txt")]
/// use std::collections::VecDeque;
/// use weir_engine::{Config, Sender, TransportEvent};
/// use weir_wire::{Instant, Request, Span};
///
/// let (mut now, rtt) = (Instant::ZERO, Span::millis(20));
/// let mut sender = Sender::new(now, Config::default(), Request::default(), Box::new(Clip::new()));
/// let (mut in_flight, mut control) = (VecDeque::new(), Vec::new());
/// while now < Instant::secs(1.0) {
///     while let Some(&(sent, bytes)) = in_flight.front().filter(|&&(sent, _)| sent + rtt <= now) {
///         in_flight.pop_front();
///         let in_flight = in_flight.iter().map(|&(_, bytes)| bytes).sum();
///         sender.handle_transport(now, TransportEvent::Ack { sent, bytes, in_flight });
///     }
///     while let Some(datagram) = sender.poll_transmit(now, 1200) {
///         in_flight.push_back((now, datagram.len()));
///     }
///     while let Some(bytes) = sender.poll_control() {
///         control.extend(bytes);
///     }
///     let next_ack = in_flight.front().map(|&(sent, _)| sent + rtt);
///     now = sender.poll_timeout().into_iter().chain(next_ack).min().unwrap_or(Instant::MAX);
/// }
/// // With no feedback from a player, only the first GOP is sent.
/// assert_eq!(sender.stats().status.frames_sent, 25);
/// assert!(!control.is_empty());
/// ```
pub struct Sender {
    config: Config,
    path: Path,
    viewer: Viewer,
    schedule: Schedule,
    outbox: Outbox,
    probe: BandwidthProbe,
    commands: ControlReader,
    notices: VecDeque<Notice>,
    next_status: Instant,
    next_poll: Instant,
    /// No new media is sent before this.
    deferred_until: Instant,
    frugal: bool,
    /// The short-term estimate that a player that decides was last told.
    told: Option<Bitrate>,
}

impl Sender {
    /// Opens a session and starts epoch 0.
    pub fn new(now: Instant, config: Config, request: Request, media: Box<dyn MediaSource>) -> Self {
        let tuning = SenderTuning::of(config.loops.profile);
        Self::with_tuning(now, config, tuning, request, media)
    }

    /// As [`Self::new`], with `tuning` in place of the profile's. The player is still told the profile in `config`.
    pub fn with_tuning(
        now: Instant,
        mut config: Config,
        tuning: &SenderTuning,
        request: Request,
        media: Box<dyn MediaSource>,
    ) -> Self {
        config.loops.packet_rate |= config.rate_control == RateControl::PacketRate;
        let title = media.title().clone();
        let (start, latency) = timeline::opening(&title, request.start, request.latency);
        let epoch = Epoch::new(0, &title, start, Speed::NORMAL, latency);
        let mut tuning = *tuning;
        if !title.live {
            // A stored title fills the link, so any excess in the allowance would be a standing queue.
            tuning.scp.max_jitter = Span::ZERO;
        }
        Self {
            path: Path::new(now, &config, &tuning, title.live),
            viewer: Viewer::new(now, &epoch, title.rendition_within(request.max_lines)),
            schedule: Schedule::new(now, media, tuning.schedule, tuning.abr, epoch),
            outbox: Outbox::new(&config, tuning.afec),
            probe: BandwidthProbe::default(),
            commands: ControlReader::default(),
            next_status: now + STATUS_INTERVAL,
            notices: VecDeque::from([Notice::Opened { title, loops: config.loops }]),
            next_poll: now,
            deferred_until: now,
            frugal: false,
            told: None,
            config,
        }
    }

    /// Lets a policy follow every [`Signal`] from now on, and cap the stream's rate.
    pub fn subscribe(&mut self, subscriber: Box<dyn Subscriber>) {
        self.path.subscribe(subscriber);
    }

    /// Takes what the transport saw at `now`.
    pub fn handle_transport(&mut self, now: Instant, event: TransportEvent) {
        if event == TransportEvent::NewPath {
            if !self.config.loops.meta_adaptation {
                return;
            }
            self.notify(Notice::PathChanged);
        }
        self.path.handle_transport(now, event);
        self.pass_signals(now);
    }

    /// Takes a datagram from the player. A malformed one changes nothing.
    pub fn handle_datagram(&mut self, now: Instant, bytes: &[u8]) -> Result<(), DecodeError> {
        let (feedback, choices) = Feedback::decode_with_choices(bytes)?;
        if !self.outbox.has_sent(feedback.arrivals.end()) {
            return Err(DecodeError::OutOfRange);
        }
        if !self.viewer.accept(feedback.number) {
            return Ok(());
        }
        (self.viewer.accepted, self.viewer.decides) = (choices.accepted, choices.decides);
        let summary = self.outbox.settle(now, &feedback.arrivals, self.path.rtt());
        let Feedback { packet_rate, .. } = feedback;
        self.path.emit(now, Signal::Report { expected: summary.expected, lost: summary.lost, packet_rate });
        self.path.review_losses(now, |around| self.outbox.all_arrived(around));
        if feedback.epoch == self.schedule.epoch().number {
            self.schedule.steer(now, &self.viewer, feedback.steer);
            let spell = self.viewer.spell;
            self.viewer.update(now, &feedback, &choices);
            if self.viewer.spell < spell {
                self.next_status = now;
            }
        }
        self.pass_signals(now);
        Ok(())
    }

    /// Takes the control stream's next bytes. After an error the stream is useless.
    pub fn handle_control(&mut self, now: Instant, bytes: &[u8]) -> Result<(), DecodeError> {
        self.commands.push(bytes);
        while let Some(command) = self.commands.command()? {
            match command {
                Command::Play { epoch, position, speed, latency } if epoch > self.schedule.epoch().number => {
                    let epoch = Epoch::new(epoch, self.schedule.title(), position, speed, latency);
                    self.viewer.restart(now, &epoch);
                    self.schedule.restart(now, epoch);
                    (self.deferred_until, self.next_status) = (now, self.next_status.min(now + STATUS_INTERVAL));
                }
                Command::Play { .. } => {}
                Command::Pause => self.viewer.pause(),
            }
        }
        Ok(())
    }

    /// The next bytes for the control stream. [`Self::poll_transmit`] may add some.
    pub fn poll_control(&mut self) -> Option<Vec<u8>> {
        let Some(notice) = self.notices.pop_front() else { return self.schedule.poll_table() };
        let alternates = self.schedule.alternates();
        let offers = matches!(notice, Notice::Opened { .. }) && !alternates.is_empty();
        Some(if offers { [encode_offer(alternates), notice.encode()].concat() } else { notice.encode() })
    }

    /// Runs the timers, and gives the next datagram if one may leave now.
    pub fn poll_transmit(&mut self, now: Instant, max_datagram: usize) -> Option<Vec<u8>> {
        let mut datagram = Vec::new();
        self.poll_transmit_into(now, max_datagram, &mut datagram).then_some(datagram)
    }

    /// As [`Self::poll_transmit`], into a buffer that is emptied first. Tells whether it holds a datagram.
    pub fn poll_transmit_into(&mut self, now: Instant, max_datagram: usize, datagram: &mut Vec<u8>) -> bool {
        datagram.clear();
        self.path.handle_timeout(now);
        self.next_poll = self.path.poll_timeout().unwrap_or(Instant::MAX);
        match self.path.gate(now, self.viewer.spell > Span::ZERO) {
            Gate::Open => self.send_next(now, max_datagram.max(MIN_DATAGRAM) - MAX_PACKET_HEADER, datagram),
            Gate::Full => {}
            Gate::PacedUntil(then) => self.wake_at(then),
        }
        while let Some(notice) = self.schedule.poll_notice() {
            self.notify(notice);
        }
        self.pass_signals(now);
        !datagram.is_empty()
    }

    /// When to call [`Self::poll_transmit`] again, after it gave nothing.
    pub fn poll_timeout(&self) -> Option<Instant> {
        Some(self.next_poll).filter(|&then| then != Instant::MAX)
    }

    /// The congestion window for the transport: room for all that the Sender may hand it.
    pub fn transport_window(&self) -> usize {
        self.path.transport_window()
    }

    /// Whether the viewer is about to run dry while media is waiting to be sent.
    pub fn is_starved(&self) -> bool {
        self.schedule.is_behind(&self.viewer)
    }

    /// For how long the viewer can play on with what it has been sent.
    pub fn lead(&self, now: Instant) -> Span {
        self.schedule.lead(self.schedule.playhead(now, &self.viewer, self.path.round_trip()))
    }

    /// Whether it has had nothing to send, and all that it sent has been answered.
    pub fn is_idle(&self) -> bool {
        self.path.is_idle()
    }

    /// Sends no new media or padding before `until`, unless the viewer seeks. Repairs and status packets still go.
    pub fn defer(&mut self, until: Instant) {
        self.deferred_until = until;
    }

    /// The session's figures.
    pub fn stats(&self) -> SenderStats {
        let (frames, packets, stalls) = (self.schedule.counts(), self.outbox.counts(), &self.viewer.stalls);
        SenderStats {
            status: self.status(),
            rendition: frames.rendition,
            frames_thinned: frames.thinned,
            frames_late: frames.late,
            startup: stalls.startup,
            freezes: stalls.freezes,
            frozen: stalls.frozen,
            ..packets
        }
    }

    fn status(&self) -> Status {
        Status {
            redundancy: self.outbox.redundancy(),
            frugal: self.frugal,
            frames_sent: self.schedule.counts().sent,
            live: self.schedule.window().map(|window| Edge {
                start: window.start,
                newest: window.edge,
                delay: window.encoding + self.path.round_trip().least * 0.5,
            }),
            ..self.path.status()
        }
    }

    /// Leaves `out` empty if there is nothing to send.
    fn send_next(&mut self, now: Instant, room: usize, out: &mut Vec<u8>) {
        let estimate = self.estimate(now);
        let has_jumped = |told: Bitrate| estimate.short_term > told * JUMP || estimate.short_term * JUMP < told;
        if (now >= self.next_status || self.told.is_some_and(has_jumped)) && self.outbox.is_between_blocks() {
            self.next_status = now + STATUS_INTERVAL.max(self.viewer.spell);
            self.outbox.send_plain(now, Payload::Status(self.status()), out);
            let told = self.schedule.inform(now, &self.viewer, &estimate);
            told.iter().for_each(|told| told.append_to(out));
            // At low latency a jump is the origin's to answer, since there is no time for a round trip.
            self.told = told.map(|told| told.short_term).filter(|_| self.schedule.epoch().latency == Latency::Normal);
            return self.path.on_background_sent(now, out.len());
        }
        if self.outbox.is_full() && self.outbox.is_between_blocks() {
            return self.rest(now, Instant::MAX);
        }
        match self.send_media(now, &estimate, room, out) {
            Ok(()) => {}
            // The shell calls again when the store has answered.
            Err(Blocked::Loading) => {
                return self.wake_at(self.outbox.block_deadline().unwrap_or(self.next_status).max(now + MIN_SLEEP));
            }
            Err(Blocked::Until(then)) => {
                if !self.send_padding(now, &estimate, room, out) && !self.outbox.send_parity(now, out) {
                    return self.rest(now, then);
                }
            }
        }
        self.path.on_sent(now, out.len());
        self.next_status = self.next_status.min(now + STATUS_INTERVAL);
    }

    /// Parity first, then repairs, then new media.
    fn send_media(
        &mut self,
        now: Instant,
        estimate: &BandwidthEstimate,
        room: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), Blocked> {
        let player = self.schedule.playhead(now, &self.viewer, estimate.round_trip);
        // Even with resending off, a stalled player gets its repairs: it would otherwise wait for ever.
        let resend = self.config.resend || !self.viewer.playout.moving;
        let wanted = |payload: &MediaPayload| resend && self.schedule.still_wants(payload, &self.viewer, player);
        if self.outbox.send_parity(now, out) || self.outbox.send_repair(now, wanted, out) {
            return Ok(());
        }
        if now < self.deferred_until {
            return Err(Blocked::Until(self.deferred_until));
        }
        let payload = self.schedule.next_payload(now, &self.viewer, estimate, room)?;
        let slack = self.schedule.epoch().speed.real_span(payload.due - player);
        self.outbox.send_media(now, payload, slack > outbox::time_to_resend(estimate.round_trip.smoothed), out);
        Ok(())
    }

    fn send_padding(&mut self, now: Instant, estimate: &BandwidthEstimate, room: usize, out: &mut Vec<u8>) -> bool {
        let may_pad = self.viewer.is_listening(now) && now >= self.deferred_until && self.path.needs_traffic_to_learn();
        let sought = may_pad.then(|| self.schedule.rate_to_probe_for(&self.viewer, estimate)).flatten();
        if !sought.is_some_and(|sought| self.probe.step(now, sought, room, &self.path)) {
            return false;
        }
        self.outbox.close_block(now);
        if !self.outbox.send_parity(now, out) {
            self.outbox.send_plain(now, Payload::Filler(room), out);
        }
        true
    }

    /// With no media until `then`: sets the timer for the earliest of that, the open block's deadline and the next
    /// status packet.
    fn rest(&mut self, now: Instant, then: Instant) {
        self.path.on_app_limited(now);
        self.wake_at(then);
        if let Some(closing) = self.outbox.block_deadline() {
            return self.wake_at(closing);
        }
        if let Some(last) = self.outbox.unprobed_tail().filter(|&last| then > last + TAIL_PROBE) {
            self.next_status = self.next_status.min(last + TAIL_PROBE);
        }
        self.wake_at(self.next_status.max(now + Span::micros(1)));
    }

    fn estimate(&mut self, now: Instant) -> BandwidthEstimate {
        let estimate = self.path.estimate(now, self.outbox.redundancy());
        self.frugal = estimate.cap.is_some();
        estimate
    }

    fn wake_at(&mut self, then: Instant) {
        self.next_poll = self.next_poll.min(then);
    }

    fn notify(&mut self, notice: Notice) {
        if self.notices.len() == MAX_NOTICES {
            self.notices.pop_front();
        }
        self.notices.push_back(notice);
    }

    fn pass_signals(&mut self, now: Instant) {
        for signal in self.path.drain_signals() {
            self.outbox.handle(now, &signal);
        }
    }
}
