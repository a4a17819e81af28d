//! Follows the window of a controller that runs inside the transport, and paces at `5/4 · window / RTT` as QUIC does.

use weir_wire::{Bitrate, Instant, RateState, Span};

use super::{PACKET, RateController, Signal};

const PACING_GAIN: f64 = 1.25;
const MIN_WINDOW: usize = 2 * PACKET;

pub(super) struct External {
    window: usize,
    rtt: Span,
    state: RateState,
}

impl Default for External {
    fn default() -> Self {
        Self { window: 10 * PACKET, rtt: Span::millis(100), state: RateState::SlowStart }
    }
}

impl RateController for External {
    fn handle(&mut self, _: Instant, signal: &Signal) {
        match *signal {
            Signal::Ack(ack) => self.rtt = ack.smoothed_rtt,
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
            Signal::NewPath => *self = Self::default(),
            _ => {}
        }
    }

    fn window(&self) -> usize {
        self.window
    }

    fn pace(&self) -> Bitrate {
        Bitrate::of(self.window, self.rtt) * PACING_GAIN
    }

    fn capacity(&self) -> Option<Bitrate> {
        None
    }

    fn state(&self) -> RateState {
        self.state
    }
}
