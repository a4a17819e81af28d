//! Source files. [`probe`] describes one once; after that a [`Run`] encodes some of its tracks from any second on, in
//! fragments that fit those of every other run. Subtitles and stills have short runs of their own.

mod audio;
mod clock;
mod length;
mod packets;
mod probe;
mod run;
mod seek;
mod stills;
mod subtitles;

pub use self::probe::probe;
pub use self::run::Run;
pub use self::stills::{poster, thumbnails};
pub use self::subtitles::{extract_subtitles, extracted_name};
