//! The API, posters, downloads and HLS.

use std::fs;

use serde_json::json;

use crate::fixture::{CLIP, Fixture, TINY, assert_line, damage, probe, tool};

#[test]
fn the_api_describes_titles_to_any_site() {
    let fixture = Fixture::with("talks/first.mp4", CLIP);
    let origin = fixture.serve("");
    let title = origin.json("/api/titles/talks/first");
    assert_eq!(origin.json("/api/titles"), json!([title]));
    assert_eq!(json!([title["id"], title["live"], title["subtitles"]]), json!(["talks/first", false, []]));
    assert!((title["duration"].as_f64().unwrap() - 3.0).abs() < 0.03);
    let best = &title["renditions"][1];
    assert_eq!(json!([best["width"], best["height"], best["fps"]]), json!([426, 240, 30.0]));
    assert!((150_000..450_000).contains(&best["bitrate"].as_u64().unwrap()));
    assert_eq!(origin.text("/healthz"), "ok\n");
    for path in ["/api/titles", "/api/transport", "/api/titles/absent"] {
        assert_eq!(origin.get(path).headers()["access-control-allow-origin"], "*");
    }
}

#[test]
fn an_unknown_title_or_part_gets_404_and_a_pointer() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve("");
    for path in ["/api/titles/absent", "/poster/absent", "/download/absent", "/hls/absent/master.m3u8"] {
        assert_eq!(origin.get(path).status(), 404);
        assert_line(&origin.text(path), &["no title \"absent\"", "/api/titles"]);
    }
    for file in ["48p-1.m4s", "720p.m3u8", "48p-99999999999999999999.m4s", "index.json", "..%2Findex.json"] {
        assert_eq!(origin.get(&format!("/hls/clip/{file}")).status(), 404, "{file}");
    }
}

#[test]
fn hls_has_two_second_segments_that_decode_with_aac() {
    let fixture = Fixture::with("clip.mp4", CLIP);
    let origin = fixture.serve("");
    let playlist = origin.text("/hls/clip/240p.m3u8");
    let durations: Vec<_> = playlist.lines().filter_map(|line| line.strip_prefix("#EXTINF:")).collect();
    assert_eq!(durations, ["2.000000,", "1.000000,"]);

    let mut streams = probe(
        "-count_frames -show_entries stream=codec_name,height,nb_read_frames",
        origin.url("/hls/clip/master.m3u8"),
    );
    streams.sort();
    streams.dedup();
    assert!(streams[0].starts_with("aac,14"), "{streams:?}");
    assert_eq!(streams[1..], ["h264,144,90", "h264,240,90"]);
}

#[test]
fn an_hls_variant_holds_every_packet_of_the_sound_however_long_that_is() {
    for (picture, sound) in [(5, 1), (3, 3), (1, 6)] {
        let inputs = format!("-f lavfi -i testsrc2=s=64x48:r=30000/1001:d={picture} -f lavfi -i sine=d={sound}");
        let fixture = Fixture::with("clip.mp4", &inputs);
        let origin = fixture.serve("");
        let packets = "-select_streams a -show_data_hash crc32 -show_entries packet=pts,data_hash";
        let stored = probe(packets, &fixture.stored("aac.mp4")[0]);
        assert_eq!(probe(packets, origin.url("/hls/clip/48p.m3u8")), stored);
    }
}

#[test]
fn the_poster_and_the_download_are_ordinary_files() {
    let fixture = Fixture::with("clip.mp4", CLIP);
    let origin = fixture.serve("");
    assert_eq!(probe("-show_entries stream=codec_name,height", origin.url("/poster/clip")), ["mjpeg,240"]);

    let (download, file) = (origin.get("/download/clip"), fixture.path("download.mp4"));
    assert_eq!(download.headers()["content-length"], download.body().len().to_string());
    fs::write(&file, download.body()).unwrap();
    assert_eq!(probe("-show_entries stream=codec_name,height", &file), ["h264,240", "aac"]);
    tool("ffmpeg", &format!("-i {} -f null", file.display()), "-");
    assert_eq!(origin.metric("weir_sent_bytes_total{class=\"bulk\"}"), download.body().len() as f64);
}

#[test]
fn a_name_stays_text_in_links_headers_and_ffmpeg_arguments() {
    let fixture = Fixture::with("-i \"é\" <b>%d?#\n.mp4", TINY);
    let origin = fixture.serve("");
    let escaped = "-i%20%22%C3%A9%22%20%3Cb%3E%25d%3F%23%0A";
    assert_eq!(origin.link, origin.url(&format!("/watch/{escaped}")));
    assert_eq!(origin.json(&format!("/api/titles/{escaped}"))["id"], "-i \"é\" <b>%d?#\n");
    let disposition = format!("attachment; filename*=UTF-8''{escaped}.mp4");
    assert_eq!(origin.get(&format!("/download/{escaped}")).headers()["content-disposition"], disposition);
    assert_eq!(origin.get(&format!("/hls/{escaped}/48p-0.m4s")).status(), 200);
}

#[test]
fn a_download_is_whole_or_fails_even_if_the_store_is_damaged() {
    let fixture = Fixture::with("clip.mp4", "-f lavfi -i testsrc2=s=64x48:r=10:d=4");
    let origin = fixture.serve("");
    damage(&fixture.stored("48p.mp4")[0]);
    let download =
        || ureq::get(origin.url("/download/clip")).config().proxy(None).build().call()?.body_mut().read_to_vec();
    fs::write(fixture.path("download.mp4"), download().or_else(|_| download()).unwrap()).unwrap();
    assert_eq!(probe("-count_frames -show_entries stream=nb_read_frames", fixture.path("download.mp4")), ["40"]);
}
