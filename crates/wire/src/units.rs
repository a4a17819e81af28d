//! Times, rates and speeds as types. All arithmetic saturates, so that no value from a peer can overflow.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

macro_rules! microseconds {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(i64);

        impl $name {
            /// Zero.
            pub const ZERO: Self = Self(0);
            /// The largest value: "never" or "for ever".
            pub const MAX: Self = Self(i64::MAX);

            /// From microseconds.
            pub const fn micros(micros: i64) -> Self {
                Self(micros)
            }

            /// From milliseconds.
            pub const fn millis(millis: i64) -> Self {
                Self(millis.saturating_mul(1000))
            }

            /// From seconds, to the nearest microsecond. NaN gives zero.
            pub const fn secs(secs: f64) -> Self {
                Self((secs * 1e6 + if secs < 0.0 { -0.5 } else { 0.5 }) as i64)
            }

            /// In microseconds.
            pub const fn as_micros(self) -> i64 {
                self.0
            }

            /// In seconds.
            pub const fn as_secs(self) -> f64 {
                self.0 as f64 / 1e6
            }
        }

        impl Add<Span> for $name {
            type Output = Self;
            fn add(self, span: Span) -> Self {
                Self(self.0.saturating_add(span.0))
            }
        }

        impl AddAssign<Span> for $name {
            fn add_assign(&mut self, span: Span) {
                *self = *self + span;
            }
        }

        impl SubAssign<Span> for $name {
            fn sub_assign(&mut self, span: Span) {
                *self = *self - span;
            }
        }

        impl Sub for $name {
            type Output = Span;
            fn sub(self, earlier: Self) -> Span {
                Span(self.0.saturating_sub(earlier.0))
            }
        }
    };
}

microseconds! {
    /// A signed length of time.
    Span
}
microseconds! {
    /// A reading of one machine's monotonic clock, from an origin of the caller's choice.
    Instant
}
microseconds! {
    /// A place on a title's timeline, which starts at zero.
    MediaTime
}

impl Sub<Span> for Instant {
    type Output = Self;
    fn sub(self, span: Span) -> Self {
        self + -span
    }
}

impl Sub<Span> for MediaTime {
    type Output = Self;
    fn sub(self, span: Span) -> Self {
        self + -span
    }
}

impl Span {
    /// The length without its sign.
    pub const fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }
}

impl Neg for Span {
    type Output = Self;
    fn neg(self) -> Self {
        Self(self.0.saturating_neg())
    }
}

impl Mul<f64> for Span {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self::secs(self.as_secs() * factor)
    }
}

impl Div for Span {
    type Output = f64;
    fn div(self, other: Self) -> f64 {
        self.0 as f64 / other.0 as f64
    }
}

/// Bits per second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bitrate(u64);

impl Bitrate {
    /// Nothing flows.
    pub const ZERO: Self = Self(0);

    /// From bits per second.
    pub const fn bps(bps: u64) -> Self {
        Self(bps)
    }

    /// From kilobits per second.
    pub const fn kbps(kbps: u64) -> Self {
        Self(kbps.saturating_mul(1000))
    }

    /// From bytes per second. A negative rate and NaN give zero.
    pub const fn bytes_per_sec(rate: f64) -> Self {
        Self((rate * 8.0) as u64)
    }

    /// The rate that carries `bytes` in `span`.
    pub fn of(bytes: usize, span: Span) -> Self {
        Self::bytes_per_sec(bytes as f64 / span.max(Span(1)).as_secs())
    }

    /// In bits per second.
    pub const fn as_bps(self) -> u64 {
        self.0
    }

    /// In bytes per second.
    pub const fn as_bytes_per_sec(self) -> f64 {
        self.0 as f64 / 8.0
    }

    /// How long `bytes` take at this rate.
    pub fn time_for(self, bytes: usize) -> Span {
        Span::secs(bytes as f64 / self.max(Self(1)).as_bytes_per_sec())
    }

    /// How many bytes pass in `span`.
    pub fn bytes_in(self, span: Span) -> usize {
        (self.as_bytes_per_sec() * span.as_secs()) as usize
    }
}

impl Add for Bitrate {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Mul<f64> for Bitrate {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self((self.0 as f64 * factor) as u64)
    }
}

impl Div for Bitrate {
    type Output = f64;
    fn div(self, other: Self) -> f64 {
        self.0 as f64 / other.0 as f64
    }
}

/// Frames per second, to a thousandth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FrameRate(pub(crate) u32);

impl FrameRate {
    /// No limit.
    pub const MAX: Self = Self(u32::MAX);

    /// From frames per second. A negative rate and NaN give zero.
    pub const fn fps(fps: f64) -> Self {
        Self((fps * 1e3 + 0.5) as u32)
    }

    /// In frames per second.
    pub const fn as_fps(self) -> f64 {
        self.0 as f64 / 1e3
    }

    /// The time from one frame to the next.
    pub fn interval(self) -> Span {
        Span::secs(1.0 / self.max(Self(1)).as_fps())
    }
}

/// Media time per unit of real time, to a millionth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Speed(pub(crate) u32);

impl Speed {
    /// Standing still.
    pub const STOPPED: Self = Self(0);
    /// As recorded.
    pub const NORMAL: Self = Self::times(1.0);
    /// The slowest that a title plays.
    pub const SLOWEST: Self = Self::times(0.0625);
    /// The fastest that a title plays.
    pub const FASTEST: Self = Self::times(16.0);

    /// From a multiple of normal speed. A negative one and NaN give zero.
    pub const fn times(factor: f64) -> Self {
        Self((factor * 1e6 + 0.5) as u32)
    }

    /// As a multiple of normal speed.
    pub const fn factor(self) -> f64 {
        self.0 as f64 / 1e6
    }

    /// The media time that passes in `real` time.
    #[inline]
    pub fn media_span(self, real: Span) -> Span {
        real * self.factor()
    }

    /// The real time that `media` time takes.
    #[inline]
    pub fn real_span(self, media: Span) -> Span {
        media * (1.0 / self.max(Self(1)).factor())
    }
}

impl Default for Speed {
    fn default() -> Self {
        Self::NORMAL
    }
}
