//! Reads the FLV tags that RTMP carries, and writes FLV for ffmpeg.

mod audio;
mod reader;
#[cfg(test)]
mod tests;
mod video;

pub use self::reader::{Reader, Unsupported, needs_container};

/// Announces both video and audio. ffmpeg goes by the tags that follow.
pub const HEADER: &[u8] = b"FLV\x01\x05\0\0\0\x09\0\0\0\0";
pub const AUDIO: u8 = 8;
pub const VIDEO: u8 = 9;
pub const METADATA: u8 = 18;
const TAG_HEAD_BYTES: u32 = 11;

/// `body` must be under 16 MiB.
pub fn tag(kind: u8, millis: u32, body: &[u8]) -> Vec<u8> {
    let (size, time) = (body.len() as u32, millis.to_be_bytes());
    let whole = (TAG_HEAD_BYTES + size).to_be_bytes();
    [&[kind], &size.to_be_bytes()[1..], &time[1..], &[time[0], 0, 0, 0], body, &whole].concat()
}
