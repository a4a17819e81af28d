//! The flags of `weir serve` that choose its control policies and limits.

use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum, value_parser};
use weir_engine::service::Limits;
use weir_engine::{Config, Fec, RateControl, Throttle};
use weir_wire::{Bitrate, Loops, Profile, Span};

use super::quantity::parse_quantity;

/// The engine's open loop is for the lab: it would harm a real network.
const RATE_CONTROLS: &[&str] = &["scp", "packet-rate", "pid", "mrac", "tfrc", "cubic", "bbr"];
const MAX_PERMITS: i64 = 100_000;
/// Under this, audio alone would not fit.
const MIN_EGRESS: Bitrate = Bitrate::kbps(100);

#[derive(Args)]
#[command(next_help_heading = "Overload")]
pub(super) struct LimitOptions {
    /// The most viewers at once; further ones wait in line
    #[arg(long, value_name = "N", default_value_t = Limits::default().viewers as u32)]
    #[arg(value_parser = value_parser!(u32).range(1..=MAX_PERMITS))]
    max_viewers: u32,
    /// The most newcomers in line; further ones are told that the origin is busy
    #[arg(long, value_name = "N", default_value_t = Limits::default().line as u32)]
    #[arg(value_parser = value_parser!(u32).range(..=MAX_PERMITS))]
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
    #[arg(long, value_name = "NAME", default_value = "scp", value_parser = one_of::<RateControl>(RATE_CONTROLS))]
    rate_control: RateControl,
    /// What sets the parity: auto, afec, afec-mt, off, or a fixed number of parity packets for each media packet
    #[arg(long, value_name = "MODE", default_value = "auto")]
    fec: Fec,
    /// The share of blocks that adaptive parity aims to recover [default: the profile's own]
    #[arg(long, value_name = "SHARE", value_parser = parse_hit_rate)]
    target_hit_rate: Option<f64>,
    /// Never send a lost packet again, and leave repair to parity
    #[arg(long)]
    no_resend: bool,
    /// What holds the bitrate down after a timeout
    #[arg(long, value_name = "MODE", default_value = "off", value_parser = one_of::<Throttle>(&["off", "iopt", "iexp"]))]
    throttle: Throttle,
    /// The delay that --throttle iopt keeps frames within
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = parse_delay_bound)]
    delay_bound: Span,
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
        Config {
            loops,
            rate_control: self.rate_control,
            fec: self.fec,
            target_hit_rate: self.target_hit_rate,
            resend: !self.no_resend,
            throttle: match self.throttle {
                Throttle::Optimal(_) => Throttle::Optimal(self.delay_bound),
                other => other,
            },
        }
    }
}

/// The engine's own reading of a name, for the names that are offered.
fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = &'static str> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

fn parse_hit_rate(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..1.0).contains(share)).ok_or("give a share from 0 to under 1, such as 0.99")
}

fn parse_delay_bound(text: &str) -> Result<Span, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.1..=60.0).contains(seconds));
    seconds.map(Span::secs).ok_or("give seconds, from 0.1 to 60")
}

fn parse_rate(text: &str) -> Result<Bitrate, &'static str> {
    let rate = parse_quantity(text).map(Bitrate::bps).filter(|&rate| rate >= MIN_EGRESS);
    rate.ok_or("give bits per second, at least 100k, such as 800k, 50M or 1G")
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct Flags {
        #[command(flatten)]
        policy: PolicyOptions,
    }

    fn config(flags: &str) -> Option<Config> {
        let words = ["weir"].into_iter().chain(flags.split_whitespace());
        Flags::try_parse_from(words).ok().map(|flags| flags.policy.config())
    }

    #[test]
    fn flags_reach_the_engine_and_none_gives_its_defaults() {
        assert_eq!(config(""), Some(Config::default()));
        assert_eq!(config("--throttle iopt").unwrap().throttle, Throttle::Optimal(Throttle::USUAL_BOUND));
        let flags = "--rate-control mrac --fec afec --target-hit-rate 0.9 --no-resend --throttle iopt --delay-bound 4";
        let chosen = Config {
            rate_control: RateControl::Mrac,
            fec: Fec::Afec,
            target_hit_rate: Some(0.9),
            resend: false,
            throttle: Throttle::Optimal(Span::secs(4.0)),
            ..Config::default()
        };
        assert_eq!(config(flags), Some(chosen));
        for flags in ["--rate-control open", "--target-hit-rate 1", "--delay-bound nan", "--fec 5"] {
            assert_eq!(config(flags), None, "{flags}");
        }
    }

    #[test]
    fn rates_take_a_suffix_and_must_be_usable() {
        assert_eq!(["800k", "2.5M", "100000"].map(parse_rate), [800, 2500, 100].map(|kbps| Ok(Bitrate::kbps(kbps))));
        for text in ["", "M", "50", "-1G", "inf", "NaNk", "5 M", "5Mb"] {
            assert!(parse_rate(text).is_err(), "{text}");
        }
    }
}
