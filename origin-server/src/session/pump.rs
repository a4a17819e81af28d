//! Moves bytes and events between one connection and its Sender.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{sleep, sleep_until};
use weir_engine::{Sender, TransportEvent};
use weir_wire::{DecodeError, ErrorKind, Instant, Span};

use super::Shared;
use super::connection::{Connection, End, Received};
use super::greeting::AwaitedGreeting;
use super::intake::Intake;
use super::link::Link;
use super::log_limit::LogLimit;
use crate::access::Denied;
use crate::admission::Permit;
use crate::clock::span;
use crate::metrics::Viewing;
use crate::titles::Health;

/// For the session's response and `Opened`. Quinn would put datagrams ahead of them, and Firefox drops those that it
/// reads in the same batch as the response.
const HEAD_START: Duration = Duration::from_millis(2);
/// How soon to look again when the connection's queue is full, which it gives no signal of emptying.
const FULL_QUEUE_RETRY: Span = Span::millis(1);
/// The headers of a datagram from IP up, which count against the egress limit.
const WIRE_OVERHEAD: usize = 60;
/// How often a session adds its figures to the metrics.
const SAMPLE_INTERVAL: Span = Span::millis(1000);

static MALFORMED: LogLimit = LogLimit::new();

/// What a viewer has at this origin, apart from its connection and its Sender.
pub(super) struct Viewer<'a> {
    pub permit: Permit,
    pub health: Box<dyn Health>,
    /// When its token runs out.
    pub expires: Instant,
    /// Until the control stream has brought something, if the player has said that it will.
    pub greeting: Option<AwaitedGreeting>,
    pub viewing: Viewing<'a>,
    pub shared: &'a Shared,
}

pub(super) struct Pump<'a, C> {
    connection: &'a mut C,
    link: Arc<Link>,
    sender: Sender,
    viewer: Viewer<'a>,
    intake: Intake,
    events: Vec<(Instant, TransportEvent)>,
    datagram: Vec<u8>,
    /// The latest time that the Sender has been told.
    now: Instant,
    next_sample: Instant,
}

impl<'a, C: Connection> Pump<'a, C> {
    pub fn new(connection: &'a mut C, link: Arc<Link>, mut sender: Sender, viewer: Viewer<'a>) -> Self {
        let now = link.clock.now();
        link.start_recording();
        if let Some(rtt) = connection.rtt() {
            sender.handle_transport(now, TransportEvent::Rtt(span(rtt)));
        }
        let (intake, next_sample) = (Intake::new(now), now + SAMPLE_INTERVAL);
        Self { connection, link, sender, viewer, intake, events: Vec::new(), datagram: Vec::new(), now, next_sample }
    }

    pub async fn run(mut self) -> End {
        let Err(end) = self.pump().await;
        self.now = self.link.clock.now();
        self.sample();
        tracing::debug!(peer = %self.connection.peer(), "{:?}", self.sender.stats());
        end
    }

    async fn pump(&mut self) -> Result<std::convert::Infallible, End> {
        self.write_notices().await?;
        sleep(HEAD_START).await;
        let (clock, wake) = (self.link.clock, self.link.wake.clone());
        let mut timer = pin!(sleep_until(clock.deadline(self.now, self.now)));
        let mut due = clock.now();
        loop {
            self.catch_up(due);
            self.attend()?;
            due = self.transmit()?.min(self.intake.poll_timeout()).min(self.next_sample);
            self.write_notices().await?;
            let deadline = clock.deadline(self.now, due);
            if deadline != timer.deadline() || timer.is_elapsed() {
                timer.as_mut().reset(deadline);
            }
            tokio::select! {
                () = wake.notified() => {}
                () = &mut timer => {}
                received = self.connection.receive() => match received? {
                    Received::Datagram(bytes) => self.take_datagram(&bytes)?,
                    Received::Commands(bytes) => self.take_commands(&bytes)?,
                },
            }
        }
    }

    /// Brings the Sender, and then the permit, up to the present.
    fn catch_up(&mut self, due: Instant) {
        let first_event = self.deliver_events();
        self.viewer.permit.begin_service(self.now, due.min(first_event));
    }

    /// Gives the Sender the link's events, moves [`Self::now`] to the present, and tells when the first event happened.
    fn deliver_events(&mut self) -> Instant {
        self.connection.reconcile();
        self.link.drain(&mut self.events);
        let first = self.events.first().map_or(Instant::MAX, |&(at, _)| at.max(self.now));
        for (at, event) in self.events.drain(..) {
            // An ACK may have arrived just before the last poll, but the Sender's time must not run backwards.
            self.now = self.now.max(at);
            self.sender.handle_transport(self.now, event);
        }
        self.now = self.link.clock.now();
        first
    }

    fn take_datagram(&mut self, bytes: &[u8]) -> Result<(), End> {
        self.deliver_events();
        if let Some(greeting) = &mut self.viewer.greeting
            && greeting.is_overdue(self.now, self.connection.rtt().map_or(Span::ZERO, span))
        {
            let message = "Nothing from the player arrives on the control stream. Connect by WebSocket instead.";
            return Err(End::Failed(ErrorKind::Protocol, message.into()));
        }
        if self.intake.admits_feedback(self.now)
            && let Err(cause) = self.sender.handle_datagram(self.now, bytes)
        {
            let (size, peer) = (bytes.len(), self.connection.peer());
            MALFORMED.warn(peer, "protocol", format_args!("dropped a malformed datagram of {size} bytes: {cause}"));
        }
        Ok(())
    }

    fn take_commands(&mut self, bytes: &[u8]) -> Result<(), End> {
        self.viewer.greeting = None;
        self.intake.push_commands(self.link.clock.now(), bytes).map_err(malformed_command)
    }

    /// Passes on the commands whose turn it is, takes a sample if one is due, and ends a session whose time is up.
    fn attend(&mut self) -> Result<(), End> {
        while let Some(command) = self.intake.poll_command(self.now) {
            self.sender.handle_control(self.now, &command.encode()).map_err(malformed_command)?;
        }
        if self.now >= self.next_sample {
            self.sample();
        }
        if self.now >= self.viewer.expires {
            return Err(Denied::Expired.into());
        }
        if self.viewer.shared.drain.has_begun() { Err(End::draining()) } else { Ok(()) }
    }

    fn sample(&mut self) {
        self.next_sample = self.now + SAMPLE_INTERVAL;
        self.viewer.viewing.sample(self.now, self.sender.stats());
        self.viewer.shared.metrics.throttled.inc_by(self.intake.take_throttled());
    }

    async fn write_notices(&mut self) -> Result<(), End> {
        while let Some(bytes) = self.sender.poll_control() {
            self.connection.write_notices(&bytes).await?;
        }
        Ok(())
    }

    /// Hands the connection all that may go now, and tells when to come back.
    fn transmit(&mut self) -> Result<Instant, End> {
        let now = self.now;
        let unsupported = || End::Failed(ErrorKind::Protocol, "Weir needs a client that takes datagrams.".into());
        let max_datagram = self.connection.max_datagram().ok_or_else(unsupported)?;
        let (room, mut sent) = (self.connection.room(max_datagram), 0);
        if let Some(until) = self.viewer.permit.give_way(now, self.sender.is_idle(), self.sender.lead(now)) {
            self.sender.defer(until);
        }
        let due = loop {
            if let Some(turn) = self.viewer.permit.held_until(now) {
                break turn;
            }
            if sent == room {
                break now + FULL_QUEUE_RETRY;
            }
            if !self.sender.poll_transmit_into(now, max_datagram, &mut self.datagram) {
                break self.sender.poll_timeout().unwrap_or(Instant::MAX).max(now);
            }
            sent += 1;
            self.viewer.permit.count_sent(now, self.datagram.len() + WIRE_OVERHEAD);
            self.connection.send_datagram(&self.datagram)?;
        };
        let lead = self.sender.lead(now);
        self.link.set_window(self.sender.transport_window());
        let starved = self.sender.is_starved();
        self.viewer.permit.end_service(now, lead, starved, starved && self.viewer.health.is_waiting());
        self.viewer.health.failure().map_or(Ok(due), |(kind, message)| Err(End::Failed(kind, message)))
    }
}

fn malformed_command(cause: DecodeError) -> End {
    End::Failed(ErrorKind::Protocol, format!("A control message was malformed ({cause}). Reload the page."))
}
