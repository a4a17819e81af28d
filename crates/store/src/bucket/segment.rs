//! How a title's id becomes one segment of a key. MinIO allows a segment 255 bytes, and ids may be longer.
//!
//! Every origin reads a segment by undoing its percent-escapes. So an older one gets the same id from the first two of
//! these forms, and lists a title of the third under its shortened id, without ever taking its files for unused.

use object_store::path::PathPart;
use percent_encoding::percent_decode_str;

use crate::hash;

const MAX_BYTES: usize = 255;
/// It comes before the hash of a shortened id, and is escaped anywhere else.
const MARK: char = '~';
const HASH_BYTES: usize = 16;

/// The first of these that fits: the id with all but plain ASCII escaped; with its letters as UTF-8; or shortened.
pub(super) fn of_id(id: &str) -> String {
    if let Some(escaped) = escaped(id) {
        return escaped.as_ref().into();
    }
    // A listing is XML, which cannot hold control characters.
    let as_utf8 = |character: char| match character {
        '\u{a0}'..='\u{fffd}' | '\u{10000}'.. => character.to_string(),
        '.' => ".".into(),
        _ => PathPart::from(character.to_string()).as_ref().into(),
    };
    let mut segment: String = id.chars().map(as_utf8).collect();
    if segment.len() > MAX_BYTES {
        let (suffix, mut length) = (format!("{MARK}{}", hash(id.as_bytes(), HASH_BYTES)), 0);
        let fits = |part: &String| {
            length += part.len();
            length + suffix.len() <= MAX_BYTES
        };
        segment = id.chars().map(as_utf8).take_while(fits).collect::<String>() + &suffix;
    }
    segment
}

/// The form that older origins write whatever its length, if it fits.
pub(super) fn escaped(id: &str) -> Option<PathPart<'static>> {
    Some(PathPart::from(id.to_owned())).filter(|part| part.as_ref().len() <= MAX_BYTES)
}

/// The id, or its shortened form.
pub(super) fn decode(segment: &str) -> Option<String> {
    Some(percent_decode_str(segment).decode_utf8().ok()?.into_owned())
}

/// Whether only the title's record has the whole id.
pub(super) fn is_shortened(segment: &str) -> bool {
    segment.contains(MARK)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn an_id_keeps_its_released_form_while_that_fits() {
        assert_eq!(of_id("a b/é~"), "a b%2F%C3%A9%7E");
        assert_eq!(of_id(&"я".repeat(42)), "%D1%8F".repeat(42));
        assert_eq!(of_id(&format!("a/{}", "я".repeat(43))), format!("a%2F{}", "я".repeat(43)));
    }

    proptest! {
        #[test]
        fn every_id_fits_and_is_told_from_its_neighbour(id in "[a.%~/\n\u{85}я講😀]{1,200}") {
            let part = of_id(&id);
            let segment = part.as_str();
            prop_assert!(segment.len() <= MAX_BYTES && PathPart::parse(segment).is_ok());
            let decoded = decode(segment).unwrap();
            if is_shortened(segment) {
                prop_assert!(id.starts_with(decoded.rsplit_once(MARK).unwrap().0));
            } else {
                prop_assert_eq!(&decoded, &id);
            }
            prop_assert_ne!(of_id(&format!("{id}a")), part);
        }
    }
}
