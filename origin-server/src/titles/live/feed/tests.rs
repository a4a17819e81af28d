use proptest::prelude::*;
use weir_media::{ExactRate, Rung, live_title};
use weir_wire::Bitrate;

use super::*;

fn feed(rate: ExactRate, depth: f64) -> Arc<Feed> {
    let rung = Rung { width: 64, height: 48, bitrate: Bitrate::kbps(100) };
    Feed::new(Header::new(1, "show", live_title(rate, &[rung; 2], Some(1)), rate, None), Span::secs(depth))
}

#[test]
fn the_window_shrinks_to_its_limit_in_bytes() {
    let (feed, large) = (feed(ExactRate { frames: 2, seconds: 1 }, 1000.0), Bytes::from(vec![0; MAX_BYTES / 40]));
    for number in 0..100 {
        feed.add_video(number, [(0, large.clone()), (1, large.clone())], Span::ZERO);
    }
    assert_eq!((feed.window().start, feed.held(FeedTrack::Video(1))), (MediaTime::secs(40.0), 80..100));
}

#[test]
fn a_reader_is_woken_and_keeps_its_segment_while_the_next_frame_comes() {
    let (feed, wake) = (feed(ExactRate { frames: 30, seconds: 1 }, 8.0), Arc::new(Notify::new()));
    feed.add_video(0, (0..2).map(|rung| (rung, Bytes::new())), Span::ZERO);
    feed.watch(&wake);
    let before = feed.segment(FeedTrack::Video(0), 0).unwrap();
    feed.add_video(1, [(0, Bytes::new())], Span::ZERO);
    assert!(futures_util::FutureExt::now_or_never(wake.notified()).is_some());
    assert_eq!((before.len(), feed.segment(FeedTrack::Video(0), 0).unwrap().len()), (1, 2));
    drop(wake);
    assert!(!feed.is_watched());
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(16))]

    #[test]
    fn a_feed_holds_its_window_and_little_more(
        (frames, seconds) in prop_oneof![Just((30_000, 1001)), Just((25, 2)), Just((1, 2))], depth in 8.0..15.0,
    ) {
        let rate = ExactRate { frames, seconds };
        let (feed, mut packet) = (feed(rate, depth), 0);
        let (audio, opus) = (feed.title.audio.clone().unwrap(), FeedTrack::Audio(AudioCodec::Opus));
        for number in 0..(40.0 * rate.fps()) as u64 {
            while audio.packet_start(packet) <= rate.time_of(number) {
                feed.add_audio(AudioCodec::Opus, packet.into(), Bytes::new(), Span::ZERO);
                packet += 1;
            }
            feed.add_video(number, (0..2).map(|rung| (rung, Bytes::new())), Span::ZERO);
            let Window { start, edge, .. } = feed.window();
            let (gop, reach) = (feed.title.gop_at(start), (edge - start).as_secs());
            prop_assert!(reach >= depth.min(edge.as_secs()) - 1e-5 && reach < depth + rate.gop().as_secs());
            let first = &feed.segment(FeedTrack::Video(1), gop).unwrap()[0];
            prop_assert!(first.kind == FrameKind::Key && (first.time - start).abs() < Span::millis(1));
            prop_assert!(gop == 0 || feed.segment(FeedTrack::Video(1), gop - 1).is_none());
            let needed = u64::from(audio.packet_at(start).saturating_sub(2));
            prop_assert!((needed.saturating_sub(60)..=needed).contains(&feed.held(opus).start));
        }
    }
}
