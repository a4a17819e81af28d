//! The papers' policies on the real Sender and Receiver, in both profiles.

mod packet_rate;
mod parity;
mod subscription;
mod throttling;
mod tos;

use weir_engine::{Config, RateControl};
use weir_wire::{Loops, Profile};

const PROFILES: [Profile; 2] = [Profile::Default, Profile::Paper];

/// Without QoS feedback, so that the policy under test is all that adapts to the link.
fn config(profile: Profile, rate_control: RateControl) -> Config {
    Config { loops: Loops { profile, qos: false, ..Loops::default() }, rate_control, ..Config::default() }
}
