//! What stored and live video have in common: frames, tracks, codecs and ladders; MP4, FLV, MPEG-TS, HLS playlists and
//! subtitles. Nothing here does I/O.
#![allow(missing_docs, reason = "only the origin uses this crate")]

mod access_unit;
mod audio_frame;
pub mod av1;
pub mod bitstream;
pub mod codec;
mod details;
pub mod flv;
pub mod frame_index;
pub mod frame_rate;
pub mod frames;
pub mod h264;
pub mod hls;
mod ladder;
mod layout;
pub mod mp4;
mod original;
pub mod packet;
mod plan;
mod rate;
mod source;
mod sps;
pub mod subtitles;
pub mod thinnable;
mod timestamp;
mod track_name;
pub mod ts;

pub use self::details::{Chapter, Details, MAX_CHAPTERS, SubtitleFlags};
pub use self::ladder::{MAX_HEIGHT, MIN_HEIGHT, Rung, SLOW_FPS, ladder};
pub use self::layout::{LONG_GOP_STEPS, Layout, MAX_LONG_GOP_FRAMES, TrackId};
pub use self::original::{MAX_ORIGINAL_SIZE, Original, Unusable};
pub use self::plan::{Plan, Thumbnails, live_title};
pub use self::rate::ExactRate;
pub use self::source::*;
pub use self::track_name::TrackName;

/// Why bytes are not what the encoder writes.
pub type Malformed = &'static str;
