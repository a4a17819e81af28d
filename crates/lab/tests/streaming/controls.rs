use weir_engine::Event;
use weir_lab::{Action, Media, Outcome, Viewer};
use weir_wire::{MediaTime, Span, Speed};

use crate::{at, link, low_latency, run, watch};

fn act(viewer: Viewer, script: &[(f64, Action)], secs: f64) -> Outcome {
    let viewer = script.iter().fold(viewer, |viewer, &(when, action)| viewer.at(at(when), action));
    run(watch(link(5000, 40), secs).media(Media::up_to(720).lasting(Span::secs(120.0))).viewer(viewer))
}

fn frame_number(time: MediaTime) -> i64 {
    (time.as_secs() * 30.0).round() as i64
}

/// Seconds of the title that were shown between these seconds.
fn progress(outcome: &Outcome, from: f64, to: f64) -> f64 {
    let shown = outcome.between(at(from), at(to)).viewer(0).shown();
    shown.first().zip(shown.last()).map_or(0.0, |(first, last)| (last.time - first.time).as_secs())
}

#[test]
fn a_seek_shows_its_exact_frame_first_and_soon() {
    for frame in [0, 1, 3015, 3016, 3017, 3018, 3029, 3030] {
        for offset in [0.0, 0.03] {
            let target = MediaTime::secs(frame as f64 / 30.0 + offset);
            let outcome = act(Viewer::default(), &[(4.0, Action::Seek(target))], 5.0);
            let viewer = outcome.after(at(4.001)).viewer(0);
            let first: Vec<_> = viewer.shown().iter().take(3).map(|shown| frame_number(shown.time)).collect();
            assert_eq!(first, [frame, frame + 1, frame + 2]);
            assert!(viewer.log.starts[1].wait().unwrap() < Span::millis(320), "{:?}", viewer.log.starts);
        }
    }
}

#[test]
fn a_paused_frame_sharpens_and_play_goes_on_from_it() {
    let script = [(0.05, Action::Pause), (0.06, Action::Seek(MediaTime::secs(50.5))), (10.0, Action::Play)];
    let outcome = act(Viewer::default(), &script, 12.0);
    let paused = outcome.between(at(0.1), at(10.0)).viewer(0).shown();
    assert!(paused.iter().all(|shown| frame_number(shown.time) == 1515), "{paused:?}");
    assert_eq!(paused.last().unwrap().lines, 720);
    assert_eq!(frame_number(outcome.after(at(10.0)).viewer(0).shown()[0].time), 1516);
}

#[test]
fn a_pause_holds_the_frame_and_loses_nothing() {
    for viewer in [Viewer::default(), low_latency()] {
        let outcome = act(viewer, &[(5.0, Action::Pause), (15.0, Action::Play)], 25.0);
        assert_eq!(progress(&outcome, 5.01, 15.0), 0.0);
        let viewer = outcome.whole().viewer(0);
        assert_eq!((viewer.smoothness(), viewer.audio_gaps()), (0.0, Span::ZERO), "{viewer}");
        assert!((progress(&outcome, 15.0, 25.0) - 10.0).abs() < 0.1);
    }
}

#[test]
fn each_speed_is_that_speed() {
    for (viewer, speed) in
        [0.25, 0.5, 2.0, 4.0].into_iter().flat_map(|speed| [(Viewer::default(), speed), (low_latency(), speed)])
    {
        let outcome = act(viewer, &[(3.0, Action::Speed(Speed::times(speed)))], 15.0);
        let measured = progress(&outcome, 5.0, 15.0) / 10.0;
        assert!((measured / speed - 1.0).abs() < 0.03, "{measured} for {speed}: {}", outcome.whole());
    }
}

#[test]
fn the_last_frame_is_shown_and_play_then_replays() {
    for viewer in [Viewer::default(), low_latency()] {
        let outcome = act(viewer, &[(1.0, Action::Seek(MediaTime::secs(118.0))), (6.0, Action::Play)], 8.0);
        let ends = outcome.viewers[0].events.iter().filter(|(_, event)| *event == Event::Ended);
        assert_eq!(ends.map(|(when, _)| when.as_secs().round()).collect::<Vec<_>>(), [3.0]);
        assert_eq!(frame_number(outcome.between(at(1.0), at(6.0)).viewer(0).shown().last().unwrap().time), 3599);
        assert_eq!(frame_number(outcome.after(at(6.0)).viewer(0).shown()[0].time), 0);
    }
}

#[test]
fn a_seek_past_the_end_shows_the_last_frame_and_ends() {
    let outcome = act(Viewer::default(), &[(1.0, Action::Seek(MediaTime::secs(500.0)))], 3.0);
    assert_eq!(frame_number(outcome.viewers[0].shown.last().unwrap().time), 3599);
    assert_eq!(outcome.viewers[0].events.last().unwrap().1, Event::Ended);
}

#[test]
fn a_new_connection_goes_on_where_the_old_one_ended() {
    let outcome = act(Viewer::default(), &[(5.0, Action::Reconnect)], 12.0);
    let viewer = outcome.whole().viewer(0);
    assert!(progress(&outcome, 0.0, 12.0) > 11.3 && viewer.smoothness() < 0.1, "{viewer}");
}

#[test]
fn an_hours_pause_resumes_at_the_next_frame() {
    let outcome = act(Viewer::default(), &[(5.0, Action::Pause), (3605.0, Action::Play)], 3610.0);
    let viewer = outcome.whole().viewer(0);
    assert!(viewer.smoothness() == 0.0 && (progress(&outcome, 3605.0, 3610.0) - 5.0).abs() < 0.1, "{viewer}");
}
