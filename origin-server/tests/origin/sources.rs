//! Sources with awkward properties come out as a viewer expects.

use std::fs;

use serde_json::Value;

use crate::fixture::{Fixture, probe, tool};

fn title(fixture: &Fixture) -> Value {
    fixture.serve("").json("/api/titles")[0].take()
}

fn sizes(title: &Value) -> Vec<String> {
    let renditions = title["renditions"].as_array().unwrap();
    renditions.iter().map(|rendition| format!("{}x{}", rendition["width"], rendition["height"])).collect()
}

#[test]
fn a_rotated_picture_stands_upright_and_surround_sound_is_mixed_down() {
    let fixture = Fixture::with("flat.mp4", "-f lavfi -i testsrc2=s=256x144:d=0.5 -f lavfi -i sine=d=0.5 -ac 6");
    let flat = fixture.path("flat.mp4");
    fs::rename(fixture.media().join("flat.mp4"), &flat).unwrap();
    // ffmpeg 6 replaced the tag with an input option.
    let help = String::from_utf8(tool("ffmpeg", "-h", "full")).unwrap();
    let (before, after) =
        if help.contains("-display_rotation") { ("-display_rotation 90", "") } else { ("", "-metadata:s:v rotate=90") };
    fixture.make("clip.mp4", &format!("{before} -i {} -c copy {after}", flat.display()));
    let title = title(&fixture);
    assert_eq!(sizes(&title), ["144x256"]);
    assert_eq!(title["audio"]["channels"], 2);
}

#[test]
fn wide_pixels_become_square() {
    let title = title(&Fixture::with("clip.mp4", "-f lavfi -i testsrc2=s=256x144:d=0.5 -vf setsar=2"));
    assert_eq!(sizes(&title), ["512x144"]);
    assert_eq!(title["audio"], Value::Null);
}

#[test]
fn an_odd_picture_below_the_lowest_rung_is_not_enlarged() {
    assert_eq!(sizes(&title(&Fixture::with("clip.mkv", "-f lavfi -i testsrc=s=161x121:d=0.5 -c:v ffv1"))), ["160x120"]);
}

#[test]
fn the_timeline_starts_at_zero() {
    let fixture = Fixture::with("clip.ts", "-f lavfi -i testsrc2=s=64x48:d=1 -output_ts_offset 10");
    assert_eq!(title(&fixture)["duration"], 1.0);
    assert_eq!(probe("-show_entries stream=start_time", &fixture.stored("48p.mp4")[0]), ["0.000000"]);
}

#[test]
fn a_false_frame_rate_changes_neither_speed_nor_length() {
    let arguments = "-f lavfi -i testsrc2=s=64x48:r=30:d=1 -r 1000 -fps_mode vfr -c:v ffv1";
    let title = title(&Fixture::with("clip.mkv", arguments));
    assert_eq!([&title["renditions"][0]["fps"], &title["duration"]], [30.0, 1.0]);
}

#[test]
fn hdr_white_is_mapped_to_bright_and_not_to_grey() {
    // 58% of the PQ signal is diffuse white.
    let tags = "-color_trc smpte2084 -color_primaries bt2020 -colorspace bt2020nc";
    let source =
        "color=0x949494:s=64x48:d=0.2,setparams=color_trc=smpte2084:color_primaries=bt2020:colorspace=bt2020nc";
    let fixture = Fixture::with("clip.mkv", &format!("-f lavfi -i {source} -pix_fmt yuv420p10le {tags} -c:v ffv1"));
    title(&fixture);
    let stored = &fixture.stored("48p.mp4")[0];
    let pixels = tool("ffmpeg", &format!("-i {} -frames:v 1 -pix_fmt gray -f rawvideo", stored.display()), "-");
    assert!(pixels[0] > 190, "{}", pixels[0]);
    assert_eq!(probe("-show_entries stream=color_transfer", stored), ["bt709"]);
}

#[test]
fn sound_alone_is_a_title_without_renditions_or_poster() {
    let fixture = Fixture::with("tone.wav", "-f lavfi -i sine=d=1");
    let origin = fixture.serve("");
    let title = origin.json("/api/titles/tone");
    assert_eq!((sizes(&title).len(), &title["audio"]["channels"]), (0, &Value::from(1)));
    assert_eq!(origin.get("/poster/tone").status(), 404);
    assert_eq!(probe("-show_entries stream=codec_name", origin.url("/hls/tone/master.m3u8"))[0], "aac");
}
