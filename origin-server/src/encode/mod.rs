//! Runs ffprobe and ffmpeg. `probe` describes a source once; after that a `run` encodes some of its tracks from any
//! second on, in fragments that fit those of every other run. Subtitles and stills have short runs of their own.

mod captions;
mod clock;
mod filters;
mod frame_rate;
mod ladder;
mod length;
mod outputs;
mod packets;
mod probe;
mod report;
mod run;
mod seek;
mod sound;
mod source;
mod stills;
mod tool;

pub(crate) use self::captions::write as write_subtitles;
pub(crate) use self::frame_rate::choose as choose_rate;
pub use self::ladder::{MAX_LINES, MIN_LINES};
pub(crate) use self::ladder::{Rung, ladder};
pub(crate) use self::outputs::{AAC_PACKET_SAMPLES, OPUS_PACKET_SAMPLES, OPUS_PRE_SKIP};
pub(crate) use self::probe::probe;
pub(crate) use self::run::Run;
pub(crate) use self::source::{Picture, Sound, Source};
pub(crate) use self::stills::{write_poster, write_thumbnails};
pub(crate) use self::tool::Priority;
