//! A phase-lock loop (Cen 2.5.4, 3.5): a local clock whose speed is the filtered phase error.
//!
//! `error → delay → lowpass → gain → (1 + compensation · ∫) → ∫ → local phase`

use weir_feedback::{Block, Closed, Compose, Delay, Difference, Gain, Integrator, LowPass};

/// The loop's parameters.
#[derive(Clone, Copy, Debug)]
pub struct Pll {
    /// Steps from measuring the error to acting on it.
    pub delay: usize,
    /// The weight of each new error; 1 is no filter.
    pub lowpass: f64,
    /// The loop's gain.
    pub gain: f64,
    /// The gain of the integrator that removes the residual error; 0 is none.
    pub compensation: f64,
}

/// The loop at one step.
#[derive(Clone, Copy, Debug)]
pub struct PllStep {
    /// The reference clock's speed.
    pub reference: f64,
    /// The local clock's speed.
    pub local: f64,
    /// The reference's phase less the local one.
    pub error: f64,
}

impl Pll {
    /// The thesis's basic configuration: the error is the speed.
    pub const BASIC: Self = Self { delay: 0, lowpass: 1.0, gain: 1.0, compensation: 0.0 };

    /// Follows a reference clock that runs at each of `speeds` for a step.
    pub fn run(self, speeds: impl IntoIterator<Item = f64>) -> Vec<PllStep> {
        let compensator = Gain(1.0).fork(Integrator::new().then(Gain(self.compensation))).map(|(now, sum)| now + sum);
        let filter = Delay::new(self.delay).then(LowPass::new(self.lowpass)).then(Gain(self.gain)).then(compensator);
        let mut clock = Closed::new(filter.then(Integrator::new()));
        let (mut reference_phase, mut local_speed) = (Integrator::new(), Difference::new());
        let steps = speeds.into_iter().map(|reference| {
            let local = local_speed.step(clock.step(reference_phase.step(reference)));
            PllStep { reference, local, error: clock.error() }
        });
        steps.collect()
    }

    /// The largest error in `steps` steps behind a reference of speed 1. The loop is linear, so an input guard can
    /// tell from this and the speed alone whether a limit on the error will be broken.
    pub fn peak_error(self, steps: usize) -> f64 {
        self.run(vec![1.0; steps]).iter().map(|step| step.error.abs()).fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn errors(pll: Pll, speeds: impl IntoIterator<Item = f64>) -> Vec<f64> {
        pll.run(speeds).iter().map(|step| step.error).collect()
    }

    fn speed_change() -> impl Iterator<Item = f64> {
        (0..600).map(|step| if step < 10 { 1.0 } else { 2.0 })
    }

    #[test]
    fn the_basic_error_is_the_speed_and_compensation_makes_it_the_change_of_speed() {
        assert_eq!(errors(Pll::BASIC, [1.0, 1.0, 3.0, 2.0]), [1.0, 1.0, 3.0, 2.0]);
        assert_eq!(errors(Pll { compensation: 1.0, ..Pll::BASIC }, [1.0, 1.0, 3.0, 2.0]), [1.0, 0.0, 2.0, -1.0]);
    }

    #[test]
    fn a_strong_lowpass_overshoots_to_10_206() {
        let pll = Pll { lowpass: 0.01, ..Pll::BASIC };
        assert!((pll.peak_error(5000) - 10.206).abs() < 5e-4);
    }

    #[test]
    fn a_delay_of_one_oscillates_for_ever() {
        let errors = errors(Pll { delay: 1, ..Pll::BASIC }, speed_change());
        assert_eq!(errors[24..30], errors[594..600]);
        assert!(errors[594..].iter().any(|error| (error - 2.0).abs() >= 1.0));
    }

    #[test]
    fn a_delay_of_two_diverges() {
        let pll = Pll { delay: 2, ..Pll::BASIC };
        assert!(pll.peak_error(200) > 1e4 * pll.peak_error(100));
    }

    #[test]
    fn a_low_gain_makes_a_long_delay_stable() {
        let pll = Pll { delay: 13, lowpass: 0.5, gain: 0.1, compensation: 0.01 };
        assert!(errors(pll, vec![1.0; 20_000])[19_900..].iter().all(|error| error.abs() < 1e-3));
    }
}
