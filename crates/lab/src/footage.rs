//! Real titles for the lab: the size and the VMAF of each second in each rendition, as `scripts/bench quality` measures.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde::Deserialize;
use weir_wire::{Bitrate, MAX_RENDITIONS, Span};

/// Each clip is looped or cut to this many seconds, so that all weigh the same.
const SCENE_SECONDS: usize = 20;
/// 400 Mbit/s.
const MAX_SECOND_BYTES: usize = 50_000_000;

/// Why a text is not a clip's figures.
#[derive(Debug)]
#[non_exhaustive]
pub enum FootageError {
    /// It is not what the quality benchmark writes for a clip.
    Json(serde_json::Error),
    /// It has no ladder of this name.
    NoLadder(String),
    /// A rung is empty, shorter than another, or of an absurd size.
    Damaged,
    /// Its rungs have other heights than those of the clips before it.
    OtherHeights,
}

impl fmt::Display for FootageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Json(error) => write!(f, "{error}. Give a `clips-NAME.json` that `scripts/bench quality` wrote"),
            Self::NoLadder(name) => write!(f, "it has no ladder {name:?}. Name another"),
            Self::Damaged => f.write_str("its rungs are empty, uneven or too large. Measure the clip again"),
            Self::OtherHeights => f.write_str("its heights differ from the first clip's. Give clips of one size"),
        }
    }
}

impl std::error::Error for FootageError {}

#[derive(Clone, Copy, Debug, Deserialize)]
struct Second {
    bytes: usize,
    vmaf: f64,
}

#[derive(Clone, Debug, Deserialize)]
struct Rung {
    height: u16,
    seconds: Vec<Second>,
}

/// Clips one after another, in a loop.
#[derive(Clone, Debug)]
pub struct Footage {
    rungs: Arc<[Rung]>,
    /// The second at which the title begins.
    first: usize,
}

impl Footage {
    /// Reads one ladder of a clip, such as `quick` or `h264`.
    pub fn from_json(text: &str, ladder: &str) -> Result<Self, FootageError> {
        #[derive(Deserialize)]
        struct Clip {
            ladders: BTreeMap<String, Ladder>,
        }
        #[derive(Deserialize)]
        struct Ladder {
            points: Vec<Rung>,
        }
        let mut clip: Clip = serde_json::from_str(text).map_err(FootageError::Json)?;
        let rungs = clip.ladders.remove(ladder).ok_or_else(|| FootageError::NoLadder(ladder.into()))?.points;
        let length = rungs.first().map_or(0, |rung| rung.seconds.len());
        let is_sound = |rung: &Rung| {
            let is_sound = |second: &Second| (1..=MAX_SECOND_BYTES).contains(&second.bytes);
            rung.height > 0 && rung.seconds.len() == length && rung.seconds.iter().all(is_sound)
        };
        if length == 0 || rungs.len() > MAX_RENDITIONS || !rungs.iter().all(is_sound) {
            return Err(FootageError::Damaged);
        }
        let scene =
            |rung: Rung| Rung { seconds: rung.seconds.into_iter().cycle().take(SCENE_SECONDS).collect(), ..rung };
        Ok(Self { rungs: rungs.into_iter().map(scene).collect(), first: 0 })
    }

    /// This, and then `next`.
    pub fn followed_by(&self, next: &Self) -> Result<Self, FootageError> {
        if !self.rungs.iter().map(|rung| rung.height).eq(next.rungs.iter().map(|rung| rung.height)) {
            return Err(FootageError::OtherHeights);
        }
        let join = |(one, other): (&Rung, &Rung)| Rung { seconds: [&*one.seconds, &other.seconds].concat(), ..*one };
        Ok(Self { rungs: self.rungs.iter().zip(&*next.rungs).map(join).collect(), ..*self })
    }

    /// The same loop, begun this many seconds in.
    pub fn starting_at(&self, second: usize) -> Self {
        Self { first: second, ..self.clone() }
    }

    /// Of one second of the title, in the rung of this height.
    pub fn vmaf(&self, second: usize, height: u16) -> Option<f64> {
        Some(self.second(self.rungs.iter().position(|rung| rung.height == height)?, second)?.vmaf)
    }

    pub(crate) fn bytes(&self, rung: usize, second: usize) -> Option<usize> {
        Some(self.second(rung, second)?.bytes)
    }

    /// Each rung's height and mean rate.
    pub(crate) fn ladder(&self) -> Vec<(u16, Bitrate)> {
        let mean =
            |seconds: &[Second]| Bitrate::of(seconds.iter().map(|it| it.bytes).sum(), Span::secs(seconds.len() as f64));
        self.rungs.iter().map(|rung| (rung.height, mean(&rung.seconds))).collect()
    }

    fn second(&self, rung: usize, second: usize) -> Option<Second> {
        let seconds = &self.rungs.get(rung)?.seconds;
        Some(seconds[(self.first + second) % seconds.len()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clip(height: u16, bytes: &[usize]) -> Result<Footage, FootageError> {
        let seconds: Vec<_> =
            bytes.iter().map(|bytes| serde_json::json!({ "bytes": bytes, "vmaf": bytes / 10 })).collect();
        let text =
            serde_json::json!({ "ladders": { "quick": { "points": [{ "height": height, "seconds": seconds }] } } });
        Footage::from_json(&text.to_string(), "quick")
    }

    #[test]
    fn clips_are_looped_to_one_length_and_follow_one_another() {
        let both = clip(144, &[100, 300]).unwrap().followed_by(&clip(144, &[800]).unwrap()).unwrap().starting_at(18);
        assert_eq!([0, 1, 2, 22].map(|second| both.bytes(0, second).unwrap()), [100, 300, 800, 100]);
        assert_eq!((both.vmaf(2, 144), both.vmaf(2, 240)), (Some(80.0), None));
        assert_eq!(both.ladder(), [(144, Bitrate::bps(4000))]);
    }

    #[test]
    fn what_cannot_be_played_is_refused() {
        assert!(matches!(clip(144, &[]), Err(FootageError::Damaged)));
        assert!(matches!(clip(144, &[usize::MAX]), Err(FootageError::Damaged)));
        let (small, large) = (clip(144, &[1]).unwrap(), clip(240, &[1]).unwrap());
        assert!(matches!(small.followed_by(&large), Err(FootageError::OtherHeights)));
    }
}
