//! Turns FLV's tags into packets, as in FLV 10.1 (annex E) and Enhanced RTMP 2.

use bytes::{Buf, Bytes};
use weir_wire::MediaTime;

use super::{AUDIO, METADATA, VIDEO, audio, video};
use crate::packet::Packet;
use crate::timestamp::Unwrapper;

/// The packet types that Enhanced RTMP's audio and video have in common.
pub(super) const SEQUENCE_START: u8 = 0;
pub(super) const CODED_FRAMES: u8 = 1;
const MOD_EX: u8 = 7;
const ONE_TRACK: u8 = 0;
const MANY_CODECS: u8 = 2;

/// Why a feed cannot be read, and the cure.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Unsupported {
    #[error("its video is in {0}, which the origin does not take by RTMP; send H.264, HEVC, AV1 or VP9")]
    Video(String),
    #[error("its audio is in {0}, which the origin does not take by RTMP; send AAC, Opus or MP3")]
    Audio(String),
    #[error("its {0} sequence header is damaged; restart the encoder")]
    Header(&'static str),
}

#[derive(Default)]
pub struct Reader {
    /// RTMP wraps at 32 bits, and FLV at 31. This undoes both.
    millis: Unwrapper<31>,
    video: video::Track,
    audio: audio::Track,
}

impl Reader {
    /// `None` if the tag holds no frame, or a damaged one.
    pub fn read(&mut self, kind: u8, millis: u32, body: Bytes) -> Result<Option<Packet>, Unsupported> {
        let mut time = || MediaTime::millis(self.millis.extend(millis.into()));
        match kind {
            VIDEO => self.video.read(time(), body),
            AUDIO => self.audio.read(time(), body),
            _ => Ok(None),
        }
    }
}

/// Whether a tag has or announces Nellymoser or Screen Video 2. ffmpeg reads these in FLV, but has no name for them as
/// packets.
pub fn needs_container(kind: u8, body: &[u8]) -> bool {
    let announced = |field: &[u8]| {
        let at = body.windows(field.len()).position(|bytes| bytes == field)?;
        Some(f64::from_be_bytes(*body[at + field.len()..].first_chunk()?) as u8)
    };
    let (audio, video) = match (kind, body) {
        (METADATA, _) => (announced(b"audiocodecid\0"), announced(b"videocodecid\0")),
        (AUDIO, [first, ..]) => (Some(first >> 4), None),
        (VIDEO, [first, ..]) if first & video::ENHANCED == 0 => (None, Some(first & 0xf)),
        _ => (None, None),
    };
    audio.is_some_and(|id| audio::NELLYMOSER.contains(&id)) || video == Some(video::SCREEN_2)
}

/// The packet type, codec and payload of an enhanced tag's first track. `body` follows the tag's first byte.
pub(super) fn enhanced(first: u8, multitrack: u8, mut body: Bytes) -> Option<(u8, [u8; 4], Bytes)> {
    let mut kind = first & 0xf;
    while kind == MOD_EX {
        let size = match body.try_get_u8().ok()? {
            0xff => body.try_get_u16().ok()?,
            size => size.into(),
        };
        take(&mut body, usize::from(size) + 1)?;
        kind = body.try_get_u8().ok()? & 0xf;
    }
    let tracks = if kind == multitrack { Some(body.try_get_u8().ok()?) } else { None };
    let mut name = body.try_get_u32().ok()?;
    let Some((layout, kind)) = tracks.map(|byte| (byte >> 4, byte & 0xf)) else {
        return Some((kind, name.to_be_bytes(), body));
    };
    loop {
        let id = body.try_get_u8().ok()?;
        let size = if layout == ONE_TRACK { body.len() } else { body.try_get_uint(3).ok()? as usize };
        let payload = take(&mut body, size)?;
        if id == 0 {
            return Some((kind, name.to_be_bytes(), payload));
        }
        if layout == MANY_CODECS {
            name = body.try_get_u32().ok()?;
        }
    }
}

pub(super) fn take(bytes: &mut Bytes, count: usize) -> Option<Bytes> {
    (count <= bytes.len()).then(|| bytes.split_to(count))
}

/// A publisher's FourCC, fit for the log.
pub(super) fn quoted(name: [u8; 4]) -> String {
    format!("'{}'", name.escape_ascii())
}
