//! Subtitles, further sound tracks and thumbnails.

use std::fs;
use std::os::unix::fs::symlink;
use std::sync::Arc;

use serde_json::{Value, json};
use tokio::sync::Notify;
use weir::{Library, Store, StoredTitle};
use weir_engine::media::{MediaSource, Segment, Track};
use weir_wire::{ErrorKind, Notice};

use crate::fixture::{Fixture, TINY, assert_line, tool, wait_for};
use crate::origin::Origin;
use crate::watch::{eventually, join, last_notice, notices, open, until};

const SRT: &str = "1\n00:00:00,200 --> 00:00:00,800\n<i>Café</i> & <script>x</script>\n";
const VTT: &str = "WEBVTT\n\n00:00:00.200 --> 00:00:00.800\nCafé &amp; x\n\n";

/// Each subtitle track's label, language and file.
fn subtitles(origin: &Origin, id: &str) -> Value {
    let title = origin.json(&format!("/api/titles/{id}"));
    let tracks = title["subtitles"].as_array().unwrap().iter();
    tracks
        .map(|track| json!([track["label"], track["language"], origin.text(track["url"].as_str().unwrap())]))
        .collect()
}

#[test]
fn files_beside_a_source_are_served_as_plain_webvtt_and_bad_ones_skipped() {
    let fixture = Fixture::with("a b/clip.mp4", TINY);
    let beside = |name: &str| fixture.media().join("a b").join(name);
    let utf16 = format!("\u{feff}{}", SRT.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1 = SRT.chars().map(|character| character as u8).collect();
    let oversized = SRT.repeat((8 << 20) / SRT.len() + 1).into();
    let files: [(&str, Vec<u8>); 6] = [
        ("clip.srt", utf16),
        ("clip.fre.SRT", latin1),
        ("clip.pt_BR.vtt", VTT.into()),
        ("clip.bad.ass", vec![0xff; 99]),
        ("clip.big.srt", oversized),
        ("clipped.srt", SRT.into()),
    ];
    for (name, bytes) in files {
        fs::write(beside(name), bytes).unwrap();
    }
    fs::write(fixture.path("outside.srt"), SRT).unwrap();
    symlink(fixture.path("outside.srt"), beside("clip.link.srt")).unwrap();

    let origin = fixture.serve("");
    let expected = json!([["Subtitles", "", VTT], ["French", "fr", VTT], ["Portuguese (BR)", "pt-BR", VTT]]);
    assert_eq!(subtitles(&origin, "a%20b/clip"), expected);
    assert_eq!(origin.get("/subtitles/a%20b/clip/0.vtt").headers()["content-type"], "text/vtt; charset=utf-8");
    assert_line(&origin.log(), &["clip.bad.ass", "skipped", "no SRT"]);
    assert_line(&origin.log(), &["clip.big.srt", "skipped", "8 MiB"]);
    assert_line(&origin.log(), &["clip.fre.SRT", "windows-1252"]);

    fs::rename(beside("clip.link.srt"), beside("clip.srt")).unwrap();
    wait_for("the link left out", || (origin.json("/api/titles/a%20b/clip")["subtitles"][2].is_null()).then_some(()));
    for file in ["2.vtt", "x"] {
        assert_eq!(origin.get(&format!("/subtitles/a%20b/clip/{file}")).status(), 404, "{file}");
    }
}

#[test]
fn embedded_subtitles_follow_a_timeline_that_starts_at_zero() {
    let fixture = Fixture::new();
    fs::write(fixture.path("in.srt"), "1\n00:00:00,200 --> 00:00:00,800\n<i>Café</i> & x\n").unwrap();
    let inputs = format!("{TINY} -i {} -map 0 -map 1 -metadata:s:s:0 language=ger", fixture.path("in.srt").display());
    let three = "-map 1 -map 1 -c:s:0 srt -c:s:1 ass -c:s:2 webvtt -metadata:s:s:1 title=<Signs>";
    fixture.make("late.mkv", &format!("{inputs} {three} -output_ts_offset 10"));
    fixture.make("plain.mp4", &format!("{inputs} -c:s mov_text"));
    let origin = fixture.serve_as_is("");
    assert_eq!(
        subtitles(&origin, "late"),
        json!([["German", "de", VTT], ["<Signs>", "", VTT], ["Subtitles", "", VTT]])
    );
    assert_eq!(subtitles(&origin, "plain"), json!([["German", "de", VTT]]));
}

async fn first_sound(title: &Arc<StoredTitle>, number: usize) -> Segment {
    let wake = Arc::new(Notify::new());
    let mut source = title.source(number, wake.clone()).unwrap();
    loop {
        match source.segment(Track::Audio, 0) {
            Some(segment) => return segment,
            None => eventually(wake.notified()).await,
        }
    }
}

#[tokio::test]
async fn a_session_picks_its_sound_track() {
    // Mono, then the default in stereo, then nine channels that have no layout to mix down by.
    let fixture = Fixture::with(
        "clip.mkv",
        &format!(
            "{TINY} -f lavfi -i sine=d=1 -f lavfi -i aevalsrc=0|0:d=1 -f lavfi -i aevalsrc=0|0|0|0|0|0|0|0|0:d=1 \
             -map 0 -map 1 -map 2 -map 3 -c:a pcm_s16le -disposition:a:0 0 -disposition:a:1 default \
             -metadata:s:a:0 title=Commentary -metadata:s:a:1 language=fre"
        ),
    );
    let origin = fixture.serve_as_is("");
    let expected = json!([{"label": "French", "language": "fr"}, {"label": "Commentary", "language": ""}]);
    assert_eq!(origin.json("/api/titles/clip")["audio_tracks"], expected);
    assert_line(&origin.log(), &["clip.mkv", "stream 3 skipped"]);

    for (query, channels) in [("", 2), ("&audio=0", 2), ("&audio=1", 1)] {
        let mut session = open(&origin, &format!("/wt/clip?v=1{query}")).await;
        let mut stream = [0; 512];
        let length = eventually(session.notices.read(&mut stream)).await.unwrap().unwrap();
        let Notice::Opened { title, .. } = notices(&stream[..length]).remove(0) else { panic!("it did not open") };
        assert_eq!(title.audio.unwrap().channels, channels, "{query}");
    }
    for number in ["2", "-1", "x"] {
        let notice = last_notice(&mut open(&origin, &format!("/wt/clip?v=1&audio={number}")).await).await;
        let Notice::Failed { kind: ErrorKind::Protocol, message } = notice else { panic!("{notice:?}") };
        assert_line(&message, &["`audio`", "from 0 to 1"]);
    }

    // The tracks share one cache, and must not be taken for each other in it.
    let library = Library::prepare(&[fixture.media()], &Store::open(&fixture.path("store")).unwrap(), 1080).await;
    let title = library.unwrap().title("clip").await.unwrap().unwrap();
    let silence = first_sound(&title, 0).await;
    assert_ne!(first_sound(&title, 1).await, silence);
}

#[test]
fn each_thumbnail_shows_its_own_time() {
    // It is white from 101 s to 103 s.
    let picture = "color=black:s=256x144:r=2:d=125,drawbox=c=white:t=fill:enable='between(t,101,103)'";
    let fixture = Fixture::with("clip.mp4", &format!("-f lavfi -i {picture} -preset ultrafast"));
    let origin = fixture.serve("");
    let url =
        origin.json("/api/titles/clip")["poster"].as_str().unwrap().replace("/poster/clip?v=", "/thumbnails/clip?v=");
    let expected = json!({"url": url, "interval": 2.0, "width": 160, "height": 90, "columns": 10, "count": 63});
    assert_eq!(origin.json("/api/titles/clip")["thumbnails"], expected);

    let (sprite, file) = (origin.get("/thumbnails/clip").into_body(), fixture.path("sprite.jpg"));
    assert_eq!(origin.metric("weir_sent_bytes_total{class=\"images\"}"), sprite.len() as f64);
    fs::write(&file, sprite).unwrap();
    let pixels = tool("ffmpeg", &format!("-i {} -pix_fmt gray -f rawvideo", file.display()), "-");
    assert_eq!(pixels.len(), 1600 * 630);
    let white = (0..63).filter(|tile| pixels[(tile / 10 * 90 + 45) * 1600 + tile % 10 * 160 + 80] > 128);
    assert_eq!(white.collect::<Vec<usize>>(), [51]);
}

#[tokio::test]
async fn stereo_music_reaches_the_player_the_download_and_hls_at_the_high_bitrate() {
    let noise =
        "-f lavfi -i anoisesrc=c=pink:d=8:seed=1 -f lavfi -i anoisesrc=c=pink:d=8:seed=2 -filter_complex amerge";
    let fixture = Fixture::with("clip.flac", noise);
    let origin = fixture.serve("");
    assert_eq!(origin.json("/api/titles/clip")["audio"]["bitrate"], 128_000);
    let kbps = |path: &str| origin.get(path).body().len() / 1000;
    assert!((120..145).contains(&kbps("/download/clip")), "{}", kbps("/download/clip"));
    let master = origin.text("/hls/clip/master.m3u8");
    assert_eq!(crate::hls::files(&master), ["aac-high.m3u8", "aac.m3u8", "aac-high.m3u8"]);

    // A packet of 20 ms has 160 bytes at 64 kbit/s, and 320 at 128.
    let mut viewer = join(&origin).await;
    until(&mut viewer, |seen| seen.audio_packets > 2).await;
    assert!(viewer.seen.audio_packet_bytes < 240);
    until(&mut viewer, |seen| seen.audio_packet_bytes > 280).await;
}
