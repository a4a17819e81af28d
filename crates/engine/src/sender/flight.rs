//! What is in flight, and for how long: round trips, the retransmission timer, and the rate of delivery.
//!
//! The timeout is `5/4 · (RTT + 4 · deviation)`, doubled each time that it passes (Cen 5.4.1).

use std::collections::VecDeque;
use std::ops::Range;

use weir_feedback::{Block, MeanDeviation, WindowedMin, WindowedRate};
use weir_wire::{Bitrate, Instant, Profile, Span};

use crate::rate::Ack;

/// What QUIC adds to a datagram.
pub(super) const PACKET_OVERHEAD: usize = 30;
/// So few bytes in flight are the transport's own.
const TRANSPORT_OWN_BYTES: usize = 200;
const ASSUMED_RTT: Span = Span::millis(100);
/// Browsers hold an acknowledgement back for up to 25 ms.
const ACK_DELAY: Span = Span::millis(30);
/// The default timeout's margin over the round trip, for a busy browser.
const DEFAULT_MARGIN: Span = Span::millis(200);
/// The default keeps trying this often, so that it notices the end of an outage soon.
const DEFAULT_LONGEST_BACK_OFF: Span = Span::millis(800);
const PAPER_LONGEST_BACK_OFF: Span = Span::millis(8000);
/// The delivery rate is measured over a round trip, but no less than this.
const MIN_RATE_SPAN: Span = Span::millis(50);
/// The most past spells of backlog that are remembered.
const MAX_BACKLOGS: usize = 8;

pub(super) struct InFlight {
    profile: Profile,
    bytes: usize,
    /// The part of `bytes` that timeouts gave up on. The transport counts it until its next acknowledgement.
    written_off: usize,
    last_sent: Instant,
    timer_start: Instant,
    timeouts: u8,
    handshake_rtt: Span,
    rtt: MeanDeviation,
    least_rtt: WindowedMin,
    delivered: WindowedRate,
    /// When the Sender had more to send than the link took. The newest may be open-ended.
    backlogs: VecDeque<Range<Instant>>,
}

impl InFlight {
    pub fn new(now: Instant, profile: Profile) -> Self {
        let mut delivered = WindowedRate::new(MIN_RATE_SPAN.as_secs());
        delivered.step((now.as_secs(), 0.0));
        Self {
            profile,
            bytes: 0,
            written_off: 0,
            last_sent: now,
            timer_start: now,
            timeouts: 0,
            handshake_rtt: ASSUMED_RTT,
            rtt: MeanDeviation::seeded(1.0 / 8.0, 1.0 / 4.0),
            least_rtt: WindowedMin::new(30.0),
            delivered,
            backlogs: VecDeque::new(),
        }
    }

    pub fn set_handshake_rtt(&mut self, rtt: Span) {
        self.handshake_rtt = rtt;
    }

    pub fn rtt(&self) -> Span {
        self.rtt.mean().map_or(self.handshake_rtt, Span::secs)
    }

    pub fn least_rtt(&self) -> Span {
        self.least_rtt.value().map_or(self.handshake_rtt, Span::secs)
    }

    /// What counts against the window.
    pub fn outstanding(&self) -> usize {
        self.bytes.saturating_sub(self.written_off)
    }

    pub fn written_off(&self) -> usize {
        self.written_off
    }

    pub fn has_timed_out(&self) -> bool {
        self.timeouts > 0
    }

    pub fn on_sent(&mut self, now: Instant, bytes: usize) {
        if self.outstanding() == 0 {
            self.timer_start = now;
        }
        self.bytes += bytes;
        self.last_sent = now;
    }

    /// Notes whether the Sender has more to send.
    pub fn set_backlogged(&mut self, now: Instant, backlogged: bool) {
        match self.backlogs.back_mut().filter(|backlog| backlog.end == Instant::MAX) {
            Some(open) if !backlogged => {
                open.end = now;
                if now - open.start < MIN_RATE_SPAN {
                    self.backlogs.pop_back();
                }
            }
            None if backlogged => {
                if self.backlogs.len() == MAX_BACKLOGS {
                    self.backlogs.pop_front();
                }
                self.backlogs.push_back(now..Instant::MAX);
            }
            _ => {}
        }
    }

    pub fn on_ack(&mut self, now: Instant, sent: Instant, bytes: usize, in_flight: usize) -> Ack {
        let all_answered = sent >= self.last_sent && in_flight < TRANSPORT_OWN_BYTES;
        self.bytes = if all_answered { 0 } else { in_flight };
        (self.written_off, self.timeouts, self.timer_start) = (0, 0, now);
        let rtt = (now - sent).max(Span::micros(1));
        self.rtt.step(rtt.as_secs());
        let queue = rtt - Span::secs(self.least_rtt.step((now.as_secs(), rtt.as_secs())));
        let span = self.rtt().max(MIN_RATE_SPAN);
        self.delivered.set_span(span.as_secs());
        let rate = self.delivered.step((now.as_secs(), bytes as f64)).map(Bitrate::bytes_per_sec);
        // Either the Sender or the link's queue was never empty while the rate was measured.
        let link_limited = self.backlogs.iter().any(|backlog| (backlog.start + span..backlog.end).contains(&sent))
            || (queue > span * 0.75 && queue > DEFAULT_MARGIN);
        Ack { sent, rtt, smoothed_rtt: self.rtt(), bytes, in_flight: self.bytes, rate, app_limited: !link_limited }
    }

    pub fn on_loss(&mut self, bytes: usize) {
        self.bytes = self.bytes.saturating_sub(bytes);
        self.written_off = self.written_off.saturating_sub(bytes);
    }

    /// When the retransmission timer fires, if it runs.
    pub fn deadline(&self) -> Option<Instant> {
        let published = (self.rtt() + Span::secs(4.0 * self.rtt.deviation())) * 1.25;
        let (margin, longest) = match self.profile {
            Profile::Default => (DEFAULT_MARGIN, DEFAULT_LONGEST_BACK_OFF),
            Profile::Paper => (ACK_DELAY, PAPER_LONGEST_BACK_OFF),
        };
        let first = match self.rtt.mean() {
            Some(_) => published.max(self.rtt() + margin),
            None => self.handshake_rtt * 3.0 + DEFAULT_MARGIN,
        };
        let timeout = (first * 2f64.powi(self.timeouts.into())).min(longest.max(first));
        (self.outstanding() > 0).then(|| self.timer_start + timeout)
    }

    pub fn write_off(&mut self) {
        self.written_off = self.bytes;
    }

    pub fn back_off(&mut self) {
        self.timeouts = self.timeouts.saturating_add(1);
    }
}
