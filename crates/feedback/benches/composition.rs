//! Times composed blocks against the same laws written by hand, and fails if one takes over 1.2 times as long.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;

use weir_feedback::{Block, Closed, Compose, Gain, Gains, Integrator, LowPass, MeanDeviation, Noise, Pid};

const BUDGET: f64 = 1.2;
const SAMPLES: usize = 20_000;
/// The best round counts, since other work on the machine only ever adds time.
const ROUNDS: usize = 300;

/// Nanoseconds a sample, and the last output.
#[inline(never)]
fn time(signal: &[f64], mut step: impl FnMut(f64) -> f64) -> (f64, f64) {
    let start = Instant::now();
    let last = signal.iter().fold(0.0, |_, &sample| black_box(step(sample)));
    (start.elapsed().as_secs_f64() * 1e9 / signal.len() as f64, last)
}

fn compare(name: &str, mut block: impl Block<Out = f64> + Clone, by_hand: impl FnMut(f64) -> f64 + Clone) -> bool {
    let signal: Vec<f64> = Noise::normal(1).run([(); SAMPLES]).collect();
    let (mut composed, mut plain) = (f64::MAX, f64::MAX);
    block.reset();
    for _ in 0..ROUNDS {
        let mut block = black_box(block.clone());
        let (ours, output) = time(&signal, move |sample| block.step(sample));
        let (theirs, expected) = time(&signal, black_box(by_hand.clone()));
        assert!((output - expected).abs() < 1e-6, "{name}: the two compute different things");
        (composed, plain) = (composed.min(ours), plain.min(theirs));
    }
    println!("{name:16} composed {composed:.2} ns, by hand {plain:.2} ns, ratio {:.2}", composed / plain);
    composed <= BUDGET * plain
}

fn main() -> ExitCode {
    let (smoothing, gain, gains) = (0.01, 1.0, Gains { p: 0.5, i: 0.1, d: 0.2 });
    let (mut speed, mut phase) = (0.0, 0.0);
    let pll = compare(
        "phase-lock loop",
        Closed::new(LowPass::new(smoothing).then(Gain(gain)).then(Integrator::new())),
        move |reference| {
            speed = smoothing * (reference - phase) + (1.0 - smoothing) * speed;
            phase += gain * speed;
            phase
        },
    );

    let (quick, slow, mut mean, mut deviation) = (0.25, 0.125, None, 0.0);
    let timeout = compare(
        "mean deviation",
        MeanDeviation::seeded(slow, quick).map(|(mean, deviation)| mean + 4.0 * deviation),
        move |sample| {
            let mean = *mean.insert(mean.map_or(sample, |mean| slow * sample + (1.0 - slow) * mean));
            deviation = quick * (sample - mean).abs() + (1.0 - quick) * deviation;
            mean + 4.0 * deviation
        },
    );

    let (low, high, mut error, mut sum) = (-50.0, 50.0, 0.0, 0.0);
    let pid = compare("filtered PID", LowPass::new(slow).then(Pid::new(gains).within(low, high)), move |sample| {
        let previous = error;
        error = slow * sample + (1.0 - slow) * error;
        sum += error;
        let wanted = gains.p * error + gains.i * sum + gains.d * (error - previous);
        let output = wanted.max(low).min(high);
        if (wanted - output) * (gains.i * error) > 0.0 {
            sum -= error * ((wanted - output) / (gains.i * error)).min(1.0);
        }
        output
    });
    if pll && timeout && pid { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
