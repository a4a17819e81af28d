//! Turns a file's bytes into text whose lines end in `\n`.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// How much of a file is looked at to guess its encoding.
const SAMPLE_BYTES: usize = 256 << 10;
/// Text is damaged UTF-8, and not a code page, if it has this many good non-ASCII characters for each fault.
const CHARACTERS_PER_FAULT: usize = 4;
/// The detector takes its hint as a country's domain.
const LANGUAGE_DOMAINS: &str = "ar:sa be:by bg:bg bs:ba cs:cz da:dk de:de el:gr es:es fa:ir fi:fi fr:fr he:il hr:hr \
    hu:hu is:is it:it ja:jp ko:kr lt:lt lv:lv mk:mk nl:nl no:no pl:pl pt:pt ro:ro ru:ru sk:sk sl:si sv:se th:th tr:tr \
    uk:ua vi:vn";

/// The text, and the name of its code page if that was a guess.
pub(super) fn text(bytes: &[u8], language: &str) -> (String, Option<&'static str>) {
    let (text, guess) = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => (utf32(rest, u32::from_le_bytes), None),
        [0, 0, 0xfe, 0xff, rest @ ..] => (utf32(rest, u32::from_be_bytes), None),
        _ => {
            let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
            let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
            let unicode = marked.or_else(|| unmarked_utf16(sample)).or_else(|| is_utf8(bytes).then_some(UTF_8));
            let encoding = unicode.unwrap_or_else(|| code_page(bytes, language));
            (encoding.decode(bytes).0.into_owned(), unicode.is_none().then(|| encoding.name()))
        }
    };
    // A CRLF file that is converted once more ends its lines in CR CR LF. Joined files have marks in the middle.
    let text =
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n");
    (text.replace(['\u{feff}', '\0', '\u{1a}'], ""), guess)
}

/// encoding_rs keeps to the web's encodings, which leave this one out.
fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let characters = bytes.as_chunks().0.iter().map(|&bytes| char::from_u32(unit(bytes)));
    characters.map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// In any language, timestamps make many of the units ASCII.
fn unmarked_utf16(sample: &[u8]) -> Option<&'static Encoding> {
    let units = sample.as_chunks::<2>().0;
    let ascii = |low: usize| units.iter().filter(|unit| unit[1 - low] == 0 && (1..128).contains(&unit[low])).count();
    let (little, big) = (ascii(0), ascii(1));
    (little.max(big) > units.len() / 8).then_some(if little >= big { UTF_16LE } else { UTF_16BE })
}

fn is_utf8(bytes: &[u8]) -> bool {
    let (mut characters, mut faults) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        characters += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        faults += usize::from(!chunk.invalid().is_empty());
    }
    characters >= faults * CHARACTERS_PER_FAULT
}

fn code_page(bytes: &[u8], language: &str) -> &'static Encoding {
    let end = bytes.len().min(Encoding::ascii_valid_up_to(bytes) + SAMPLE_BYTES);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..end], end == bytes.len());
    let mut domains = LANGUAGE_DOMAINS.split(' ').filter_map(|pair| pair.split_once(':'));
    let domain = domains.find(|pair| language.split('-').next() == Some(pair.0));
    detector.guess(domain.map(|pair| pair.1.as_bytes()), Utf8Detection::Deny)
}
