//! When a player reconnects, by which transport, and to which origin; and when it rebuilds its decoders.

mod backoff;
mod decoder;
mod liveness;
mod messages;

use weir_wire::{ErrorKind, Instant, Span};

use backoff::Backoff;
pub use decoder::{DecoderHealth, DecoderRecovery};
use liveness::{Alarm, Liveness};
pub use messages::{DialMode, Failure, Output, TitleStatus, Transport};

/// How often to dial while a live feed is offline.
const OFFLINE_POLL: Span = Span::millis(500);
/// The origin is dead if it does not answer within the time that a peer took, plus this.
const PROBE_GRACE: Span = Span::millis(400);
/// This many failed dials to an origin that answers over HTTP mean that the network blocks both transports. One is not
/// enough, since it may have met an origin that was just starting.
const MAX_BLOCKED_DIALS: u8 = 2;

/// Keeps a player connected: to its origin or, if that is dead or draining, to a peer.
///
/// It has no socket, clock or thread. It is created while the shell's first dial is under way, and from then on the
/// shell does what each [`Output`] says.
///
/// 1. Report what happens with the `handle_*` methods. Each dial ends in [`Self::handle_connected`] or
///    [`Self::handle_closed`], and each connection in [`Self::handle_closed`].
/// 2. After every call, drain [`Self::poll_output`]. One call adds at most three outputs.
/// 3. Call [`Self::handle_timeout`] at the time that [`Self::poll_timeout`] gives. An early call does no harm.
///
/// ```
/// use weir_engine::reconnect::{Output, Reconnector, TitleStatus};
/// use weir_wire::Instant;
///
/// let now = Instant::ZERO;
/// let mut reconnector = Reconnector::new(now, 1);
/// reconnector.handle_closed(now); // The first dial failed.
/// assert_eq!(reconnector.poll_output(), Some(Output::FindPeer { refresh: false }));
/// reconnector.handle_peer(now, false);
/// assert_eq!(reconnector.poll_output(), Some(Output::FetchTitle));
/// reconnector.handle_title(now, TitleStatus::Unreachable);
///
/// let retry_at = reconnector.poll_timeout().unwrap();
/// reconnector.handle_timeout(retry_at);
/// assert!(matches!(reconnector.poll_output(), Some(Output::Dial { .. })));
/// ```
#[derive(Debug)]
pub struct Reconnector {
    state: State,
    probe: Probe,
    /// What the latest dial connected by, unless it failed or is under way.
    transport: Option<Transport>,
    liveness: Liveness,
    /// Why the latest connection was closed on purpose.
    close_reason: Option<CloseReason>,
    backoff: Backoff,
    /// The next dial's mode, if the latest connection showed that the usual race is not the best.
    next_mode: Option<DialMode>,
    webtransport_broken: bool,
    /// Whether the next dial may use the port and certificate hashes that the shell already has.
    contact_is_fresh: bool,
    /// Whether any earlier connection was established.
    was_established: bool,
    blocked_dials: u8,
    title_is_live: bool,
    outputs: Vec<Output>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Dialing,
    Open,
    Closing,
    /// The connection has closed, and a [`Probe`] is finding out where to dial.
    Probing,
    FetchingTitle,
    Waiting {
        until: Instant,
    },
    Failed,
}

/// The test of whether to fail over. A peer is asked first: unless one answers, the fault may be in the viewer's network.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Probe {
    Idle,
    AskingPeers { since: Instant },
    AskingOrigin,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum CloseReason {
    Redial,
    Offline,
    Draining,
}

impl Reconnector {
    /// Starts with the first dial under way. `seed` sets the jitter of the retries, so each player needs its own.
    pub fn new(now: Instant, seed: u32) -> Self {
        Self {
            state: State::Dialing,
            probe: Probe::Idle,
            transport: None,
            liveness: Liveness::new(now),
            close_reason: None,
            backoff: Backoff::new(now, seed),
            next_mode: None,
            webtransport_broken: false,
            contact_is_fresh: false,
            was_established: false,
            blocked_dials: 0,
            title_is_live: false,
            outputs: Vec::new(),
        }
    }

    /// The dial gave a connection.
    pub fn handle_connected(&mut self, now: Instant, transport: Transport) {
        if self.state != State::Dialing {
            return;
        }
        (self.state, self.transport, self.liveness) = (State::Open, Some(transport), Liveness::new(now));
        if self.close_reason.is_some() {
            self.close();
        }
    }

    /// The dial failed, or its connection has closed.
    pub fn handle_closed(&mut self, now: Instant) {
        if !matches!(self.state, State::Dialing | State::Open | State::Closing) {
            return;
        }
        self.probe = Probe::Idle;
        if self.liveness.is_established() {
            self.was_established = true;
            self.backoff.reset(now);
        }
        match self.close_reason {
            Some(CloseReason::Redial) => self.dial(),
            Some(CloseReason::Offline) => self.await_feed(now),
            _ if self.next_mode.is_some() => self.dial(),
            reason => {
                self.state = State::Probing;
                self.find_peer(now, reason == Some(CloseReason::Draining));
            }
        }
    }

    /// WebTransport connected after the WebSocket had won their race. The shell closes both.
    pub fn handle_late_webtransport(&mut self) {
        self.next_mode = Some(DialMode::AwaitWebTransport);
    }

    /// A datagram arrived.
    pub fn handle_datagram(&mut self, now: Instant) {
        if self.state == State::Open {
            self.probe = Probe::Idle;
        }
        if self.liveness.handle_datagram(now) {
            self.output(Output::Established);
        }
    }

    /// Bytes arrived on the control stream. Call this before reporting what they say.
    pub fn handle_control(&mut self, now: Instant) {
        if self.liveness.handle_control(now) {
            self.output(Output::Established);
        }
    }

    /// The origin described the title.
    pub fn handle_opened(&mut self, now: Instant, live: bool) {
        self.title_is_live = live;
        self.liveness.handle_opened(now);
    }

    /// The origin is full, and has put this viewer in its queue.
    pub fn handle_queued(&mut self) {
        self.liveness.handle_queued();
    }

    /// The playhead is moving. The time that it may take to get a connection counts from when that ends.
    pub fn handle_playing(&mut self, now: Instant) {
        self.backoff.postpone(now);
    }

    /// The origin has been asked to send in spells this far apart: see [`Receiver::spell`](crate::Receiver::spell).
    pub fn set_spell(&mut self, now: Instant, spell: Span) {
        self.liveness.set_spell(now, spell);
    }

    /// The playhead reached the end. A live feed may be published again, which takes a new session.
    pub fn handle_ended(&mut self) {
        if self.title_is_live {
            self.redial();
        }
    }

    /// The session ended with an error. Returns whether that is fatal; if so, nothing more is dialled.
    #[must_use]
    pub fn handle_error(&mut self, kind: ErrorKind) -> bool {
        match kind {
            ErrorKind::Offline => self.close_for(CloseReason::Offline),
            ErrorKind::Draining => self.close_for(CloseReason::Draining),
            // Safari may open a control stream that works in one direction only.
            ErrorKind::Protocol if self.transport == Some(Transport::WebTransport) => {
                self.webtransport_broken = true;
                self.redial();
            }
            _ => (self.state, self.probe) = (State::Failed, Probe::Idle),
        }
        self.state == State::Failed
    }

    /// Replaces the connection with a new one, as for another audio track.
    pub fn redial(&mut self) {
        self.close_for(CloseReason::Redial);
    }

    /// The answer to [`Output::FindPeer`].
    pub fn handle_peer(&mut self, now: Instant, found: bool) {
        let Probe::AskingPeers { since } = self.probe else { return };
        if found && self.close_reason != Some(CloseReason::Draining) {
            self.probe = Probe::AskingOrigin;
            self.output(Output::ProbeOrigin { timeout: now - since + PROBE_GRACE });
        } else {
            self.finish_probe(now, found);
        }
    }

    /// The answer to [`Output::ProbeOrigin`].
    pub fn handle_origin(&mut self, now: Instant, answered: bool) {
        if self.probe == Probe::AskingOrigin {
            self.finish_probe(now, !answered);
        }
    }

    /// The answer to [`Output::FetchTitle`].
    pub fn handle_title(&mut self, now: Instant, status: TitleStatus) {
        if self.state != State::FetchingTitle {
            return;
        }
        let connected = self.transport.is_some();
        let blocked = !connected && !self.was_established && status != TitleStatus::Unreachable;
        self.blocked_dials += u8::from(blocked);
        let may_yet_play = blocked || (connected && status == TitleStatus::Preparing);
        match status {
            TitleStatus::Refused => self.fail(Failure::Refused),
            _ if self.blocked_dials == MAX_BLOCKED_DIALS => self.fail(Failure::Blocked),
            TitleStatus::Offline if connected => self.await_feed(now),
            _ if may_yet_play || !self.backoff.has_expired(now) => self.back_off(now),
            _ if self.was_established => self.fail(Failure::Lost),
            _ => self.fail(Failure::Unreachable),
        }
    }

    /// Does whatever is due.
    pub fn handle_timeout(&mut self, now: Instant) {
        match self.state {
            State::Waiting { until } if now >= until => self.dial(),
            State::Open => match self.liveness.poll_alarm(now) {
                Some(Alarm::Stalled) if self.transport == Some(Transport::WebTransport) => {
                    self.next_mode = Some(DialMode::WebTransportStalled);
                    self.close();
                }
                Some(Alarm::Silent) => self.close(),
                // A connection outlasts an outage of the network, so a short silence alone is no reason to leave it.
                Some(Alarm::Suspect) => self.find_peer(now, false),
                Some(Alarm::Stalled) | None => (),
            },
            _ => (),
        }
    }

    /// When to call [`Self::handle_timeout`] next. There is no such time while only the shell's answer is awaited.
    pub fn poll_timeout(&self) -> Option<Instant> {
        match self.state {
            State::Waiting { until } => Some(until),
            State::Open => self.liveness.next_alarm(),
            _ => None,
        }
    }

    /// The next thing for the shell to do.
    pub fn poll_output(&mut self) -> Option<Output> {
        (!self.outputs.is_empty()).then(|| self.outputs.remove(0))
    }

    fn dial(&mut self) {
        let usual = self.next_mode.take().unwrap_or(DialMode::Race);
        let mode = if self.webtransport_broken { DialMode::WebTransportBroken } else { usual };
        let reuse_contact = std::mem::take(&mut self.contact_is_fresh);
        (self.state, self.transport, self.close_reason) = (State::Dialing, None, None);
        self.liveness = Liveness::new(Instant::ZERO);
        self.output(Output::Dial { mode, reuse_contact });
    }

    /// A dial that is under way is closed as soon as it connects.
    fn close_for(&mut self, reason: CloseReason) {
        if matches!(self.state, State::Dialing | State::Open | State::Closing) {
            self.close_reason = Some(reason);
        }
        if self.state == State::Open {
            self.close();
        }
    }

    fn close(&mut self) {
        (self.state, self.probe) = (State::Closing, Probe::Idle);
        self.output(Output::Close);
    }

    fn find_peer(&mut self, now: Instant, refresh: bool) {
        self.probe = Probe::AskingPeers { since: now };
        self.output(Output::FindPeer { refresh });
    }

    fn finish_probe(&mut self, now: Instant, fail_over: bool) {
        self.probe = Probe::Idle;
        if fail_over {
            self.contact_is_fresh = true;
            self.output(Output::SwitchToPeer);
        }
        match self.state {
            State::Open if fail_over => self.redial(),
            State::Open => self.liveness.suspect_again(now),
            // An origin that closes before the wasm has loaded takes its reason with it, so ask for that over HTTP.
            _ if !self.liveness.is_established() => {
                self.state = State::FetchingTitle;
                self.output(Output::FetchTitle);
            }
            _ if fail_over => self.dial(),
            _ => self.back_off(now),
        }
    }

    fn back_off(&mut self, now: Instant) {
        self.state = State::Waiting { until: now + self.backoff.next_delay() };
        if self.was_established {
            self.output(Output::Reconnecting);
        }
    }

    /// The origin has just answered, so there is no limit to this wait.
    fn await_feed(&mut self, now: Instant) {
        self.state = State::Waiting { until: now + OFFLINE_POLL };
        self.contact_is_fresh = true;
        self.backoff.reset(now);
        self.output(Output::Offline);
    }

    fn fail(&mut self, failure: Failure) {
        self.output(Output::Failed(failure));
        self.state = State::Failed;
    }

    fn output(&mut self, output: Output) {
        if self.state != State::Failed {
            self.outputs.push(output);
        }
    }
}
