//! Packet-rate feedback, with more to send than the link can carry.

use weir_engine::RateControl;
use weir_lab::{Link, Media, Scenario, Viewer};
use weir_wire::{Bitrate, Instant, Profile, Span};

use crate::{PROFILES, config};

fn scenario(profile: Profile, queue: Span) -> Scenario {
    let link = Link::new(Bitrate::kbps(1000), Span::millis(60)).queue_time(queue);
    let media = Media::single(480, Bitrate::kbps(1200)).silent();
    Scenario::new(link).media(media).config(config(profile, RateControl::PacketRate)).lasting(Span::secs(120.0))
}

#[test]
fn the_latency_policy_holds_a_deep_queue_near_its_target() {
    for (profile, target) in [(Profile::Default, Span::millis(80)), (Profile::Paper, Span::millis(400))] {
        let outcome = scenario(profile, Span::secs(15.0)).run();
        let settled = outcome.after(Instant::secs(60.0));
        assert!((0.8..1.2).contains(&(settled.queueing(0.5) / target)), "{profile:?}: {settled}");
        assert!(settled.utilisation() > 0.9 && settled.loss() == 0.0, "{profile:?}: {settled}");
    }
}

#[test]
fn the_loss_policy_keeps_a_shallow_link_full_at_a_small_loss() {
    for (profile, most_loss) in [(Profile::Default, 0.12), (Profile::Paper, 0.05)] {
        let outcome = scenario(profile, Span::millis(50)).run();
        let settled = outcome.after(Instant::secs(30.0));
        assert!(settled.utilisation() > 0.8 && settled.loss() < most_loss, "{profile:?}: {settled}");
    }
}

#[test]
fn a_latecomer_under_the_latency_policy_starves_the_first_viewer() {
    for profile in PROFILES {
        // Each source is steady, and would take 70% of the link.
        let media = Media { variation: 0.0, key_weight: 2.0, ..Media::single(360, Bitrate::kbps(700)).silent() };
        let scenario = scenario(profile, Span::secs(15.0)).media(media).viewer(Viewer::default());
        let outcome = scenario.viewer(Viewer::default().joining(Instant::secs(5.0))).run();
        let settled = outcome.after(Instant::secs(60.0));
        assert!(settled.viewer(0).rate() < settled.viewer(1).rate() * 0.4, "{profile:?}: {settled}");
    }
}

#[test]
fn only_a_reset_keeps_a_longer_path_from_looking_like_a_queue() {
    let [with, without] = [true, false].map(|meta_adaptation| {
        let mut config = config(Profile::Default, RateControl::PacketRate);
        config.loops.meta_adaptation = meta_adaptation;
        let far = Link::new(Bitrate::kbps(1000), Span::millis(400)).queue_time(Span::secs(1.0));
        let scenario = scenario(Profile::Default, Span::secs(1.0)).switch_to(Instant::secs(10.0), far);
        scenario.config(config).lasting(Span::secs(40.0)).run().after(Instant::secs(20.0)).utilisation()
    });
    assert!(with > 0.7 && without < 0.3, "{with} against {without}");
}
