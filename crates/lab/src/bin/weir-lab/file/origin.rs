//! `[origin]`: the mechanisms that run.

use std::str::FromStr;

use serde::de::Error;
use serde::{Deserialize, Deserializer};
use weir_engine::{Config, Fec, RateControl, Throttle};
use weir_wire::{Loops, Profile};

use super::quantity::HitRate;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct OriginTable {
    #[serde(with = "ProfileName")]
    profile: Profile,
    #[serde(deserialize_with = "by_name")]
    rate_control: RateControl,
    #[serde(deserialize_with = "by_name")]
    fec: Fec,
    #[serde(deserialize_with = "by_name")]
    throttle: Throttle,
    target_hit_rate: Option<HitRate>,
    resend: Option<bool>,
    qos: Option<bool>,
    sync: Option<bool>,
    meta_adaptation: Option<bool>,
}

#[derive(Deserialize)]
#[serde(remote = "Profile", rename_all = "kebab-case")]
enum ProfileName {
    Default,
    Paper,
}

/// The engine reads the names, so that they are the same as the origin's flags.
fn by_name<'de, D: Deserializer<'de>, T: FromStr<Err = &'static str>>(input: D) -> Result<T, D::Error> {
    String::deserialize(input)?.parse().map_err(D::Error::custom)
}

impl OriginTable {
    pub fn build(&self) -> Config {
        let usual = Config::default();
        Config {
            loops: Loops {
                profile: self.profile,
                qos: self.qos.unwrap_or(usual.loops.qos),
                sync: self.sync.unwrap_or(usual.loops.sync),
                meta_adaptation: self.meta_adaptation.unwrap_or(usual.loops.meta_adaptation),
                ..usual.loops
            },
            rate_control: self.rate_control,
            fec: self.fec,
            throttle: self.throttle,
            target_hit_rate: self.target_hit_rate.map(|rate| rate.0),
            resend: self.resend.unwrap_or(usual.resend),
        }
    }
}
