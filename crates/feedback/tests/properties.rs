//! What holds for any signal, on seeded random ones.

use weir_feedback::*;

type AnyBlock = Box<dyn Component<Out = f64>>;

/// Each case is a length from 1 to 16, and 300 samples with many ties.
fn cases() -> impl Iterator<Item = (usize, Vec<f64>)> {
    (0..64).map(|seed| {
        (seed as usize % 16 + 1, Noise::normal(seed).then(Gain(20.0)).then(Quantize(1.0)).run([(); 300]).collect())
    })
}

/// Blocks whose ports hold all that they remember.
fn transparent() -> Vec<AnyBlock> {
    vec![
        Box::new(LowPass::new(0.1).then(LowPass::seeded(0.3))),
        Box::new(Difference::new().then(Slew::new(3.0, 5.0))),
        Box::new(Maximum::new().fork(Minimum::new()).map(|(high, low)| high - low)),
        Box::new(Linear::new([0.2, 0.3], [-0.4, 0.1])),
        Box::new(Closed::new(Pid::new(Gains { p: 0.3, i: 0.2, d: 0.1 }).within(-9.0, 9.0))),
        Box::new(Switch::new(Hysteresis::new(-5.0, 5.0), LowPass::new(0.1), Integrator::new())),
        Box::new(MeanDeviation::seeded(0.1, 0.2).map(|(mean, deviation)| mean + deviation)),
    ]
}

fn with_history(len: usize) -> Vec<AnyBlock> {
    vec![Box::new(Median::new(len)), Box::new(MovingAverage::new(len)), Box::new(Delay::new(len))]
}

fn outputs(block: &mut impl Block<Out = f64>, signal: &[f64]) -> Vec<f64> {
    block.run(signal.iter().copied()).collect()
}

fn assert_close(left: &[f64], right: &[f64]) {
    assert!(left.iter().zip(right).all(|(left, right)| (left - right).abs() < 1e-9), "{left:?} is not {right:?}");
}

#[test]
fn a_reset_block_is_as_new_even_after_nan_and_infinity() {
    for (len, signal) in cases() {
        for mut block in transparent().into_iter().chain(with_history(len)) {
            let first = outputs(&mut block, &signal);
            outputs(&mut block, &[f64::NAN, f64::INFINITY, -f64::NAN, f64::NEG_INFINITY].repeat(len));
            block.reset();
            assert_eq!(outputs(&mut block, &signal), first);
        }
    }
}

#[test]
fn a_restored_snapshot_continues_as_the_original_does() {
    for (len, signal) in cases() {
        for (mut original, mut copy) in transparent().into_iter().zip(transparent()) {
            outputs(&mut original, &signal[..len]);
            copy.restore(original.ports());
            assert_eq!(outputs(&mut copy, &signal), outputs(&mut original, &signal));
        }
    }
}

#[test]
fn reading_ports_changes_nothing() {
    for (len, signal) in cases() {
        for (mut watched, mut alone) in with_history(len).into_iter().zip(with_history(len)) {
            for &sample in &signal {
                watched.ports();
                assert_eq!(watched.step(sample), alone.step(sample));
            }
        }
    }
}

#[test]
fn windows_agree_with_a_recount() {
    for (len, signal) in cases() {
        let (mut median, mut mean) = (Median::new(len), MovingAverage::new(len));
        let mut extremes = WindowedMin::new(len as f64 - 1.0).fork(WindowedMax::new(len as f64 - 1.0));
        for (at, &sample) in signal.iter().enumerate() {
            let mut window = signal[(at + 1).saturating_sub(len)..=at].to_vec();
            window.sort_by(f64::total_cmp);
            let count = window.len();
            assert_eq!(median.step(sample), (window[count / 2] + window[(count - 1) / 2]) / 2.0);
            assert_eq!(mean.step(sample), window.iter().sum::<f64>() / count as f64);
            assert_eq!(extremes.step((at as f64, sample)), (window[0], window[count - 1]));
        }
    }
}

#[test]
fn equal_transfer_functions_give_equal_outputs() {
    for (len, signal) in cases() {
        let gain = 1.0 / len as f64;
        let low_pass = outputs(&mut LowPass::new(gain), &signal);
        assert_close(&outputs(&mut Linear::new([gain], [gain - 1.0]), &signal), &low_pass);
        assert_close(&outputs(&mut Closed::new(Gain(gain).then(Integrator::new())), &signal), &low_pass);
        assert_close(&outputs(&mut Integrator::new().then(Difference::new()), &signal), &signal);
    }
}

#[test]
fn a_timed_lowpass_does_not_depend_on_how_often_it_is_sampled() {
    for (len, _) in cases().take(16) {
        let mut filter = TimedLowPass::new(0.5);
        filter.step((0.0, 0.0));
        let end = filter.run((1..=len).map(|at| (at as f64 / len as f64, 1.0))).last().unwrap();
        assert_close(&[end], &[1.0 - (-2.0f64).exp()]);
    }
}

#[test]
fn a_windowed_rate_is_the_same_for_clumps_as_for_even_samples() {
    for clump in 1..40 {
        let samples = (0..4000).map(|at| (f64::from(at / clump * clump) / 1000.0, 1.0));
        let rate = WindowedRate::new(1.0).run(samples.take((4000 / clump * clump) as usize)).last().flatten();
        assert!(rate.is_some_and(|rate| (rate / 1000.0 - 1.0).abs() < 0.05), "{clump}: {rate:?}");
    }
}
