//! Live feeds. [`probe`] makes a [`Plan`]; a [`decoder`] gives raw video and audio, which the caller puts on one
//! timeline; and a [`video_encoder`] and an [`audio_encoder`] encode them.

mod input;
mod pipeline;
mod plan;
mod probe;

pub use self::input::{Input, MAX_OPENING_BYTES, MAX_SILENCE};
pub use self::pipeline::{Output, Pipeline, audio_encoder, decoder, poster, video_encoder};
pub use self::plan::{Plan, Video};
pub use self::probe::{PROBE_TIMES, probe};
