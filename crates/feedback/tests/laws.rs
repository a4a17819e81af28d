//! Each block against its difference equation, on samples small enough to check by hand.

use weir_feedback::*;

fn outputs<In, B: Block<In>, const N: usize>(mut block: B, inputs: [In; N]) -> [B::Out; N] {
    inputs.map(|input| block.step(input))
}

#[test]
fn filters() {
    let inputs = [4.0, 8.0, 2.0];
    assert_eq!(outputs(Difference::new(), inputs), [4.0, 4.0, -6.0]);
    assert_eq!(outputs(Integrator::new(), inputs), [4.0, 12.0, 14.0]);
    assert_eq!(outputs(LowPass::new(0.5), inputs), [2.0, 5.0, 3.5]);
    assert_eq!(outputs(LowPass::seeded(0.5), inputs), [4.0, 6.0, 4.0]);
    assert_eq!(outputs(Delay::new(2), inputs), [0.0, 0.0, 4.0]);
    assert_eq!(outputs(MovingAverage::new(2), inputs), [4.0, 6.0, 5.0]);
    assert_eq!(outputs(MeanDeviation::seeded(0.5, 0.5), inputs), [(4.0, 0.0), (6.0, 1.0), (4.0, 1.5)]);
}

#[test]
fn regulators() {
    let inputs = [-2.5, 0.0, 4.0];
    assert_eq!(outputs(Abs, inputs), [2.5, 0.0, 4.0]);
    assert_eq!(outputs(Invert, inputs), [-0.4, f64::INFINITY, 0.25]);
    assert_eq!(outputs(Bias(1.0), inputs), [-1.5, 1.0, 5.0]);
    assert_eq!(outputs(Limit(2.0), inputs), [-2.0, 0.0, 2.0]);
    assert_eq!(outputs(Clamp { low: 1.0, high: 3.0 }, [f64::NAN, 2.0, 4.0]), [1.0, 2.0, 3.0]);
    assert_eq!(outputs(Quantize(3.0), inputs), [-3.0, 0.0, 3.0]);
    assert_eq!(outputs(Quantize(0.0), inputs), inputs);
    assert_eq!(outputs(DeadZone(3.0), inputs), [0.0, 0.0, 1.0]);
    assert_eq!(outputs(Asymmetric { negative: 2.0, positive: 8.0 }, inputs), [-5.0, 0.0, 32.0]);
    assert_eq!(outputs(Slew::new(1.0, 2.0), [0.0, 9.0, -9.0]), [0.0, 2.0, 1.0]);
}

#[test]
fn pid_sums_its_three_terms() {
    assert_eq!(outputs(Pid::new(Gains { p: 100.0, i: 10.0, d: 1.0 }), [1.0, 3.0]), [111.0, 342.0]);
}

#[test]
fn pid_leaves_its_limit_as_soon_as_the_error_turns() {
    let mut pid = Pid::new(Gains { i: 1.0, ..Gains::default() }).within(0.0, 10.0);
    assert_eq!(pid.run([3.0; 100]).last(), Some(10.0));
    assert!((pid.step(-1.0) - 9.0).abs() < 1e-9);
    pid.hold(4.0);
    assert_eq!(pid.step(0.0), 4.0);
}

#[test]
fn guards() {
    assert_eq!(outputs(Hysteresis::new(1.0, 3.0), [2.0, 4.0, 2.0, 0.0]), [false, true, true, false]);
    assert_eq!(outputs(Band { low: 1.0, high: 3.0 }, [1.0, 2.0, 3.0]), [Some(Side::Low), None, Some(Side::High)]);
    let (latched, low, high) = (LatchedBand::new(Band { low: 1.0, high: 3.0 }, 2.0), Some(Side::Low), Some(Side::High));
    assert_eq!(outputs(latched, [1.5, 1.0, 1.9, 2.0, 3.0, 2.1, 0.0]), [None, low, low, None, high, high, low]);
    let broken_once = [(0.0, true), (1.0, false), (2.0, true), (3.0, true), (4.0, true)];
    assert_eq!(outputs(Sustained::new(2.0), broken_once), [false, false, false, false, true]);
    let fed_once = [(5.0, false), (6.0, true), (7.0, false), (8.0, false)];
    assert_eq!(outputs(Watchdog::new(2.0), fed_once), [false, false, false, true]);
}

#[test]
fn timed_blocks() {
    assert_eq!(outputs(TimeGate::new(1.0), [(5.0, 1.0), (6.0, 2.0)]), [None, Some(2.0)]);
    assert_eq!(outputs(WindowedRate::new(2.0), [(0.0, 9.0), (1.0, 4.0), (2.0, 2.0)]), [None, None, Some(3.0)]);
    let [_, after_one_constant] = outputs(TimedLowPass::new(2.0), [(0.0, 0.0), (2.0, 1.0)]);
    assert!((after_one_constant - 0.632).abs() < 1e-3);
}

#[test]
fn connectors() {
    let inputs = [[None, Some(2.0), Some(1.0), Some(3.0)], [None; 4]];
    assert_eq!(outputs(Mux::First, inputs), [Some(2.0), None]);
    assert_eq!(outputs(Mux::Least, inputs), [Some(1.0), None]);
    assert_eq!(outputs(Mux::Greatest, inputs), [Some(3.0), None]);
    assert_eq!(outputs(Gain(2.0).beside(Integrator::new()), [(1.0, 5.0); 2]), [(2.0, 5.0), (2.0, 10.0)]);
}

#[test]
fn sources() {
    assert_eq!(outputs(Wave::constant(), [(); 2]), [1.0, 1.0]);
    assert_eq!(outputs(Wave::step_after(2.0), [(); 3]), [0.0, 0.0, 1.0]);
    assert_eq!(outputs(Wave::triangle(4.0), [(); 5]), [-1.0, 0.0, 1.0, 0.0, -1.0]);
    assert_eq!(outputs(Wave::sine(4.0).map(f64::round), [(); 4]), [0.0, 1.0, 0.0, -1.0]);
    assert_eq!(outputs(Replay::from_iter([7.0]), [(); 2]), [Some(7.0), None]);
}

#[test]
fn noise_has_its_mean_and_variance_and_rewinds() {
    for (mut noise, mean, variance) in [(Noise::uniform(1), 0.5, 1.0 / 12.0), (Noise::normal(1), 0.0, 1.0)] {
        let samples: Vec<f64> = noise.run([(); 50_000]).collect();
        let moment = |power| samples.iter().map(|sample| (sample - mean).powi(power)).sum::<f64>() / 50_000.0;
        assert!(moment(1).abs() < 0.02 && (moment(2) / variance - 1.0).abs() < 0.03);
        noise.reset();
        assert_eq!(noise.step(()), samples[0]);
    }
}

#[test]
fn a_phase_lock_loop_rings_with_one_step_of_delay_and_diverges_with_two() {
    let late_swing = |delay| {
        let mut clock = Wave::ramp().then(Closed::new(Delay::new(delay).then(Integrator::new())));
        let errors = (0..200).map(|_| {
            clock.step(());
            (clock.second.error() - 1.0).abs()
        });
        errors.skip(190).fold(0.0, f64::max)
    };
    assert_eq!(late_swing(0), 0.0);
    assert_eq!(late_swing(1), 1.0);
    assert!(late_swing(2) > 1e6);
}
