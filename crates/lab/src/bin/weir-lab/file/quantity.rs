//! Numbers with a range. They are checked as they are read, so that an error points at its line.

use std::str::FromStr;

use serde::de::{Deserialize, Deserializer, Error, Visitor};
use weir_wire::{Bitrate, Instant, Span};

/// Takes any number, and says what was wanted in place of anything else.
struct Number(&'static str);

impl Visitor<'_> for Number {
    type Value = f64;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}, without quotes or a unit", self.0)
    }

    fn visit_f64<E>(self, value: f64) -> Result<f64, E> {
        Ok(value)
    }

    fn visit_i64<E>(self, value: i64) -> Result<f64, E> {
        Ok(value as f64)
    }
}

fn check(value: f64, [low, high]: [f64; 2], wanted: &'static str) -> Result<f64, String> {
    let fits = (low..=high).contains(&value) && (!wanted.contains("whole") || value.fract() == 0.0);
    if fits { Ok(value) } else { Err(format!("{value} does not fit here. Give {wanted} from {low} to {high}")) }
}

macro_rules! quantities {
    ($($name:ident: $wanted:literal, $range:expr;)*) => {$(
        #[derive(Clone, Copy, Debug)]
        pub struct $name(pub f64);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                check(input.deserialize_f64(Number($wanted))?, $range, $wanted).map(Self).map_err(D::Error::custom)
            }
        }

        impl FromStr for $name {
            type Err = String;
            fn from_str(text: &str) -> Result<Self, String> {
                check(text.trim().parse().map_err(|_| format!("give {}", $wanted))?, $range, $wanted).map(Self)
            }
        }
    )*};
}

quantities! {
    Seconds: "a number of seconds", [0.0, 86_400.0];
    Length: "a number of seconds", [0.1, 86_400.0];
    Millis: "a number of milliseconds", [0.0, 60_000.0];
    Rtt: "a number of milliseconds", [0.1, 60_000.0];
    Kbps: "a rate in kbit/s", [1.0, 1_000_000.0];
    KbpsOrZero: "a rate in kbit/s", [0.0, 1_000_000.0];
    Kilobytes: "a number of kilobytes", [1.0, 1_000_000.0];
    Megabits: "a number of megabits", [0.001, 1_000_000.0];
    Percent: "a percentage", [0.0, 100.0];
    Share: "a share", [0.0, 1.0];
    HitRate: "a share", [0.0, 0.9999];
    Level: "a number", [0.0, 1_000_000.0];
    Burst: "a mean number of packets", [1.0, 1000.0];
    Shape: "a Pareto shape", [1.01, 10.0];
    Ppm: "parts in a million", [-100_000.0, 100_000.0];
    Times: "a multiple of normal speed", [0.0625, 16.0];
    Fps: "a number of frames a second", [1.0, 240.0];
    DecoderFps: "a number of frames a second", [0.1, 100_000.0];
    Height: "a whole number of lines", [16.0, 4320.0];
    DatagramBytes: "a whole number of bytes", [256.0, 1400.0];
    Count: "a whole number", [1.0, 255.0];
    CountOrZero: "a whole number", [0.0, 255.0];
    Steps: "a whole number of steps", [1.0, 100_000.0];
}

impl Seconds {
    pub fn instant(self) -> Instant {
        Instant::secs(self.0)
    }
}

impl Length {
    pub fn span(self) -> Span {
        Span::secs(self.0)
    }
}

impl Millis {
    pub fn span(self) -> Span {
        Span::secs(self.0 / 1e3)
    }
}

impl Rtt {
    pub fn span(self) -> Span {
        Millis(self.0).span()
    }
}

impl Kbps {
    pub fn rate(self) -> Bitrate {
        Bitrate::bps((self.0 * 1e3).round() as u64)
    }
}

impl Percent {
    pub fn share(self) -> f64 {
        self.0 / 100.0
    }
}
