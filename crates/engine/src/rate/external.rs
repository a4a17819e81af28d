//! Follows the window of a controller that runs inside the transport, and paces at `5/4 · window / RTT` as QUIC does
//! (RFC 9002, 7.7). A [`DeliveryLimit`] may lower both.

use weir_wire::{Bitrate, Instant, RateState, Span};

use super::delivery_limit::DeliveryLimit;
use super::{PACKET, RateController, Signal};

const PACING_GAIN: f64 = 1.25;
const MIN_WINDOW: usize = 2 * PACKET;
/// What is assumed until the transport has reported.
const INITIAL_WINDOW: usize = 10 * PACKET;
const ASSUMED_RTT: Span = Span::millis(100);

pub(super) struct External {
    window: usize,
    rtt: Span,
    state: RateState,
    limit: Option<DeliveryLimit>,
}

impl External {
    pub fn new(limit: Option<DeliveryLimit>) -> Self {
        Self { window: INITIAL_WINDOW, rtt: ASSUMED_RTT, state: RateState::SlowStart, limit }
    }
}

impl RateController for External {
    fn handle(&mut self, now: Instant, signal: &Signal) {
        match *signal {
            Signal::Ack(ack) => {
                self.rtt = ack.smoothed_rtt;
                self.limit.iter_mut().for_each(|limit| limit.on_ack(now, &ack));
            }
            Signal::Loss { bytes, .. } => self.limit.iter_mut().for_each(|limit| limit.on_loss(bytes)),
            Signal::Window(window) => {
                if window < self.window {
                    self.state = RateState::Congested;
                } else if self.state == RateState::Congested {
                    self.state = RateState::Steady;
                }
                self.window = window.max(MIN_WINDOW);
            }
            // The transport keeps its window through a silence, but the Sender writes off what was in flight.
            Signal::Timeout => (self.window, self.state) = (MIN_WINDOW, RateState::Congested),
            Signal::NewPath => *self = Self::new(self.limit.as_ref().map(|_| DeliveryLimit::new())),
            _ => {}
        }
    }

    fn window(&self) -> usize {
        self.limit.as_ref().and_then(DeliveryLimit::window).map_or(self.window, |most| most.min(self.window))
    }

    fn pace(&self) -> Bitrate {
        let pace = Bitrate::of(self.window(), self.rtt) * PACING_GAIN;
        self.limit.as_ref().and_then(|limit| limit.pace(self.rtt)).map_or(pace, |most| most.min(pace))
    }

    fn capacity(&self) -> Option<Bitrate> {
        None
    }

    fn state(&self) -> RateState {
        self.state
    }
}
