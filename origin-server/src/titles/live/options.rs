//! The flags of `weir serve` for live feeds.

use std::net::SocketAddr;
use std::path::PathBuf;

use weir_ingest::pull::Source;
use weir_ingest::srt::Passphrase;
use weir_ingest::{NAME_RULE, is_valid_name};

use super::fanout::NatsOptions;
use crate::config::parse_address;

const MAX_KEY_BYTES: usize = 256;

/// The flags of `weir serve` for live feeds.
#[derive(clap::Args)]
#[group(id = "live-feeds")]
#[command(next_help_heading = "Live")]
pub(crate) struct Options {
    /// Take RTMP pushes here: rtmp://ADDR/NAME/KEY is the live title NAME
    #[arg(long, value_name = "ADDR", value_parser = parse_ingest_address, requires = "stream_key")]
    pub rtmp: Option<SocketAddr>,
    /// Take RTMP pushes over TLS here, with the certificate of --tls-cert or --acme
    #[arg(long, value_name = "ADDR", value_parser = parse_ingest_address, requires = "stream_key")]
    pub rtmps: Option<SocketAddr>,
    /// Take SRT pushes here: srt://ADDR?streamid=NAME/KEY is the live title NAME
    #[arg(long, value_name = "ADDR", value_parser = parse_ingest_address, requires = "stream_key")]
    pub srt: Option<SocketAddr>,
    /// Take only SRT pushes that are encrypted with this, of 10 to 79 bytes
    #[arg(long, value_name = "SECRET", hide_env_values = true, requires = "srt")]
    srt_passphrase: Option<String>,
    /// Take WHIP pushes, with their media on this UDP port: /whip/NAME is the live title NAME, and /publish a page for it
    #[arg(long, value_name = "ADDR", value_parser = parse_ingest_address, requires = "stream_key")]
    pub whip: Option<SocketAddr>,
    /// The secret that a push must carry
    #[arg(long, value_name = "KEY", hide_env_values = true)]
    pub(super) stream_key: Option<String>,
    /// Pull the live title NAME from a URL, such as a camera's rtsp://…, or from standard input with NAME=-
    #[arg(long, value_name = "NAME=URL", hide_env_values = true)]
    pub(super) live: Vec<String>,
    /// How far viewers can go back in a live title
    #[arg(long, value_name = "SECONDS", default_value_t = 120, value_parser = clap::value_parser!(u32).range(8..=86_400))]
    pub(super) live_window: u32,
    /// The most feeds that are encoded at once
    #[arg(long, value_name = "COUNT", default_value_t = 4, value_parser = clap::value_parser!(u16).range(1..=64))]
    pub(super) max_feeds: u16,
    /// Keep each live feed in this folder, as an ordinary title
    #[arg(long, value_name = "DIR")]
    pub record: Option<PathBuf>,
    #[command(flatten)]
    pub nats: NatsOptions,
}

impl Options {
    /// Whether there can be live titles.
    pub fn is_on(&self) -> bool {
        self.rtmp.or(self.rtmps).is_some()
            || self.srt.is_some()
            || self.whip.is_some()
            || !self.live.is_empty()
            || self.nats.given().is_some()
    }

    /// The first fault in the flags, and its cure.
    pub fn check(&self) -> Result<(), String> {
        self.key().and(self.passphrase()).and(self.pulls().map(drop))
    }

    // Secrets are checked here and not by clap, whose errors would repeat them.
    pub(super) fn key(&self) -> Result<&str, String> {
        let Some(key) = &self.stream_key else { return Ok("") };
        let fits_a_url = key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.~=!@$*,".contains(&byte));
        if fits_a_url && (1..=MAX_KEY_BYTES).contains(&key.len()) {
            return Ok(key);
        }
        Err(format!("--stream-key goes in a URL; give 1 to {MAX_KEY_BYTES} ASCII letters, digits or any of -_.~=!@$*,"))
    }

    pub(super) fn passphrase(&self) -> Result<Option<Passphrase>, String> {
        let passphrase = self.srt_passphrase.clone().map(Passphrase::try_from).transpose();
        passphrase.map_err(|_| "--srt-passphrase has a length that SRT does not allow; give 10 to 79 bytes".into())
    }

    pub(super) fn pulls(&self) -> Result<Vec<(String, Source)>, String> {
        let mut pulls: Vec<(String, Source)> = Vec::new();
        for text in &self.live {
            let named = text.split_once('=').filter(|(name, _)| is_valid_name(name));
            let (name, source) = named.ok_or_else(|| format!("--live takes NAME=URL or NAME=-; {NAME_RULE}"))?;
            let source = match source {
                "-" => Source::StandardInput,
                url if url.contains("://") && url::Url::parse(url).is_ok() => Source::Url(url.into()),
                _ => return Err(format!("--live {name} has no URL; give one such as rtsp://camera/stream, or -")),
            };
            if pulls.iter().any(|(other, _)| other == name) {
                return Err(format!("--live names {name} twice; give each feed its own name"));
            }
            if source == Source::StandardInput && pulls.iter().any(|(_, other)| *other == source) {
                return Err("--live reads standard input twice; give the other feed a URL".into());
            }
            pulls.push((name.into(), source));
        }
        if pulls.len() > self.max_feeds.into() {
            return Err(format!("--live names {} feeds; raise --max-feeds to that", pulls.len()));
        }
        Ok(pulls)
    }
}

fn parse_ingest_address(text: &str) -> Result<SocketAddr, &'static str> {
    parse_address(text).map_err(|_| "give an address and a port, such as 0.0.0.0:1935")
}
