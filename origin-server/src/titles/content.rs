//! The bytes of a part of a title, however they are read.

use std::ops::Range;
use std::sync::Arc;

use futures_util::stream::BoxStream;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use weir_media::hls::PLAYLIST_TYPE;

use crate::Result;

const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~');
/// Enough for the longest signature.
const SIGNATURE_BYTES: u64 = 12;

pub(crate) struct Content {
    pub media_type: &'static str,
    pub body: Body,
    pub cache_control: Option<&'static str>,
}

pub(crate) enum Body {
    Whole(Vec<u8>),
    Download(Download),
    /// Clients may ask for a range of it.
    Image(Image),
}

impl Content {
    pub fn whole(media_type: &'static str, bytes: impl Into<Vec<u8>>) -> Self {
        Self { media_type, body: Body::Whole(bytes.into()), cache_control: None }
    }

    pub fn playlist(text: String) -> Self {
        Self::whole(PLAYLIST_TYPE, text)
    }

    /// Marks what can change while its title's version stays the same.
    pub fn changing(self) -> Self {
        Self { cache_control: Some("no-cache"), ..self }
    }

    pub fn mp4(has_video: bool, bytes: Vec<u8>) -> Self {
        Self::whole(if has_video { "video/mp4" } else { "audio/mp4" }, bytes)
    }
}

/// A file to save under `name`, read as the client takes it.
pub(crate) struct Download {
    pub name: String,
    /// Once it is all encoded: its length, and a tag that changes with its bytes. Until then it can only be read whole.
    pub finished: Option<(u64, String)>,
    pub read: Box<dyn FnOnce(Range<u64>) -> Parts + Send>,
}

pub(crate) type Parts = BoxStream<'static, Result<Vec<u8>>>;

/// Gives a range of an image's bytes. Blocks.
type Read = dyn Fn(Range<u64>) -> Result<Vec<u8>> + Send + Sync;

pub(crate) struct Image {
    pub read: Arc<Read>,
    pub bytes: u64,
    pub media_type: &'static str,
}

impl Image {
    /// `None` unless its first bytes are an image's, so that a page or an SVG under an image's name is never served.
    /// Blocks.
    pub fn open(bytes: u64, read: Arc<Read>) -> Result<Option<Self>> {
        let media_type = match read(0..bytes.min(SIGNATURE_BYTES))?[..] {
            _ if bytes < SIGNATURE_BYTES => return Ok(None),
            [0x89, b'P', b'N', b'G', ..] => "image/png",
            [0xff, 0xd8, 0xff, ..] => "image/jpeg",
            [b'G', b'I', b'F', b'8', ..] => "image/gif",
            [b'R', b'I', b'F', b'F', .., b'W', b'E', b'B', b'P'] => "image/webp",
            [.., b'f', b't', b'y', b'p', b'a', b'v', b'i', b'f' | b's'] => "image/avif",
            _ => return Ok(None),
        };
        Ok(Some(Self { read, bytes, media_type }))
    }
}

/// A title's id, escaped for a URL's path. That is safe in HTML and in headers too.
pub(crate) fn url_id(id: &str) -> String {
    utf8_percent_encode(id, ESCAPED_IN_PATHS).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn media_type(file: &'static [u8]) -> Option<&'static str> {
        let read = |range: Range<u64>| Ok(file[range.start as usize..range.end as usize].into());
        Image::open(file.len() as u64, Arc::new(read)).unwrap().map(|image| image.media_type)
    }

    #[test]
    fn a_signature_alone_is_no_image() {
        assert_eq!(media_type(b"\x89PNG\r\n\x1a\n\0\0\0\x0d"), Some("image/png"));
        assert_eq!(
            [&b"\x89PNG\r\n\x1a\n"[..], b"GIF8", b"RIFFWEBP", b"", b"<svg xmlns=''/>"].map(media_type),
            [None; 5]
        );
    }
}
