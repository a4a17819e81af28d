//! The adaptive parity policies alone, on blocks of eight packets, thirty a second.

use weir_engine::fec::{self, BlockReport};
use weir_engine::{Config, Fec};
use weir_feedback::{Block, Noise};
use weir_wire::{Instant, Loops, Profile};

const DATA: u8 = 8;
const PROFILES: [Profile; 2] = [Profile::Default, Profile::Paper];

fn config(profile: Profile, fec: Fec) -> Config {
    Config { loops: Loops { profile, ..Loops::default() }, fec, target_hit_rate: Some(0.92), ..Config::default() }
}

/// Sends blocks for `seconds`, each reported ten blocks later. `loss` takes the time and the block's parity.
fn run(config: &Config, seconds: usize, loss: impl Fn(f64, u8) -> f64) -> Vec<BlockReport> {
    let (mut policy, mut chance) = (fec::policy(config).unwrap(), Noise::uniform(7));
    let mut blocks = Vec::new();
    for number in 0..seconds * 30 {
        let sent = Instant::secs(number as f64 / 30.0);
        let parity = policy.parity(sent, DATA);
        let received = (0..DATA + parity).filter(|_| chance.step(()) >= loss(sent.as_secs(), parity)).count() as u8;
        blocks.push(BlockReport { sent, data: DATA, parity, received });
        if let Some(earlier) = number.checked_sub(10) {
            policy.report(sent, &blocks[earlier]);
        }
    }
    blocks
}

fn mean(blocks: &[BlockReport], of: impl Fn(&BlockReport) -> f64) -> f64 {
    blocks.iter().map(of).sum::<f64>() / blocks.len() as f64
}

fn hit_rate(blocks: &[BlockReport]) -> f64 {
    mean(blocks, |block| block.recovered().into())
}

#[test]
fn the_hit_rate_settles_at_its_target() {
    for (profile, fec) in PROFILES.into_iter().flat_map(|profile| [(profile, Fec::Afec), (profile, Fec::AfecMt)]) {
        for loss in [0.03, 0.1] {
            let hit_rate = hit_rate(&run(&config(profile, fec), 200, |_, _| loss)[600..]);
            assert!((hit_rate - 0.92).abs() < 0.025, "{profile:?} {fec:?} at {loss}: {hit_rate}");
        }
    }
}

#[test]
fn parity_starts_with_loss_and_ends_after_it() {
    for profile in PROFILES {
        let loss = |now, _| if (10.0..30.0).contains(&now) { 0.1 } else { 0.0 };
        let blocks = run(&config(profile, Fec::AfecMt), 60, loss);
        let parity = |from: usize, to: usize| mean(&blocks[from * 30..to * 30], |block| block.parity.into());
        assert_eq!((parity(0, 10), parity(50, 60)), (0.0, 0.0), "{profile:?}");
        assert!(parity(15, 30) > 1.0, "{profile:?}");
    }
}

#[test]
fn it_backs_off_where_parity_causes_the_loss() {
    for profile in PROFILES {
        // The fewest are lost at two parity packets, and even there the target is out of reach.
        let blocks =
            run(&config(profile, Fec::Afec), 200, |_, parity| 0.15 + 0.1 * f64::from(parity.saturating_sub(2)));
        let parity = mean(&blocks, |block| block.parity.into());
        assert!(parity < 7.0, "{profile:?}: {parity}, where the integral law alone would stay at 14");
    }
}

#[test]
fn the_long_time_scale_learns_what_lasting_contention_needs() {
    let spells = |now: f64, _| if now % 40.0 < 20.0 { 0.0 } else { 0.2 };
    let [afec, with_prediction] =
        [Fec::Afec, Fec::AfecMt].map(|fec| hit_rate(&run(&config(Profile::Paper, fec), 800, spells)));
    assert!(with_prediction > afec, "{with_prediction} against {afec}");
}

#[test]
fn auto_leaves_alone_what_can_be_resent() {
    let protects =
        |fec| [true, false].map(|in_time| fec::policy(&config(Profile::Default, fec)).unwrap().protects(in_time));
    assert_eq!((protects(Fec::Auto), protects(Fec::Afec)), ([false, true], [true, true]));
}
