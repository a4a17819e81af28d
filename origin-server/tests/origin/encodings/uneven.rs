//! Sources whose frame rate changes, in the efficient ladders.

use std::path::Path;

use weir_ffmpeg::file::{Run, Settings};
use weir_ffmpeg::{Footage, Priority};
use weir_media::codec::VideoCodec;
use weir_media::{Plan, TrackId, mp4};

use super::watch_whole;
use crate::fixture::{Fixture, probe};
use crate::library::marks::{numbered, numbers};

const BOTH: &str = "--codecs h264,av1 --no-passthrough";

/// `select` keeps some of 60 numbered frames a second, in two rungs.
fn clip(select: &str, seconds: f64) -> Fixture {
    let frames = numbered("60", seconds);
    Fixture::with("clip.mkv", &format!("{frames},select='{select}',scale=360:240:flags=neighbor -fps_mode passthrough"))
}

/// 20 fps, 60 fps, a pause across the end of the second GOP, and 30 fps.
fn changing() -> Fixture {
    clip("if(lt(t,3),not(mod(n,3)),if(lt(t,6),1,gte(t,9)*not(mod(n,2))))", 10.0)
}

/// Each frame's number, and its time in 60ths of a second.
fn frames(file: &Path) -> Vec<(u32, u32)> {
    let sixtieths = |time: &String| (time.trim_end_matches(',').parse::<f64>().unwrap() * 60.0).round() as u32;
    let mut times: Vec<_> = probe("-show_entries packet=pts_time", file).iter().map(sixtieths).collect();
    times.sort_unstable();
    numbers(file).into_iter().zip(times).collect()
}

#[test]
fn every_frame_keeps_its_time_and_only_a_keyframe_in_a_pause_is_added() {
    let fixture = changing();
    fixture.prepare(BOTH);
    let mut expected = frames(&fixture.media().join("clip.mkv"));
    expected.push((359, 480));
    expected.sort_unstable();
    for name in ["144p-h264.mp4", "240p-h264.mp4", "144p-av1.mp4", "240p-av1.mp4"] {
        let file = &fixture.stored(name)[0];
        assert_eq!(frames(file), expected, "{name}");
        assert_eq!(probe("-show_entries packet=flags", file).iter().filter(|flags| flags.contains('K')).count(), 3);
    }
}

#[test]
fn a_fast_source_keeps_every_second_frame() {
    let fixture = Fixture::with("clip.mkv", &numbered("120", 5.0));
    fixture.prepare("--codecs h264");
    assert_eq!(numbers(&fixture.stored("64p-h264.mp4")[0]), (0..600).step_by(2).collect::<Vec<_>>());
}

#[tokio::test]
async fn a_viewer_is_sent_the_quick_frames_of_a_slow_title() {
    // The burst lies just before a keyframe, where it is nearest to the next step of the grid.
    let fixture = clip("not(mod(n,30))+between(n,468,477)*not(mod(n,3))", 9.0);
    fixture.prepare(BOTH);
    let origin = fixture.serve_as_is(BOTH);
    assert_eq!(origin.json("/api/titles/clip")["renditions"][0]["fps"], 2.0);
    let viewer = watch_whole(&origin, "clip", &["avc1", "av01"]).await;
    let sent: Vec<_> = viewer.seen.encoded.iter().map(|(time, _)| (time.as_secs() * 60.0).round() as u32).collect();
    assert!(sent.ends_with(&[450, 468, 471, 474, 477, 480, 510]), "{sent:?}");
}

#[tokio::test]
async fn a_run_gives_the_same_times_wherever_it_starts() {
    let fixture = changing();
    let file = fixture.media().join("clip.mkv");
    let source = weir_ffmpeg::file::probe(&file, file.metadata().unwrap().len()).await.unwrap();
    let plan = Plan::new(source, 144).with_ladders(&[VideoCodec::H264]);
    let settings = Settings { priority: Priority::Foreground, footage: Footage::Moving, hardware: false };
    let mut runs = Vec::new();
    for first in 0..3 {
        let tracks = [TrackId::Efficient(VideoCodec::H264, 0)];
        let (mut run, mut gops) = (Run::start(&file, &plan, &tracks, first, settings).await.unwrap(), Vec::new());
        for _ in first..3 {
            let samples = mp4::samples(&run.next().await.unwrap().remove(0).unwrap().bytes).unwrap();
            gops.push(samples.iter().map(|sample| sample.shown).collect::<std::collections::BTreeSet<_>>());
        }
        runs.push(gops);
    }
    assert_eq!((&runs[1][..], &runs[2][..]), (&runs[0][1..], &runs[0][2..]));
}
