//! Reads a slide's file name: a time, perhaps a label, and an image's extension, as in `1m30s Results.png`.

use weir_wire::MediaTime;

pub(super) const NOT_AN_IMAGE: &str = "it is not a PNG, JPEG, WebP, AVIF or GIF image; save it as one";
const EXTENSIONS: [&str; 6] = ["png", "jpg", "jpeg", "webp", "avif", "gif"];
/// Beyond this a number is a date or a serial number, and no time in a talk.
const MAX_SECONDS: f64 = 100.0 * 3600.0;

#[derive(Debug, PartialEq)]
pub(super) struct SlideName<'a> {
    pub time: MediaTime,
    pub label: &'a str,
}

impl<'a> SlideName<'a> {
    /// The error is the cause and the cure.
    pub fn parse(name: &'a str) -> Result<Self, &'static str> {
        let is_image = |extension: &str| EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known));
        let (stem, _) = (name.rsplit_once('.').filter(|(_, extension)| is_image(extension) && !name.contains('/')))
            .ok_or(NOT_AN_IMAGE)?;
        let (time, label) = stem.split_once([' ', '_']).unwrap_or((stem, ""));
        let time = time.to_ascii_lowercase();
        let seconds = (as_clock(&time).or_else(|| with_units(&time)).filter(|&seconds| seconds < MAX_SECONDS))
            .ok_or("its name does not start with a time; name it like 90.png, 1m30s.png or 00-01-30.png")?;
        Ok(Self { time: MediaTime::secs(seconds), label: label.trim_matches([' ', '-', '_']) })
    }
}

/// `90`, `1-30` or `00:01:30.5`.
fn as_clock(text: &str) -> Option<f64> {
    let parts: Vec<f64> = text.split(['-', ':']).map(number).collect::<Option<_>>()?;
    let is_clock = parts.len() <= 3 && parts.iter().skip(1).all(|&part| part < 60.0);
    is_clock.then(|| parts.iter().fold(0.0, |sum, part| 60.0 * sum + part))
}

/// `1h2m3s` or `90s`. The last unit may be left out, as in `1m30`.
fn with_units(mut text: &str) -> Option<f64> {
    let (mut seconds, mut next_unit) = (0.0, None);
    for (letter, unit, next) in [('h', 3600.0, 60.0), ('m', 60.0, 1.0), ('s', 1.0, 0.0)] {
        if let Some((count, rest)) = text.split_once(letter) {
            (seconds, next_unit, text) = (seconds + unit * number(count)?, Some(next), rest);
        }
    }
    match next_unit? {
        _ if text.is_empty() => Some(seconds),
        0.0 => None,
        unit => Some(seconds + unit * number(text)?),
    }
}

/// Digits, perhaps with a fraction; `f64` alone would also take `inf`, `+1` and `1e9`.
fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.'))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn seconds(name: &str) -> Option<f64> {
        SlideName::parse(name).ok().map(|name| name.time.as_secs())
    }

    #[test]
    fn times_are_read_as_people_write_them() {
        let names = ["90.png", "090s.JPG", "1m30s.jpeg", "1M30.webp", "01-30.gif", "0:01:30.avif", "1.5m_end.png"];
        assert_eq!(names.map(seconds), [Some(90.0); 7]);
        assert_eq!(["2.25.png", "1h5.png", "1h5s.png"].map(seconds), [Some(2.25), Some(3900.0), Some(3605.0)]);
        assert_eq!(SlideName::parse("5 - Why 1.0?.png").unwrap().label, "Why 1.0?");
    }

    #[test]
    fn what_is_no_time_or_no_image_is_refused() {
        let names = ["Slide1.png", ".png", "-5.png", "1e3.png", "inf.png", "1-75.png", "2024-01-05.png", "5s3.png"];
        assert_eq!(names.map(seconds), [None; 8]);
        assert_eq!(["5.svg", "5.html", "5", "30s1m.png", "5 a/../../b.png"].map(seconds), [None; 5]);
    }

    proptest! {
        #[test]
        fn both_ways_to_write_a_time_agree(hours in 0..99u32, minutes in 0..60u32, rest in 0..60u32) {
            let expected = Some(f64::from(3600 * hours + 60 * minutes + rest));
            prop_assert_eq!(seconds(&format!("{hours}h{minutes}m{rest}s.png")), expected);
            prop_assert_eq!(seconds(&format!("{hours:02}-{minutes:02}-{rest:02} x.png")), expected);
        }

        #[test]
        fn any_name_gives_a_time_within_the_limit_or_none(stem in "[0-9hms.:_ é-]{0,30}") {
            let time = seconds(&format!("{stem}.png"));
            prop_assert!(time.is_none_or(|time| (0.0..=MAX_SECONDS).contains(&time)));
        }
    }
}
