//! What the Sender is given: frames that decode, and that can be thinned as their kinds promise.

use std::fs;
use std::process::Command;
use std::sync::Arc;

use tokio::sync::Notify;
use weir::{Library, Store};
use weir_engine::media::{Frame, MediaSource, Track};
use weir_wire::{FrameKind, MediaTime, Title};

use crate::fixture::{CLIP, Fixture, log, tool};

async fn read(fixture: &Fixture, track: Track) -> (Title, Vec<Frame>) {
    let store = Store::open(&fixture.path("store")).unwrap();
    let library = Library::prepare(&[fixture.media()], &store, 1080).await.unwrap();
    let wake = Arc::new(Notify::new());
    let mut source = library.title("clip").await.unwrap().unwrap().source(0, wake.clone()).unwrap();
    let (mut frames, mut index) = (Vec::new(), 0);
    while let Some(size) = source.segment_size(track, index) {
        match source.segment(track, index) {
            Some(segment) => {
                assert_eq!(segment.iter().map(|frame| frame.data.len()).sum::<usize>(), size);
                frames.extend(segment.iter().cloned());
                index += 1;
            }
            None => wake.notified().await,
        }
    }
    (source.title().clone(), frames)
}

/// Each frame's time and the checksum of its picture, in display order.
fn decode(fixture: &Fixture, frames: &[Frame]) -> Vec<(MediaTime, String)> {
    let stream = fixture.path("frames.h264");
    fs::write(&stream, frames.iter().flat_map(|frame| frame.data.clone()).collect::<Vec<_>>()).unwrap();
    let arguments = format!("-i {} -vf setpts=N/TB -fps_mode passthrough -f framemd5", stream.display());
    let report = String::from_utf8(tool("ffmpeg", &arguments, "-")).unwrap();
    let sums = report.lines().filter(|line| !line.starts_with('#')).map(|line| line.rsplit(' ').next().unwrap().into());
    let mut times: Vec<_> = frames.iter().map(|frame| frame.time).collect();
    times.sort();
    assert_eq!(sums.clone().count(), times.len());
    times.into_iter().zip(sums).collect()
}

#[tokio::test]
async fn any_disposable_frame_and_any_gop_can_be_left_out() {
    let fixture = Fixture::with("clip.mp4", CLIP);
    let (title, frames) = read(&fixture, Track::Video(1)).await;
    let keys = frames.iter().filter(|frame| frame.kind == FrameKind::Key).map(|frame| frame.time);
    assert_eq!(keys.collect::<Vec<_>>(), [0, 1, 2].map(|gop| title.gop_start(gop)));
    let whole = decode(&fixture, &frames);
    assert_eq!(whole.len(), 90);

    let kept = |frame: &&Frame| frame.kind != FrameKind::Disposable && title.gop_at(frame.time) > 0;
    let thinned = decode(&fixture, &frames.iter().filter(kept).cloned().collect::<Vec<_>>());
    assert!((10..25).contains(&thinned.len()), "{}", thinned.len());
    assert!(thinned.iter().all(|picture| whole.contains(picture)));
}

#[tokio::test]
async fn every_keyframe_limits_how_many_pictures_a_decoder_holds() {
    let fixture = Fixture::with("clip.mp4", CLIP);
    let (_, frames) = read(&fixture, Track::Video(0)).await;
    let stream = fixture.path("last-gop.h264");
    fs::write(&stream, &frames[60].data).unwrap();
    let trace = ["-c", "copy", "-bsf:v", "trace_headers", "-f", "null", "-"];
    let trace = log(&Command::new("ffmpeg").arg("-i").arg(stream).args(trace).output().unwrap());
    assert!(trace.lines().any(|line| line.contains("max_num_reorder_frames") && line.ends_with("= 1")), "{trace}");
}

#[tokio::test]
async fn sound_comes_as_consecutive_packets_that_cover_the_title() {
    let (title, packets) = read(&Fixture::with("clip.mp4", CLIP), Track::Audio).await;
    let audio = title.audio.unwrap();
    assert!(packets.iter().zip(0..).all(|(packet, number)| packet.time == audio.packet_start(number)));
    assert!(audio.packet_start(0) <= MediaTime::ZERO);
    assert!(audio.packet_start(packets.len() as u32) >= MediaTime::secs(3.0));
}
