//! Live feeds. A [`remuxer`] takes the packets out of any container. [`Video::probe`] and [`Audio::probe`] make a
//! [`Plan`] from the first of them; the decoders give raw video and audio, and the encoders the feed's tracks.

mod input;
mod pipeline;
mod plan;
mod probe;
mod remux;

pub use self::input::{Input, MAX_OPENING_BYTES, MAX_SILENCE};
pub use self::pipeline::{Output, Pipeline, audio_decoder, audio_encoder, poster, video_decoder, video_encoder};
pub use self::plan::{Audio, Plan, Source, Video};
pub use self::remux::{PROBE_TIMES, Selection, remuxer, select};
