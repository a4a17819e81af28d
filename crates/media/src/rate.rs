//! A frame rate as a ratio, which stays exact over any length of title.

use serde::{Deserialize, Serialize};
use weir_wire::{MediaTime, Span};

/// `frames / seconds` frames a second, such as 30000/1001. Neither is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ExactRate {
    pub frames: u32,
    pub seconds: u32,
}

impl ExactRate {
    pub fn fps(self) -> f64 {
        f64::from(self.frames) / f64::from(self.seconds)
    }

    /// The frames in a GOP: about a second's worth.
    pub fn gop_frames(self) -> u32 {
        self.fps().round().max(1.0) as u32
    }

    pub fn gop(self) -> Span {
        self.time_of(self.gop_frames().into()) - MediaTime::ZERO
    }

    /// When a frame is shown, to the nearest microsecond.
    pub fn time_of(self, frame: u64) -> MediaTime {
        let frames = u128::from(self.frames.max(1));
        let micros = (u128::from(frame) * u128::from(self.seconds) * 1_000_000 + frames / 2) / frames;
        MediaTime::micros(micros.try_into().unwrap_or(i64::MAX))
    }

    /// The same rate in its lowest terms.
    pub fn reduced(self) -> Self {
        let divisor = num_integer::gcd(self.frames, self.seconds).max(1);
        Self { frames: self.frames / divisor, seconds: self.seconds / divisor }
    }
}
