//! Subtitles wherever they are kept, their flags, and chapters.

use std::fs;

use serde_json::{Value, json};

use super::marks::numbered;
use crate::fixture::{Fixture, TINY};
use crate::origin::Origin;

const SRT: &str = "1\n00:00:00,200 --> 00:00:00,800\nwords\n";
const VTT: &str = "WEBVTT\n\n00:00:00.200 --> 00:00:00.800\nwords\n\n";

/// Each subtitle track's label, and the flags that it has.
fn menu(origin: &Origin, id: &str) -> Vec<String> {
    let entry = |track: &Value| {
        let flags = ["default", "forced", "captions"].into_iter().filter(|&flag| track[flag].as_bool().unwrap());
        flags.fold(track["label"].as_str().unwrap().to_owned(), |entry, flag| format!("{entry} +{flag}"))
    };
    origin.json(&format!("/api/titles/{id}"))["subtitles"].as_array().unwrap().iter().map(entry).collect()
}

#[test]
fn subtitles_are_found_where_rippers_and_downloaders_put_them() {
    let fixture = Fixture::with("film/Film.mp4", TINY);
    let names = "film/Film.sv.default.srt film/English.srt film/film_de.srt film/Subs/3_French.forced.srt \
        film/Subs/Dutch/Film.sdh.srt show/Subs/S01E01/2_Spanish.srt show/subs/Show.s01e02.HDTV.it.srt";
    for path in names.split(' ').map(|name| fixture.media().join(name)) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, SRT).unwrap();
    }
    for name in ["show/S01E01.mp4", "show/S01E02.mp4"] {
        fs::copy(fixture.media().join("film/Film.mp4"), fixture.media().join(name)).unwrap();
    }
    let origin = fixture.serve_as_is("");
    let film = ["Swedish (default) +default", "English", "French (forced) +forced", "Dutch (sdh) +captions", "German"];
    assert_eq!(menu(&origin, "film/Film"), film);
    assert_eq!([menu(&origin, "show/S01E01"), menu(&origin, "show/S01E02")], [["Spanish"], ["Italian"]]);
    assert_eq!(origin.text("/subtitles/film/Film/3.vtt"), VTT);
    assert!(!origin.log().contains("left out"), "{}", origin.log());

    let mut named = fixture.weir("serve");
    assert_eq!(menu(&Origin::start(named.arg("Film.mp4").current_dir(fixture.media().join("film"))), "Film"), film);
}

/// A disc's rip, whose times start at 10 s. Its last subtitles are WebVTT under Matroska's own name for that.
pub fn rip() -> Fixture {
    let fixture = Fixture::new();
    let chapter =
        |(start, title)| format!("[CHAPTER]\nTIMEBASE=1/10\nSTART={start}\nEND={}\ntitle={title}\n", start + 2);
    let chapters = [(100, "Opening"), (105, "<b>Café</b>"), (200, "Past the end")].map(chapter).concat();
    fs::write(fixture.path("chapters"), format!(";FFMETADATA1\n{chapters}")).unwrap();
    fs::write(fixture.path("in.srt"), SRT).unwrap();
    let [srt, chapters] = ["in.srt", "chapters"].map(|name| fixture.path(name).display().to_string());
    let path = fixture.make(
        "rip.mkv",
        &format!(
            "{TINY} -f lavfi -i sine=d=1 -i {srt} -i {chapters} -map 0 -map 1 -map 1 -map 2 -map 2 -map 2 -c:a flac \
             -metadata:s:a title=Surround -metadata:s:a:0 language=eng -metadata:s:a:1 language=fre \
             -metadata:s:s language=eng -disposition:s:0 forced -disposition:s:1 default+hearing_impaired \
             -disposition:s:2 0 -c:s srt -c:s:2 webvtt -output_ts_offset 10 -write_crc32 0"
        ),
    );
    let mut bytes = fs::read(&path).unwrap();
    let at = bytes.windows(18).position(|name| name == b"D_WEBVTT/SUBTITLES").unwrap();
    bytes[at..at + 18].copy_from_slice(b"S_TEXT/WEBVTT\0\0\0\0\0");
    fs::write(path, bytes).unwrap();
    fixture
}

pub fn assert_rip(origin: &Origin) {
    let title = origin.json("/api/titles/rip");
    let audio = [0, 1].map(|number| &title["audio_tracks"][number]["label"]);
    assert_eq!(audio, ["English (Surround)", "French (Surround)"]);
    assert_eq!(title["chapters"], json!([{"start": 0.0, "title": "Opening"}, {"start": 0.5, "title": "<b>Café</b>"}]));
    assert_eq!(menu(origin, "rip"), ["English (forced) +forced", "English (SDH) +default +captions", "English"]);
    assert_eq!(origin.text("/subtitles/rip/2.vtt"), VTT);
}

#[test]
fn a_rip_keeps_its_languages_flags_chapters_and_webvtt() {
    // The second process has them from the store.
    assert_rip(&rip().serve(""));
}

#[test]
fn an_upgrade_adds_them_to_an_earlier_title_and_encodes_nothing_again() {
    let fixture = rip();
    fixture.prepare("");
    let (index, video) = (fixture.stored("index.json").remove(0), fixture.stored("48p.mp4").remove(0));
    let mut earlier: Value = serde_json::from_slice(&fs::read(&index).unwrap()).unwrap();
    earlier.as_object_mut().unwrap().remove("details").unwrap();
    fs::write(index, earlier.to_string()).unwrap();
    let encoded = video.metadata().unwrap().modified().unwrap();
    assert_eq!(fixture.serve("").json("/api/titles/rip")["chapters"], Value::Null);

    fixture.prepare("--upgrade");
    assert_rip(&fixture.serve_as_is(""));
    assert_eq!(video.metadata().unwrap().modified().unwrap(), encoded);
}

/// CEA-608's pairs for each frame, at 10 a second. `Hi` is up from 1 s, `Yo` replaces it at 2 s, and that is erased at 3 s.
fn pairs(frame: usize) -> &'static [[u8; 2]] {
    match frame {
        5 => &[[0x94, 0x20], [0x94, 0x70], [0xc8, 0xe9]],
        // The second channel's `ZZ`.
        7 => &[[0x1c, 0x20], [0xda, 0xda]],
        10 | 20 => &[[0x94, 0x2f]],
        15 => &[[0x94, 0xae], [0x94, 0x20], [0x94, 0x70], [0xd9, 0xef]],
        30 => &[[0x94, 0x2c]],
        _ => &[[0x80, 0x80]],
    }
}

#[test]
fn cea_608_captions_within_the_video_are_offered() {
    // Each frame of H.264 without B frames gets an SEI message of ATSC A/53, before its slice.
    let fixture = Fixture::new();
    let bare = fixture.make("../bare.h264", &format!("{} -bf 0 -threads 1", numbered("10", 4.0)));
    let (plain, mut captioned, mut frame) = (fs::read(&bare).unwrap(), Vec::new(), 0);
    for (at, &byte) in plain.iter().enumerate() {
        if matches!(plain[at..], [0, 0, 1, head, ..] if matches!(head & 0x1f, 1 | 5)) {
            let triples: Vec<u8> = pairs(frame).iter().flat_map(|&[first, second]| [0xfc, first, second]).collect();
            let data =
                [b"\xb5\0\x31GA94\x03", &[0x40 | pairs(frame).len() as u8, 0xff][..], &triples, &[0xff]].concat();
            captioned.extend([&[0, 0, 1, 6, 4, data.len() as u8][..], &data, &[0x80]].concat());
            frame += 1;
        }
        captioned.push(byte);
    }
    fs::write(&bare, captioned).unwrap();
    // The encoders carry the captions over, into frames that they reorder.
    for (name, codec) in [("a.ts", "libx264"), ("b.mp4", "libx264"), ("c.mpg", "mpeg2video")] {
        fixture.make(name, &format!("-r 10 -i {} -c:v {codec} -bf 2 -a53cc 1", bare.display()));
    }
    let origin = fixture.serve_as_is("");
    for id in ["a", "b", "c"] {
        assert_eq!(menu(&origin, id), ["CC +captions"], "{id}");
        let cues = "00:00:01.000 --> 00:00:02.000\nHi\n\n00:00:02.000 --> 00:00:03.000\nYo\n\n";
        assert_eq!(origin.text(&format!("/subtitles/{id}/0.vtt")), format!("WEBVTT\n\n{cues}"), "{id}");
    }
}

#[test]
fn a_quicktime_caption_track_is_offered() {
    let fixture = Fixture::new();
    let scc = "Scenarist_SCC V1.0\n\n00:00:00:00\t9420 9470 c8e9\n\n00:00:01:00\t942f\n\n00:00:02:00\t942c\n\n00:00:03:00\t8080\n";
    fs::write(fixture.path("in.scc"), scc).unwrap();
    fixture.make(
        "clip.mov",
        &format!("{} -i {} -c:s copy -map 0 -map 1", numbered("10", 4.0), fixture.path("in.scc").display()),
    );
    let origin = fixture.serve_as_is("");
    assert_eq!(menu(&origin, "clip"), ["SDH +captions"]);
    assert_eq!(origin.text("/subtitles/clip/0.vtt"), "WEBVTT\n\n00:00:01.000 --> 00:00:02.000\nHi\n\n");
}
