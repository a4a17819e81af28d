//! What playlists offer beside the variants: other audio, subtitles and I-frames.

use std::fs;
use std::io::{Read, Write};
use std::process::Stdio;
use std::time::Duration;

use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use crate::fixture::{CLIP, Fixture, assert_line, probe, tool, wait_for, wait_for_state};
use crate::origin::Origin;

/// The URIs on a playlist's own lines.
pub fn uris(playlist: &str) -> Vec<&str> {
    playlist.lines().filter(|line| !line.starts_with('#')).collect()
}

/// The same, without their queries.
pub fn files(playlist: &str) -> Vec<&str> {
    uris(playlist).into_iter().filter_map(|uri| uri.split('?').next()).collect()
}

/// The URI in the first tag that holds `words`.
pub fn uri_of<'a>(playlist: &'a str, words: &str) -> &'a str {
    let tag = playlist.lines().find(|line| line.contains(words));
    tag.and_then(|tag| tag.split_once("URI=\"")?.1.split('"').next()).unwrap_or_else(|| panic!("{words}: {playlist}"))
}

#[test]
fn every_audio_track_and_subtitle_is_offered_and_plays() {
    let inputs = "-f lavfi -i testsrc2=s=64x48:r=10:d=3 -f lavfi -i sine=400:d=3 -f lavfi -i sine=1000:d=3";
    let names = "-metadata:s:a:0 language=eng -metadata:s:a:1 language=ger";
    let fixture = Fixture::with("clip.mkv", &format!("{inputs} -map 0 -map 1 -map 2 {names}"));
    fs::write(fixture.media().join("clip.fr.forced.sdh.srt"), "00:00:01,000 --> 00:00:02,000\nBonjour\n").unwrap();
    let origin = fixture.serve("");
    let text = |uri: &str| origin.text(&format!("/hls/clip/{uri}"));
    let hertz = |uri: &str| {
        let bytes =
            tool("ffmpeg", &format!("-i {} -vn -ss 1 -t 1 -f s16le", origin.url(&format!("/hls/clip/{uri}"))), "-");
        let signs: Vec<_> = bytes.chunks(2).map(|sample| sample[1] >> 7).collect();
        (signs.windows(2).filter(|pair| pair[0] < pair[1]).count() + 5) / 10 * 10
    };
    let [master, german] = ["master.m3u8", "master_1.m3u8"].map(text);
    assert_line(&master, &["TYPE=AUDIO", "NAME=\"English\"", "LANGUAGE=\"en\"", "DEFAULT=YES", "CHANNELS=\"1\""]);
    assert_line(&master, &["STREAM-INF", "mp4a.40.2", "AUDIO=\"audio\"", "SUBTITLES=\"subtitles\""]);
    assert_eq!(["English", "German"].map(|name| hertz(uri_of(&master, name))), [400, 1000]);
    // A player that knows no variables gets the audio inside the variant, and one that does gets none there.
    assert_eq!([uris(&master)[0], uris(&german)[0]].map(hertz), [400, 1000]);
    assert_line(&master, &["#EXT-X-DEFINE:NAME=\"only\",VALUE=\"video\""]);
    let alone = origin.url(&format!("/hls/clip/{}", uris(&master)[0].replace("{$only}", "video")));
    assert!(
        probe("-count_frames -show_entries stream=codec_name,nb_read_frames", alone).iter().all(|it| it == "h264,30")
    );

    assert_line(&master, &["TYPE=SUBTITLES", "LANGUAGE=\"fr\"", "FORCED=YES", "describes-music-and-sound"]);
    let subtitles = text(uri_of(&master, "TYPE=SUBTITLES"));
    assert!(subtitles.contains("#EXTINF:3.0") && subtitles.ends_with("#EXT-X-ENDLIST\n"), "{subtitles}");
    let cues = text(uris(&subtitles)[0]);
    assert!(cues.starts_with("WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:0,LOCAL:00:00:00.000\n\n") && cues.contains("Bonjour"));
    for file in
        ["master_2.m3u8", "48p_2.m3u8", "subtitles-1.m3u8", "subtitles-1.vtt", "aac-iframes.m3u8", "48p-iframes-3.m4s"]
    {
        assert_eq!(origin.get(&format!("/hls/clip/{file}")).status(), 404, "{file}");
    }
}

#[test]
fn an_i_frame_playlist_has_each_seconds_keyframe_at_its_time_and_within_its_bandwidth() {
    let fixture = Fixture::with("clip.mp4", CLIP);
    let origin = fixture.serve("");
    let (master, get) =
        (origin.text("/hls/clip/master.m3u8"), |uri: &str| origin.get(&format!("/hls/clip/{uri}")).into_body());
    assert_eq!(files(&master), ["240p.m3u8", "144p.m3u8", "240p.m3u8"]);
    let playlist = String::from_utf8(get(uri_of(&master, "240p-iframes"))).unwrap();
    assert!(playlist.contains("#EXT-X-I-FRAMES-ONLY\n") && playlist.matches("#EXTINF:1.000000,").count() == 3);

    let segments: Vec<_> = uris(&playlist).into_iter().map(get).collect();
    fs::write(fixture.path("keys.mp4"), [get(uri_of(&playlist, "MAP")), segments.concat()].concat()).unwrap();
    let frames = "-select_streams v -skip_frame nokey -show_entries frame=pts_time,pkt_size";
    let keys = probe(frames, fixture.path("keys.mp4"));
    assert!(keys.len() == 3 && keys == probe(frames, &fixture.stored("240p.mp4")[0]), "{keys:?}");
    assert_eq!(probe("-show_entries packet=flags", fixture.path("keys.mp4")).len(), 3);
    let tag = master.lines().find(|line| line.contains("240p-iframes")).unwrap();
    let bandwidth: usize = tag.split(['=', ',']).nth(1).unwrap().parse().unwrap();
    assert!(segments.iter().all(|segment| 8 * segment.len() <= bandwidth));
}

#[test]
fn playlists_are_compressed_for_those_who_ask() {
    let fixture = Fixture::with("clip.mp4", "-f lavfi -i color=s=64x48:r=1:d=200");
    let origin = fixture.serve_as_is("");
    let plain = origin.text("/hls/clip/48p.m3u8");
    let (coded, mut text) = (origin.get_with("/hls/clip/48p.m3u8", &[("accept-encoding", "br, gzip")]), String::new());
    flate2::read::GzDecoder::new(&coded.body()[..]).read_to_string(&mut text).unwrap();
    assert!(text == plain && coded.body().len() < plain.len() / 4 && coded.headers()["content-encoding"] == "gzip");
    assert_eq!(coded.headers()["vary"], "accept-encoding, origin");
}

#[test]
fn a_live_playlist_is_dated_has_i_frames_and_keeps_what_has_left_it() {
    let (fixture, began) = (Fixture::new(), OffsetDateTime::now_utc());
    let mut serve = fixture.weir("serve");
    let mut origin = Origin::start(serve.args(["--live", "in=-", "--live-window", "16"]).stdin(Stdio::piped()));
    let feed =
        tool("ffmpeg", "-f lavfi -i testsrc2=s=64x48:r=5:d=30 -c:v libx264 -g 5 -tune zerolatency -f mpegts", "-");
    let mut input = origin.child.stdin.take().unwrap();
    std::thread::spawn(move || input.write_all(&feed));
    wait_for_state(&origin, "in", "ready");
    let (master, get) = (origin.text("/hls/in/master.m3u8"), |uri: &str| origin.get(&format!("/hls/in/{uri}")));
    let text = |uri: &str| String::from_utf8(get(uri).into_body()).unwrap();
    let variant = uris(&master)[0];
    let playlist = wait_for("the first segment leave", || {
        Some(text(variant)).filter(|it| it.contains("SEQUENCE:") && !it.contains("SEQUENCE:0"))
    });
    assert_eq!(uris(&playlist).len(), 3);
    assert_eq!(get(&variant.replace(".m3u8", "-0.m4s")).status(), 200);

    let value = |tag| playlist.lines().find_map(|line| line.strip_prefix(tag)).unwrap();
    let date = OffsetDateTime::parse(value("#EXT-X-PROGRAM-DATE-TIME:"), &Rfc3339).unwrap();
    let zero = date - Duration::from_secs(2 * value("#EXT-X-MEDIA-SEQUENCE:").parse::<u64>().unwrap());
    assert!((began..OffsetDateTime::now_utc()).contains(&zero), "{playlist}");

    let keys = text(uri_of(&master, "I-FRAME"));
    let parts = [uri_of(&keys, "MAP")].into_iter().chain(uris(&keys)).flat_map(|uri| get(uri).into_body());
    fs::write(fixture.path("keys.mp4"), parts.collect::<Vec<_>>()).unwrap();
    assert_eq!(probe("-show_entries frame=key_frame", fixture.path("keys.mp4")), ["1"; 6]);
}
