//! PID, TFRC and MRAC.

use weir_engine::{Config, RateControl};
use weir_lab::papers::tos;
use weir_lab::{CrossTraffic, Link, Loss, Media, Scenario};
use weir_wire::{Bitrate, Instant, Profile, Span};

use crate::{PROFILES, config};

#[test]
fn pid_holds_loss_near_its_set_point_beside_traffic_that_comes_and_goes() {
    let link = Link::new(Bitrate::kbps(5000), Span::millis(60)).queue_bytes(50_000);
    let others = CrossTraffic { mean_rate: Bitrate::kbps(2000), shape: 3.0, sources: 4, mean_period: Span::secs(40.0) };
    let media = Media::single(1080, Bitrate::kbps(8000)).silent();
    let scenario = Scenario::new(link).cross_traffic(others).media(media).lasting(Span::secs(90.0));
    // The published Ec weighs a shortfall of loss eight times an excess, which raises the mean.
    for (profile, range) in [(Profile::Default, 0.035..0.08), (Profile::Paper, 0.04..0.1)] {
        for seed in 1..=2 {
            let outcome = scenario.clone().config(config(profile, RateControl::Pid)).seed(seed).run();
            let settled = outcome.after(Instant::secs(30.0));
            assert!(range.contains(&settled.viewer(0).loss()) && settled.utilisation() > 0.8, "{profile:?}: {settled}");
        }
    }
}

#[test]
fn mrac_is_smoother_than_tfrc() {
    let link = Link::new(Bitrate::kbps(3000), Span::millis(60)).queue_bytes(20_000);
    let scenario = Scenario::new(link).media(Media::single(1080, Bitrate::kbps(4000)).silent());
    for profile in PROFILES {
        let [mrac, tfrc] = [RateControl::Mrac, RateControl::Tfrc].map(|control| {
            let outcome = scenario.clone().config(config(profile, control)).lasting(Span::secs(120.0)).run();
            let settled = outcome.after(Instant::secs(60.0));
            (tos::roughness(settled), settled.utilisation())
        });
        assert!(mrac.0 < 0.7 * tfrc.0 && mrac.1 > 0.8, "{profile:?}: {mrac:?} against {tfrc:?}");
    }
}

#[test]
fn each_default_controller_plays_through_a_cliff_and_through_random_loss() {
    let link = Link::new(Bitrate::kbps(3000), Span::millis(60)).queue_bytes(60_000);
    let cliff = link.clone().then(Instant::secs(10.0), Bitrate::kbps(400));
    for rate_control in [RateControl::Pid, RateControl::Tfrc, RateControl::Mrac, RateControl::PacketRate] {
        for link in [cliff.clone(), link.clone().loss(Loss::random(0.05))] {
            let config = Config { rate_control, ..Config::default() };
            let outcome = Scenario::new(link).config(config).lasting(Span::secs(30.0)).run();
            let (whole, viewer) = (outcome.whole(), outcome.whole().viewer(0));
            assert!(viewer.fps() > 27.0 && whole.utilisation() > 0.6, "{rate_control:?}: {whole}");
            assert!(viewer.log.violations.is_empty(), "{rate_control:?}: {whole}");
        }
    }
}
