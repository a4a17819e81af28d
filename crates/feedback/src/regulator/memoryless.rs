//! Blocks without memory: `y(k) = f(u(k))` (Cen B.2).

use crate::Block;
use crate::inspect::parameters;

/// `y = |u|`.
#[derive(Clone, Copy, Debug)]
pub struct Abs;

/// `y = 1 / u`, and infinity for zero.
#[derive(Clone, Copy, Debug)]
pub struct Invert;

/// `y = u + bias`.
#[derive(Clone, Copy, Debug)]
pub struct Bias(pub f64);

/// `y = gain · u`.
#[derive(Clone, Copy, Debug)]
pub struct Gain(pub f64);

/// Keeps the magnitude within a limit.
#[derive(Clone, Copy, Debug)]
pub struct Limit(pub f64);

/// Keeps the value in a range. NaN gives `low`; if the bounds cross, `high` wins.
#[derive(Clone, Copy, Debug)]
pub struct Clamp {
    /// The least output.
    pub low: f64,
    /// The greatest output.
    pub high: f64,
}

/// Rounds down to a multiple of a step. A step of zero changes nothing.
#[derive(Clone, Copy, Debug)]
pub struct Quantize(pub f64);

/// Moves the value towards zero by a width, and gives zero within it.
#[derive(Clone, Copy, Debug)]
pub struct DeadZone(pub f64);

/// One gain for each sign, for an error whose range is lopsided.
#[derive(Clone, Copy, Debug)]
pub struct Asymmetric {
    /// The gain below zero.
    pub negative: f64,
    /// The gain above zero.
    pub positive: f64,
}

macro_rules! law {
    ($name:ident, |$block:pat_param, $input:ident| $output:expr) => {
        impl Block for $name {
            type Out = f64;

            #[inline]
            fn step(&mut self, $input: f64) -> f64 {
                let $block = *self;
                $output
            }

            fn reset(&mut self) {}
        }
    };
}

law!(Abs, |_, input| input.abs());
law!(Invert, |_, input| if input == 0.0 { f64::INFINITY } else { 1.0 / input });
law!(Bias, |Bias(bias), input| input + bias);
law!(Gain, |Gain(gain), input| gain * input);
law!(Limit, |Limit(limit), input| input.max(-limit).min(limit));
law!(Clamp, |Clamp { low, high }, input| input.max(low).min(high));
law!(Quantize, |Quantize(step), input| if step > 0.0 { (input / step).floor() * step } else { input });
law!(DeadZone, |DeadZone(width), input| input - input.max(-width).min(width));
law!(Asymmetric, |Asymmetric { negative, positive }, input| input * if input > 0.0 { positive } else { negative });

parameters!(Abs {});
parameters!(Invert {});
parameters!(Bias { "bias": 0 });
parameters!(Gain { "gain": 0 });
parameters!(Limit { "limit": 0 });
parameters!(Clamp { "low": low, "high": high });
parameters!(Quantize { "step": 0 });
parameters!(DeadZone { "width": 0 });
parameters!(Asymmetric { "negative": negative, "positive": positive });
