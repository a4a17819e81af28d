//! Flow control over an ideal pipeline (Cen 3.6): send a little more than arrives.
//!
//! `y(k) = min(u(k − delay), B)` and `u(k + 1) = lowpass(y(k)) + increment`

use weir_feedback::{Bias, Block, Compose, Delay, Limit, LowPass};

/// The loop's parameters.
#[derive(Clone, Copy, Debug)]
pub struct FlowControl {
    /// The pipeline's latency in steps.
    pub delay: usize,
    /// The weight of each new sample of the output; 1 is no filter.
    pub lowpass: f64,
    /// How much more than arrives is sent.
    pub increment: f64,
}

/// The loop at one step, in any one unit of rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FlowStep {
    /// The most that the pipeline carries.
    pub bandwidth: f64,
    /// What enters it.
    pub sent: f64,
    /// What leaves it.
    pub received: f64,
    /// What it drops.
    pub dropped: f64,
}

impl FlowControl {
    /// The thesis's basic configuration.
    pub const BASIC: Self = Self { delay: 0, lowpass: 1.0, increment: 1.0 };

    /// Starts from a rate of zero, over a pipeline that has each of `bandwidths` for a step.
    pub fn run(self, bandwidths: impl IntoIterator<Item = f64>) -> Vec<FlowStep> {
        let mut latency = Delay::new(self.delay);
        let mut policy = LowPass::new(self.lowpass).then(Bias(self.increment));
        let mut next = 0.0;
        let steps = bandwidths.into_iter().map(|bandwidth| {
            let (sent, arriving) = (next, latency.step(next));
            let received = Limit(bandwidth).step(arriving);
            next = policy.step(received);
            FlowStep { bandwidth, sent, received, dropped: arriving - received }
        });
        steps.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps_to_fill(control: FlowControl) -> Option<usize> {
        control.run([30.0; 2000]).iter().position(|step| step.received == 30.0)
    }

    #[test]
    fn it_climbs_by_the_increment_and_settles_that_far_above_the_bandwidth() {
        let steps = FlowControl::BASIC.run([30.0; 100]);
        assert_eq!(steps[12].received, 12.0);
        assert_eq!(steps[99], FlowStep { bandwidth: 30.0, sent: 31.0, received: 30.0, dropped: 1.0 });
    }

    #[test]
    fn latency_and_filtering_slow_it_down() {
        assert_eq!(steps_to_fill(FlowControl::BASIC), Some(30));
        assert_eq!(steps_to_fill(FlowControl { delay: 8, ..FlowControl::BASIC }), Some(30 * 9));
        assert!(steps_to_fill(FlowControl { lowpass: 0.2, ..FlowControl::BASIC }) > Some(120));
    }

    #[test]
    fn a_fall_in_bandwidth_drops_packets_for_one_trip_round_the_loop() {
        let bandwidths = (0..600).map(|step| if step < 500 { 40.0 } else { 30.0 });
        let steps = FlowControl { delay: 8, ..FlowControl::BASIC }.run(bandwidths);
        assert_eq!(steps.iter().filter(|step| step.dropped > 1.0).count(), 9);
    }
}
