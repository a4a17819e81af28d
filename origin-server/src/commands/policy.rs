//! The flags of `weir serve` that choose its control policies and limits.

use clap::{Args, ValueEnum, value_parser};
use weir_engine::service::Limits;
use weir_engine::{Config, RateControl};
use weir_wire::{Bitrate, Loops, Profile};

const MAX_SEATS: i64 = 100_000;
/// Under this, sound alone would not fit.
const MIN_EGRESS: Bitrate = Bitrate::kbps(100);

#[derive(Args)]
#[command(next_help_heading = "Overload")]
pub(super) struct LimitOptions {
    /// The most viewers at once; further ones wait in line
    #[arg(long, value_name = "N", default_value_t = Limits::default().viewers as u32, value_parser = value_parser!(u32).range(1..=MAX_SEATS))]
    max_viewers: u32,
    /// The most newcomers in line; further ones are told that the origin is busy
    #[arg(long, value_name = "N", default_value_t = Limits::default().line as u32, value_parser = value_parser!(u32).range(..=MAX_SEATS))]
    max_waiting: u32,
    /// The most that streams, posters and downloads send together, in bit/s: 800k, 50M, 1G
    #[arg(long, value_name = "RATE", value_parser = parse_rate)]
    egress_limit: Option<Bitrate>,
}

#[derive(Args)]
#[command(next_help_heading = "Control loops")]
pub(super) struct PolicyOptions {
    /// The laws and constants of the loops
    #[arg(long, value_enum, default_value_t = ProfileName::Default)]
    profile: ProfileName,
    /// What sets the sending rate
    #[arg(long, value_enum, default_value_t = RateControlName::Scp)]
    rate_control: RateControlName,
    /// Switch off frame-rate and resolution feedback
    #[arg(long)]
    no_qos: bool,
    /// Switch off buffer synchronization
    #[arg(long)]
    no_sync: bool,
    /// Keep the loops' state when a viewer moves to another network path
    #[arg(long)]
    no_meta_adaptation: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum ProfileName {
    Default,
    Paper,
}

#[derive(Clone, Copy, ValueEnum)]
enum RateControlName {
    Scp,
    Cubic,
    Bbr,
}

impl LimitOptions {
    pub fn limits(&self) -> Limits {
        Limits { viewers: self.max_viewers as usize, line: self.max_waiting as usize, egress: self.egress_limit }
    }
}

impl PolicyOptions {
    pub fn config(&self) -> Config {
        let loops = Loops {
            profile: match self.profile {
                ProfileName::Default => Profile::Default,
                ProfileName::Paper => Profile::Paper,
            },
            qos: !self.no_qos,
            sync: !self.no_sync,
            meta_adaptation: !self.no_meta_adaptation,
            ..Loops::default()
        };
        let rate_control = match self.rate_control {
            RateControlName::Scp => RateControl::Scp,
            RateControlName::Cubic => RateControl::Cubic,
            RateControlName::Bbr => RateControl::Bbr,
        };
        Config { loops, rate_control, ..Config::default() }
    }
}

fn parse_rate(text: &str) -> Result<Bitrate, &'static str> {
    let suffixes = [(['k', 'K'], 1e3), (['m', 'M'], 1e6), (['g', 'G'], 1e9)];
    let scaled = suffixes.into_iter().find_map(|(suffix, factor)| Some((text.strip_suffix(suffix)?, factor)));
    let (number, factor) = scaled.unwrap_or((text, 1.0));
    let rate = number.parse::<f64>().ok().filter(|number| number.is_finite()).map(|number| number * factor);
    let rate = rate.map(|bps| Bitrate::bps(bps.round() as u64)).filter(|&rate| rate >= MIN_EGRESS);
    rate.ok_or("give bits per second, at least 100k, such as 800k, 50M or 1G")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rates_take_a_suffix_and_must_be_usable() {
        assert_eq!(["800k", "2.5M", "100000"].map(parse_rate), [800, 2500, 100].map(|kbps| Ok(Bitrate::kbps(kbps))));
        for text in ["", "M", "50", "-1G", "inf", "NaNk", "5 M", "5Mb"] {
            assert!(parse_rate(text).is_err(), "{text}");
        }
    }
}
