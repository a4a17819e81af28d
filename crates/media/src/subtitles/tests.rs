use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;

/// Each cue's start and end in milliseconds, and its text.
fn read(bytes: impl AsRef<[u8]>, language: &str) -> Vec<(i64, i64, String)> {
    let cues = Subtitles::parse(bytes.as_ref(), language, Span::ZERO).unwrap().cues;
    cues.into_iter().map(|cue| (cue.start.as_micros() / 1000, cue.end.as_micros() / 1000, cue.text)).collect()
}

fn texts(file: &str) -> Vec<String> {
    read(file, "").into_iter().map(|cue| cue.2).collect()
}

#[test]
fn sloppy_times_are_read() {
    for times in [
        "0:0:1,5-->0:0:2,25",
        "00:01.500 --> 00:02.250 line:0 align:start",
        "00:00:01:500 -> 00:00:02:250  X1:10 X2:20",
        "7 00: 00: 01, 500 —> 00.00.02.2504",
    ] {
        assert_eq!(read(format!("{times}\nHi"), ""), [(1500, 2250, "Hi".into())], "{times}");
    }
    assert_eq!(read("-0:00:01 --> 1:00:00\nHi", ""), [(0, 3_600_000, "Hi".into())]);
}

#[test]
fn a_mistimed_cue_is_counted_and_its_words_join_no_other() {
    let file = "1\n0:00:01 --> 0:00:02\nOne\n\n2\n0:00:0x --> 0:00:04\nTwo\n\n3\n0:00:06 --> 0:00:05\nThree\n";
    assert_eq!(texts(file), ["One"]);
    assert_eq!(Subtitles::parse(file.as_bytes(), "", Span::ZERO).unwrap().mistimed, 2);
}

#[test]
fn markup_goes_and_what_only_resembles_it_stays() {
    for (written, shown) in [
        ("{\\an8}<font color=\"red\"><I>Hi</ i></font><br/>you", "Hi\nyou"),
        ("<v Ann><c.loud>A</c> <00:01.500>b&amp;c &eacute;", "A b&c é"),
        ("<img src=x onerror=alert(1)>1 < 2 > 0 <3 {laughs} a --> b", "1 < 2 > 0 <3 {laughs} a --> b"),
        ("1984", "1984"),
    ] {
        assert_eq!(texts(&format!("0:00:01 --> 0:00:02\n{written}\n\n2\n0:00:03 --> 0:00:04\nEnd")), [shown, "End"]);
    }
}

#[test]
fn webvtt_keeps_only_its_cues() {
    let file = "WEBVTT\n\nSTYLE\n::cue {}\n\n00:01.000 --> 00:02.000\nOne\n\nNOTE a\nb\n\nname\n00:03.000 --> 00:04.000\nNOTE it";
    assert_eq!(texts(file), ["One", "NOTE it"]);
}

#[test]
fn ass_gives_its_words_once_and_in_order() {
    let file = "[V4+ Styles]\nFormat: Name, Fontname\n[Events]\nFormat: Layer, Style, Start, End, Text\n\
        Dialogue: 0,A,0:00:03.00,0:00:04.00,{\\p1}m 0 0 l 9 9{\\p0}Late\nComment: 0,A,0:00:01.00,0:00:02.00,No\n\
        Dialogue: 0,A,0:00:01.50,0:00:02.00,{\\pos(1,2)}Well,{note}\\Nyes\n\
        Dialogue: 1,A,0:00:01.50,0:00:02.00,Well,\\Nyes\n";
    assert_eq!(read(file, ""), [(1500, 2000, "Well,\nyes".into()), (3000, 4000, "Late".into())]);
}

#[test]
fn code_pages_are_recognised() {
    for (encoding, language, words) in [
        (WINDOWS_1252, "", "Où est le café ? Ça va très bien."),
        (WINDOWS_1250, "pl", "Zażółć gęślą jaźń."),
        (WINDOWS_1251, "", "Привет, как твои дела сегодня?"),
        (WINDOWS_1253, "el", "Καλημέρα"),
        (SHIFT_JIS, "", "こんにちは、お元気ですか。"),
        (GBK, "", "你好，今天天气怎么样？"),
    ] {
        let file = format!("1\n00:00:01,000 --> 00:00:02,000\n{words}\n");
        assert_eq!(read(encoding.encode(&file).0, language)[0].2, words);
    }
}

#[test]
fn a_stray_byte_in_utf8_spoils_only_itself_and_is_counted() {
    let file = ["0:00:01 --> 0:00:02\nÇà et là, déjà ".as_bytes(), b"\xeb"].concat();
    assert_eq!(read(&file, "")[0].2, "Çà et là, déjà \u{fffd}");
    assert_eq!(Subtitles::parse(&file, "", Span::ZERO).unwrap().garbled(), 1);
}

#[test]
fn too_many_cues_are_refused() {
    let file = "0:0:1 --> 0:0:2\na\n".repeat(MAX_CUES + 1);
    assert!(matches!(Subtitles::parse(file.as_bytes(), "", Span::ZERO), Err(Unusable::TooLarge)));
}

fn save(text: &str, form: u8) -> Vec<u8> {
    match form {
        0 => text.into(),
        1 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        2 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => format!("\u{feff}{text}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
    }
}

const SCRAPS: &str = "\n|\n\n|\r|0:00:01,5 --> 0:00:02\n|Dialogue: 0,0:00:01.00,0:00:09.00,,,,,,,|-->|<|>|<b>|</|script|\
    &|&lt;|&#10;|&#13;|&#0;|{|}|{\\p1}|\\N|99999|:|,| |é|→|NOTE|Format: Start, End, Text";

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn cues_survive_any_way_of_saving_them(
        cues in vec((1..9_000_000i64, 1..9000i64, "[a-zé語я]{1,9}( [a-z0-9,.]{1,9})?(\n[a-z]{1,9})?", prop::option::of(0..999)), 1..6),
        line_end in select(&["\n", "\r\n", "\r", "\r\r\n", " \n", "\n\n"][..]),
        gap in select(&["", "\n", "\n\n\n"][..]),
        mark in select(&["", "\u{feff}"][..]),
        form in 0..4u8,
    ) {
        let time = |t: i64| format!("{}:{}:{},{:03}", t / 3_600_000, t / 60_000 % 60, t / 1000 % 60, t % 1000);
        let (mut file, mut expected, mut start) = (mark.to_owned(), Vec::new(), 0);
        for (wait, length, text, number) in cues {
            start += wait;
            file.extend(number.map(|number| format!("{number}\n")));
            file += &format!("{} --> {}\n{text}\n{gap}", time(start), time(start + length));
            expected.push((start, start + length, text));
        }
        prop_assert_eq!(read(save(&file.replace('\n', line_end), form), ""), expected);
    }

    #[test]
    fn whatever_is_read_comes_out_as_times_and_escaped_text(
        scraps in vec(select(SCRAPS.split('|').collect::<Vec<_>>()), 0..60),
        noise in vec(any::<u8>(), 0..20),
        zero in -2000..2000i64,
    ) {
        let Ok(read) = Subtitles::parse(&[scraps.concat().as_bytes(), &noise].concat(), "", Span::millis(zero)) else {
            return Ok(());
        };
        let file = read.to_webvtt();
        let blocks: Vec<&str> = file.strip_prefix("WEBVTT\n\n").unwrap().split_terminator("\n\n").collect();
        prop_assert_eq!(blocks.len(), read.cues.len());
        for block in blocks {
            let (times, text) = block.split_once('\n').unwrap();
            let (start, end) = timestamp::interval(times).unwrap();
            prop_assert!(Span::ZERO <= start && start < end);
            let text = text.replace("&amp;", "").replace("&lt;", "").replace("&gt;", "");
            prop_assert!(!text.contains(['<', '>', '&', '\r', '\0']), "{text:?}");
        }
    }
}
