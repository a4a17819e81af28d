//! A request for a session, and how it is read from an HTTP/3 stream.

use wtransport::VarInt;
use wtransport::proto::bytes::BytesReader;
use wtransport::proto::frame::{Frame, FrameKind};
use wtransport::proto::headers::Headers;
use wtransport::proto::session::SessionRequest;

const HEADERS_FRAME: VarInt = VarInt::from_u32(0x01);

pub(super) type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A request for a session.
#[derive(Clone)]
pub(crate) struct Visit {
    /// The path and the query. They may hold a token, so they are never logged.
    pub target: String,
    /// The site of the page that asks, if a page does.
    pub origin: Option<String>,
    /// The host and port that it dialled.
    pub authority: String,
}

/// `None` until the headers are whole. Frames of other types may come before them.
pub(super) fn parse_visit(mut bytes: &[u8]) -> Fallible<Option<Visit>> {
    loop {
        let mut frame = bytes;
        let Some((kind, length)) = bytes.get_varint().zip(bytes.get_varint()) else { return Ok(None) };
        if bytes.get_bytes(length.into_inner().try_into()?).is_none() {
            return Ok(None);
        }
        if kind == HEADERS_FRAME {
            let frame = Frame::read(&mut frame)?.filter(|frame| matches!(frame.kind(), FrameKind::Headers));
            let headers = Headers::with_frame(&frame.ok_or("the headers are cut short")?);
            let request = SessionRequest::try_from(headers.map_err(|_| "the headers are malformed")?)?;
            let (target, authority) = (request.path().into(), request.authority().into());
            return Ok(Some(Visit { target, origin: request.origin().map(String::from), authority }));
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    fn parse_target(bytes: &[u8]) -> Fallible<Option<String>> {
        Ok(parse_visit(bytes)?.map(|visit| visit.target))
    }

    fn request(target: &str) -> Vec<u8> {
        let (request, mut bytes) = (SessionRequest::new(format!("https://localhost{target}")).unwrap(), Vec::new());
        request.headers().generate_frame().write(&mut bytes).unwrap();
        bytes
    }

    proptest! {
        #[test]
        fn the_target_is_read_once_it_is_whole(target in "/wt/[a-z]{1,300}", padding in vec(any::<u8>(), 0..60)) {
            // 0x21 is a type that HTTP/3 reserves for frames that must be ignored.
            let bytes = [&[0x21, padding.len() as u8], &padding[..], &request(&target)].concat();
            prop_assert!((0..bytes.len()).all(|end| matches!(parse_target(&bytes[..end]), Ok(None))));
            prop_assert_eq!(parse_target(&bytes).unwrap(), Some(target));
        }

        #[test]
        fn a_damaged_request_gives_no_more_than_it_held(changes in vec(any::<(prop::sample::Index, u8)>(), 1..4)) {
            let mut bytes = request("/wt/clip?v=1");
            for (at, value) in changes {
                *at.get_mut(&mut bytes) = value;
            }
            // Huffman coding at best packs 8 bits into 5.
            prop_assert!(parse_target(&bytes).ok().flatten().is_none_or(|target| target.len() < 2 * bytes.len()));
        }
    }
}
