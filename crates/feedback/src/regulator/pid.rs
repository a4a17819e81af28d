//! `y(k) = p·e(k) + i·Σe + d·(e(k) − e(k − 1))`, kept within a range.

use crate::{Block, Clamp, Difference, Inspect, Integrator, Panel};

/// The weights of a [`Pid`]'s three terms, per step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Gains {
    /// Of the error.
    pub p: f64,
    /// Of the sum of errors.
    pub i: f64,
    /// Of the change in error.
    pub d: f64,
}

/// A proportional, integral and derivative regulator. It takes the error.
///
/// ```
/// use weir_feedback::{Closed, Compose, Gains, LowPass, Pid};
///
/// let heater = Pid::new(Gains { p: 2.0, i: 0.3, d: 0.0 }).within(0.0, 30.0);
/// let mut room = Closed::new(heater.then(LowPass::new(0.1)));
/// let degrees = room.run([21.0; 200]).last().unwrap();
/// assert!((degrees - 21.0).abs() < 1e-3);
/// ```
#[derive(Clone, Debug)]
pub struct Pid {
    /// The weights. A change of `i` weighs the whole sum anew.
    pub gains: Gains,
    /// The range of the output. The sum stops growing where it would push the output beyond it.
    pub range: Clamp,
    /// The sum of errors.
    pub sum: Integrator,
    change: Difference,
}

impl Pid {
    /// At rest, with no limit on the output.
    pub const fn new(gains: Gains) -> Self {
        let range = Clamp { low: f64::NEG_INFINITY, high: f64::INFINITY };
        Self { gains, range, sum: Integrator::new(), change: Difference::new() }
    }

    /// Limits the output.
    pub const fn within(mut self, low: f64, high: f64) -> Self {
        self.range = Clamp { low, high };
        self
    }

    /// Sets the sum so that no error gives `output`: a takeover without a jump. It needs an integral gain.
    pub fn hold(&mut self, output: f64) {
        self.change.reset();
        if self.gains.i != 0.0 {
            self.sum.set_value(output / self.gains.i);
        }
    }
}

impl Block for Pid {
    type Out = f64;

    #[inline]
    fn step(&mut self, error: f64) -> f64 {
        let Gains { p, i, d } = self.gains;
        let wanted = p * error + i * self.sum.step(error) + d * self.change.step(error);
        let output = self.range.step(wanted);
        let (excess, push) = (wanted - output, i * error);
        if excess * push > 0.0 {
            self.sum.step(-error * (excess / push).min(1.0));
        }
        output
    }

    fn reset(&mut self) {
        self.sum.reset();
        self.change.reset();
    }
}

impl Inspect for Pid {
    fn expose(&mut self, panel: &mut Panel) {
        panel.parameter("p", &mut self.gains.p);
        panel.parameter("i", &mut self.gains.i);
        panel.parameter("d", &mut self.gains.d);
        self.range.expose(panel);
        panel.part("sum", &mut self.sum);
        self.change.expose(panel);
    }
}
