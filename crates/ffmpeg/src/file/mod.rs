//! Source files. [`probe`] describes one once; after that a [`Run`] encodes some of its tracks from any second on, in
//! fragments that fit those of every other run. Subtitles and stills have short runs of their own.

mod audio;
mod captions;
mod chapters;
mod clock;
mod hardware;
mod late;
mod length;
mod original;
mod own_times;
mod packets;
mod probe;
mod run;
mod sample;
mod seek;
mod stills;
mod subtitles;

pub use self::hardware::hardware_encoder;
pub(crate) use self::original::{check_headers, original_of};
pub use self::original::{copy_video, scan_packets};
pub use self::probe::probe;
pub use self::run::{Run, Settings};
pub use self::stills::{poster, thumbnails};
pub use self::subtitles::{extract_subtitles, extracted_name};
