//! Slow speakers: Bluetooth's take about 170 ms, and AirPlay's 2 s.

use weir_lab::{Action, Media, Outcome, Publisher, Viewer};
use weir_wire::{MediaTime, Span, Speed};

use crate::{at, link, low_latency, run, watch};

const IN_SYNC: Span = Span::millis(20);
/// At a live edge the audio may trail the picture.
const IN_SYNC_LIVE: Span = Span::millis(70);
const LATENCIES: [Span; 4] = [Span::millis(40), Span::millis(170), Span::millis(416), Span::millis(2000)];

#[track_caller]
fn assert_unbroken_and_in_sync(outcome: &Outcome, from: f64, latency: Span, limit: Span) {
    let viewer = outcome.after(at(from)).viewer(0);
    assert!(viewer.fps() > 29.0, "{latency:?}: {viewer}");
    assert_eq!(viewer.audio_gaps(), Span::ZERO, "{latency:?}: {viewer}");
    assert!(viewer.worst_lip_sync() < limit, "{latency:?}: {:?}", viewer.worst_lip_sync());
}

#[test]
fn a_stored_title_has_no_gaps_with_either_buffer() {
    for (latency, viewer) in LATENCIES.into_iter().flat_map(|each| [(each, Viewer::default()), (each, low_latency())]) {
        let outcome = run(watch(link(5000, 40), 30.0).viewer(viewer.speaker_latency(latency)));
        assert_unbroken_and_in_sync(&outcome, 8.0, latency, IN_SYNC);
    }
}

#[test]
fn a_live_feed_falls_back_far_enough_and_no_further() {
    for latency in LATENCIES {
        let feed = Media::up_to(480).published_by(Publisher::default());
        let outcome = run(watch(link(5000, 40), 60.0).media(feed).viewer(Viewer::default().speaker_latency(latency)));
        assert_unbroken_and_in_sync(&outcome, 40.0, latency, IN_SYNC_LIVE);
        let behind = *outcome.after(at(40.0)).viewer(0).latencies().last().unwrap();
        assert!(behind < latency + Span::millis(200), "{behind:?} for {latency:?}");
    }
}

#[test]
fn after_a_pause_the_video_waits_for_the_speaker() {
    for latency in LATENCIES {
        let viewer = Viewer::default().speaker_latency(latency).at(at(8.0), Action::Pause).at(at(14.0), Action::Play);
        let outcome = run(watch(link(5000, 40), 22.0).viewer(viewer));
        let waited = outcome.after(at(14.0)).viewer(0).shown()[0].at - at(14.0);
        assert!(waited >= latency && waited < latency + Span::millis(70), "{waited:?} for {latency:?}");
        assert_eq!(outcome.after(at(14.0)).viewer(0).audio_gaps(), Span::ZERO);
        assert_unbroken_and_in_sync(&outcome, 16.5, latency, IN_SYNC);
    }
}

#[test]
fn a_seek_and_a_fast_speed_leave_no_gaps() {
    for latency in LATENCIES {
        let seeker = Viewer::default().speaker_latency(latency).at(at(5.0), Action::Seek(MediaTime::secs(100.0)));
        let outcome = run(watch(link(20_000, 40), 25.0).viewer(seeker.at(at(15.0), Action::Speed(Speed::times(2.0)))));
        assert_eq!(outcome.between(at(9.0), at(15.0)).viewer(0).audio_gaps(), Span::ZERO, "{latency:?}");
        assert_eq!(outcome.after(at(18.0)).viewer(0).audio_gaps(), Span::ZERO, "{latency:?}");
    }
}
