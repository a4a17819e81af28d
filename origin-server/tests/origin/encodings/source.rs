//! The source's own video as the top rendition.

use std::fs;

use futures_util::future::join_all;
use weir_engine::Event;
use weir_store::names::{COPY_FILE, FRAME_INDEX_FILE};
use weir_wire::MediaTime;

use super::{EVERY_CODEC, assert_frames_match_times, join_decoding, last_alternate, watch_whole};
use crate::fixture::{Fixture, TINY, assert_line, log, wait_for};
use crate::library::bucket::{S3, STORE};
use crate::library::marks::numbered;
use crate::origin::Origin;
use crate::viewer::Viewer;
use crate::watch::{join, until, until_event};

const SECRET: &str = "Rosebud";

fn holds(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}

/// Watches each title once its source is indexed. All of a short one might otherwise be sent from the ladder before that.
async fn watch_indexed(fixture: &Fixture, origin: &Origin, ids: &[&str]) -> Vec<Viewer> {
    let first = join_all(ids.iter().map(|id| join_decoding(origin, id, EVERY_CODEC))).await;
    wait_for("the indexes", || (fixture.stored(FRAME_INDEX_FILE).len() == ids.len()).then_some(()));
    drop(first);
    join_all(ids.iter().map(|id| watch_whole(origin, id, EVERY_CODEC))).await
}

#[tokio::test]
async fn each_codec_is_sent_as_it_is_from_mp4_and_matroska() {
    let sources = [
        ("h264.mp4", "-g 50", "avc1"),
        ("h264-in.mkv", "-g 50", "avc1"),
        ("hevc.mp4", "-c:v libx265 -x265-params keyint=50:open-gop=0:log-level=none", "hev1"),
        ("vp9.webm", "-c:v libvpx-vp9 -g 50 -cpu-used 8", "vp09"),
        ("av1.mkv", "-c:v libaom-av1 -g 50 -cpu-used 8", "av01"),
    ];
    let fixture = Fixture::new();
    for (name, encoder, _) in sources {
        fixture.make(name, &format!("{} {encoder} -metadata title={SECRET}", numbered("30", 4.0)));
    }
    let origin = fixture.serve_as_is("");
    let id = |name: &'static str| name.split('.').next().unwrap();
    let viewers = watch_indexed(&fixture, &origin, &sources.map(|(name, ..)| id(name))).await;
    for (viewer, (name, _, codec)) in viewers.iter().zip(sources) {
        let source = &origin.json(&format!("/api/titles/{}", id(name)))["source"];
        assert!(source["sent"] == true && source["codec"].as_str().unwrap().starts_with(codec), "{source}");
        assert_eq!(last_alternate(viewer), source["codec"].as_str(), "{name}");
        assert_frames_match_times(viewer, 0);
        let is_told = |text| viewer.seen.encoded.iter().any(|(_, frame)| holds(frame, text));
        assert!(![SECRET, "x264", "x265"].into_iter().any(is_told), "{name}");
    }
    assert!(fixture.stored(COPY_FILE).is_empty());
}

#[tokio::test]
async fn h264_is_made_to_name_its_colours_whatever_else_its_parameter_sets_hold() {
    let list = Vec::from_iter((10..26).map(|scale| scale.to_string())).join(",");
    let sources = [
        ("baseline", "-profile:v baseline".into(), "tv,smpte170m"),
        ("lists", format!("-x264-params cqm4={list}:overscan=show:repeat-headers=1"), "tv,smpte170m"),
        ("full", "-color_range pc -colorspace bt709 -color_trc iec61966-2-1".into(), "pc,bt709"),
    ];
    let fixture = Fixture::new();
    for (id, options, _) in &sources {
        fixture.make(&format!("{id}.mp4"), &format!("{} -g 30 {options}", numbered("30", 5.0)));
    }
    let origin = fixture.serve_as_is("");
    let viewers = watch_indexed(&fixture, &origin, &sources.each_ref().map(|source| source.0)).await;
    for (viewer, (id, _, colours)) in viewers.iter().zip(&sources) {
        assert_frames_match_times(viewer, 0);
        let mut frames = viewer.seen.renditions.iter().zip(&viewer.seen.encoded);
        let (_, (_, keyframe)) = frames.find(|frame| weir_wire::is_alternate(*frame.0)).expect(id);
        let file = fixture.media().join(format!(".{id}.h264"));
        fs::write(&file, keyframe).unwrap();
        assert_eq!(crate::fixture::probe("-show_entries stream=color_range,color_space", &file), [*colours], "{id}");
    }
}

#[tokio::test]
async fn a_source_that_was_cut_between_keyframes_starts_at_the_cut() {
    let fixture = Fixture::new();
    let whole = fixture.make("../whole.mp4", &format!("{} -g 90", numbered("30", 5.0)));
    fixture.make("clip.mp4", &format!("-ss 1 -i {} -c copy", whole.display()));
    let viewer = watch_whole(&fixture.serve(""), "clip", EVERY_CODEC).await;
    assert!(last_alternate(&viewer).is_some());
    assert_eq!(viewer.seen.frames[0], MediaTime::ZERO);
    assert_frames_match_times(&viewer, 30);
}

#[tokio::test]
async fn viewers_that_cannot_decode_the_source_or_speak_version_1_get_the_ladder() {
    let fixture = Fixture::with("clip.webm", &format!("{} -c:v libvpx-vp9 -cpu-used 8", numbered("30", 2.0)));
    let origin = fixture.serve("");
    let mut released = join(&origin).await;
    let (viewer, ()) = tokio::join!(watch_whole(&origin, "clip", &["avc1"]), until_event(&mut released, Event::Ended));
    assert_eq!((viewer.receiver.alternates().len(), released.receiver.alternates().len()), (1, 0));
    assert!([viewer, released].iter().all(|viewer| viewer.seen.renditions.iter().all(|&encoding| encoding == 0)));
}

#[test]
fn the_api_says_why_a_source_is_not_sent() {
    let open_gops = "-f lavfi -i testsrc2=s=64x48:r=10:d=5 -x264-params open-gop=1:keyint=10:scenecut=0:b-adapt=0";
    let sources = [
        ("a.mp4", format!("{TINY} -c:v mpeg4"), "codec"),
        ("b.mp4", format!("{TINY} -pix_fmt yuv444p"), "4:2:0"),
        ("c.ts", format!("{TINY} -c:v libx264"), "stored whole"),
        ("d.mp4", format!("{TINY} -flags +ildct -vf setfield=tff"), "interlaced"),
        ("e.mp4", format!("{TINY} -color_trc smpte2084 -colorspace bt2020nc -color_primaries bt2020"), "HDR"),
        ("f.mp4", format!("{TINY} -vf setsar=2"), "stretched"),
        ("g.mp4", open_gops.into(), "GOPs are open"),
        ("h.mp4", "-f lavfi -i testsrc2=s=64x48:r=120:d=1".into(), "frames a second"),
        ("i.mp4", "-f lavfi -i testsrc2=s=320x180:r=10:d=1".into(), "--max-lines"),
    ];
    let fixture = Fixture::new();
    sources.iter().for_each(|(name, arguments, _)| drop(fixture.make(name, arguments)));
    let assert_reason = |origin: &Origin, id: &str, words| {
        let source = &origin.json(&format!("/api/titles/{id}"))["source"];
        assert!(source["sent"] == false && source["reason"].as_str().unwrap().contains(words), "{id}: {source}");
    };
    let origin = fixture.serve_as_is("--max-lines 144");
    sources.iter().for_each(|(name, _, words)| assert_reason(&origin, &name[..1], *words));
    assert_reason(&fixture.serve_as_is("--no-passthrough"), "i", "--no-passthrough");
}

#[tokio::test]
async fn the_ladder_takes_over_from_a_source_that_has_gone() {
    let fixture = Fixture::with("clip.mp4", &format!("{} -g 30", numbered("30", 200.0)));
    let origin = fixture.serve("");
    let mut viewer = join_decoding(&origin, "clip", EVERY_CODEC).await;
    until(&mut viewer, |seen| seen.renditions.iter().any(|&encoding| encoding > 0)).await;
    fs::File::options().write(true).open(fixture.media().join("clip.mp4")).unwrap().set_len(100).unwrap();
    viewer.receiver.seek(viewer.clock.now(), MediaTime::secs(198.0));
    until_event(&mut viewer, Event::Ended).await;
    assert_eq!(last_alternate(&viewer), None);
    assert!(viewer.seen.frames.last() > Some(&MediaTime::secs(199.5)));
}

#[tokio::test]
async fn a_bucket_gets_the_source_without_its_metadata_and_every_ladder() {
    let s3 = S3::start().await;
    let fixture = Fixture::with(
        "clip.webm",
        &format!("{} -c:v libvpx-vp9 -cpu-used 8 -g 50 -metadata title={SECRET}", numbered("30", 6.0)),
    );
    let prepared = s3.weir(&fixture, "prepare", STORE).arg(fixture.media()).output().unwrap();
    assert_line(&log(&prepared), &["uploaded"]);
    let copy = s3.keys().into_iter().find(|key| key.ends_with(weir_store::names::COPY_FILE)).unwrap();
    assert!(!holds(&s3.get(&copy), SECRET));

    let origin = Origin::start(s3.weir(&Fixture::new(), "serve", STORE).env("PATH", ""));
    let (source, ladder) =
        tokio::join!(watch_whole(&origin, "clip", &["vp09"]), watch_whole(&origin, "clip", &["av01"]));
    for (viewer, codec) in [(source, "vp09"), (ladder, "av01")] {
        assert!(last_alternate(&viewer).is_some_and(|last| last.starts_with(codec)), "{codec}");
        assert_frames_match_times(&viewer, 0);
    }
    wait_for("both ladders", || {
        (origin.json("/api/titles/clip")["codecs"] == serde_json::json!(["h264", "av1"])).then_some(())
    });
}
