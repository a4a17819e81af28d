//! `weir token`.

use std::io::Write;
use std::time::Duration;

use crate::access::SecretOptions;
use crate::{Error, Result};

const UNITS: [(char, u64); 4] = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400)];

#[derive(clap::Args)]
#[group(id = "token")]
pub(super) struct Options {
    /// The id of the title that it opens
    #[arg(value_name = "ID", required_unless_present = "all")]
    title: Option<String>,
    /// Open every title, and the library's list
    #[arg(long, conflicts_with = "title")]
    all: bool,
    /// How long it lasts, which must cover the whole viewing: 90s, 30m, 6h, 7d
    #[arg(long, value_name = "TIME", default_value = "6h", value_parser = parse_lifetime)]
    expires: Duration,
    #[command(flatten)]
    secrets: SecretOptions,
}

pub(super) fn run(options: Options) -> Result<()> {
    let token = options.secrets.sign(options.title.filter(|_| !options.all), options.expires)?;
    writeln!(std::io::stdout(), "{token}").map_err(Error::System)
}

fn parse_lifetime(text: &str) -> std::result::Result<Duration, &'static str> {
    let with_unit = UNITS.into_iter().find_map(|(unit, seconds)| Some((text.strip_suffix(unit)?, seconds)));
    let (number, seconds) = with_unit.unwrap_or((text, 1));
    let number = number.parse::<u32>().ok().filter(|&number| number > 0);
    let lifetime = number.map(|number| Duration::from_secs(u64::from(number) * seconds));
    lifetime.ok_or("give a whole number of seconds, minutes, hours or days, such as 90s, 30m, 6h or 7d")
}
