//! Whatever a viewer does on whatever link, the player is told nothing wrong, and plays once the link is good.

use weir_engine::{Config, Fec};
use weir_lab::{Action, DecoderSpeed, LongGops, Loss, Media, Scenario, Viewer};
use weir_wire::{Bitrate, MediaTime, Profile, Span, Speed};

use crate::{at, link, low_latency, watch};

fn story(seed: u64) -> Scenario {
    let mut dice = fastrand::Rng::with_seed(seed);
    let mut link = link(dice.u64(100..8000), dice.i64(2..300))
        .loss(Loss::bursty(dice.f64() * 0.1, 2.0))
        .feedback_loss(Loss::random(dice.f64() * 0.3))
        .reordering(dice.f64() * 0.1, Span::millis(dice.i64(1..50)))
        .outage(at(dice.f64() * 15.0), Span::secs(dice.f64() * 4.0));
    let mut viewer = if dice.bool() { Viewer::default() } else { low_latency() };
    for step in 0..10 {
        let when = at(2.0 * (f64::from(step) + dice.f64().powi(3)));
        let action = match dice.u8(0..8) {
            0 => Action::Pause,
            1 | 2 => Action::Play,
            3 | 4 => Action::Seek(MediaTime::secs(dice.f64() * 65.0)),
            5 => Action::Speed(Speed::times(0.25 + dice.f64() * 4.0)),
            6 => Action::Decoder(DecoderSpeed::fps_at(5.0 + dice.f64() * 50.0, 480)),
            _ => Action::Reconnect,
        };
        viewer = viewer.at(when, action);
        link = link.then(when, Bitrate::kbps(1 << dice.u32(6..13)));
    }
    let calm = [Action::Decoder(DecoderSpeed::fps_at(240.0, 480)), Action::Speed(Speed::NORMAL), Action::Play];
    viewer = calm.into_iter().fold(viewer, |viewer, action| viewer.at(at(21.0), action));
    // Only a title that may have ended by now needs the seek.
    let length = if dice.bool() { 400.0 } else { 60.0 };
    if length < 100.0 {
        viewer = viewer.at(at(22.0), Action::Seek(MediaTime::secs(1.0))).at(at(22.1), Action::Play);
    }
    let media = Media::up_to(480).lasting(Span::secs(length));
    let mut config = Config { fec: if dice.bool() { Fec::Auto } else { Fec::Fixed(0.2) }, ..Config::default() };
    config.loops.profile = if dice.u8(0..4) == 0 { Profile::Paper } else { Profile::Default };
    let media = if dice.bool() { media } else { media.silent() };
    watch(link.then(at(21.0), Bitrate::kbps(4000)), 45.0).seed(seed).media(media).config(config).viewer(viewer)
}

#[test]
fn no_story_breaks_the_player_or_leaves_it_stuck() {
    (0..150).for_each(|seed| check(seed, story(seed)));
}

#[test]
fn nor_does_one_with_long_gops() {
    for seed in 200..350 {
        let rungs = (0..3).map(LongGops::h264).chain((0..3).map(LongGops::av1).filter(|_| seed % 2 == 0));
        check(seed, story(seed).alternates(rungs).alternates([LongGops::source(3, 1 + seed as usize * 37 % 300)]));
    }
}

fn check(seed: u64, story: Scenario) {
    let outcome = story.run();
    let viewer = outcome.after(at(35.0)).viewer(0);
    let playing = viewer.samples().last().unwrap().receiver.position > viewer.samples()[0].receiver.position;
    let clean = viewer.log.violations.is_empty() && viewer.log.most_pictures <= 10;
    assert!(clean && playing, "seed {seed}:\n{}", outcome.whole().viewer(0).dump(Span::secs(1.0)));
}
