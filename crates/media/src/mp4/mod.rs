//! Fragmented MP4: what the store holds, and what HLS, downloads and recordings are made of.

mod fragment;
mod header;
mod read;

pub use mp4_atom::Result;

pub use self::fragment::{Decoding, Fragment, Packet, Track, renumber};
pub use self::header::{join_headers, live_header, track_header};
pub use self::read::{Sample, parse_header, samples, track_id};

pub const MAX_FRAGMENT_BYTES: u32 = 32 << 20;
/// A box starts with its size and its kind.
pub const BOX_HEAD_BYTES: usize = 8;
