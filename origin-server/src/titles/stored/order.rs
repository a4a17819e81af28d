//! The natural order of ids: folder by folder, with numbers by their value, and ignoring case and accents.

use icu_normalizer::DecomposingNormalizerBorrowed;

/// These sort before any character: the end of a folder's name, and the start of a number.
const END_OF_FOLDER: u8 = 0;
const NUMBER: u8 = 1;

/// Keys compare as their ids should.
pub(super) fn key(id: &str) -> Vec<u8> {
    let plain = if id.is_ascii() {
        id.to_ascii_lowercase()
    } else {
        let mut parted = DecomposingNormalizerBorrowed::new_nfkd().normalize(id).to_lowercase();
        parted.retain(|character| !('\u{300}'..='\u{36f}').contains(&character));
        parted
    };
    let mut key = Vec::with_capacity(plain.len() + 8);
    for run in plain.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            // Of two numbers without leading zeros, the longer is the greater.
            let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
            key.extend([NUMBER, digits.len().try_into().unwrap_or(u8::MAX)]);
            key.extend(digits);
        } else {
            key.extend(run.iter().map(|&byte| if byte == b'/' { END_OF_FOLDER } else { byte }));
        }
    }
    key
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn ids_come_as_a_person_would_file_them() {
        let ids = [
            "2",
            "10",
            "apple",
            "Banana",
            "E\u{301}cole 1",
            "École 2",
            "ecole 10",
            "S1E9",
            "S01E10",
            "S2E1",
            "Show/9",
            "Show/10",
            "Show 2/1",
            "Zebra",
            "арбуз",
            "Борщ",
            "第２話",
            "第10話",
        ];
        for pair in ids.windows(2) {
            assert!(key(pair[0]) < key(pair[1]), "{pair:?}");
        }
    }

    proptest! {
        #[test]
        fn numbers_of_any_length_go_by_their_value(a: u128, b: u128, shift in 0..128u32, zeros in 0..4usize) {
            let (a, b) = (a >> shift, b >> (127 - shift));
            prop_assert_eq!(key(&format!("p {}{a} x", "0".repeat(zeros))).cmp(&key(&format!("P {b} x"))), a.cmp(&b));
        }
    }
}
