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
            let frame = frame.ok_or("the headers are cut short")?;
            let headers = check_lengths(frame.payload()).and_then(|()| Headers::with_frame(&frame).ok());
            let request = SessionRequest::try_from(headers.ok_or("the headers are malformed")?)?;
            let (target, authority) = (request.path().into(), request.authority().into());
            return Ok(Some(Visit { target, origin: request.origin().map(String::from), authority }));
        }
    }
}

/// Walks a QPACK field section (RFC 9204, 4.5), since wtransport's decoder overflows on an endless integer.
fn check_lengths(mut section: &[u8]) -> Option<()> {
    let bytes = &mut section;
    take_integer(bytes, 8).and(take_integer(bytes, 7))?;
    while let Some(&kind) = bytes.first() {
        match kind {
            0x80.. => take_integer(bytes, 6).map(drop),
            0x40.. => take_integer(bytes, 4).and(skip_string(bytes, 7)),
            0x20.. => skip_string(bytes, 3).and(skip_string(bytes, 7)),
            // These need a dynamic table.
            _ => None,
        }?;
    }
    Some(())
}

fn take_integer(bytes: &mut &[u8], prefix_bits: u32) -> Option<usize> {
    let full = (1 << prefix_bits) - 1;
    let mut value = usize::from(*bytes.split_off_first()?) & full;
    if value < full {
        return Some(value);
    }
    for shift in [0, 7, 14] {
        let byte = usize::from(*bytes.split_off_first()?);
        value += (byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

fn skip_string(bytes: &mut &[u8], prefix_bits: u32) -> Option<()> {
    let length = take_integer(bytes, prefix_bits)?;
    bytes.split_off(..length).map(drop)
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

    #[test]
    fn an_endless_integer_is_refused_wherever_it_stands() {
        for before in [&[0xff][..], &[0, 0x7f], &[0, 0, 0xff], &[0, 0, 0x5f], &[0, 0, 0x51, 0x7f], &[0, 0, 0x27]] {
            let section = [before, &[0x80; 12], &[1]].concat();
            assert!(parse_visit(&[&[0x01, section.len() as u8], &section[..]].concat()).is_err(), "{before:?}");
        }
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
