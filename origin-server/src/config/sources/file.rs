//! Reads the `--config` file: TOML, with a flag's name for each key.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use clap::error::ContextKind;
use clap::{Arg, Command};
use toml::{Table, Value};

use super::{CONFIG, Setting};

const MAX_BYTES: u64 = 1 << 20;

pub(super) fn read(path: &Path, keys: &BTreeSet<String>) -> Result<BTreeMap<String, Setting>, String> {
    let (name, mut bytes) = (path.display(), Vec::new());
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    let length = read.map_err(|cause| format!("cannot read {name} ({cause}); check --config"))?;
    if length as u64 > MAX_BYTES {
        return Err(format!("{name} is larger than 1 MiB; check --config"));
    }
    let line_at = |offset: usize| 1 + bytes.iter().take(offset).filter(|&&byte| byte == b'\n').count();
    let text = str::from_utf8(&bytes)
        .map_err(|cause| format!("{name}, line {}: not UTF-8; save the file as that", line_at(cause.valid_up_to())))?;
    let table: Table = text.parse().map_err(|cause: toml::de::Error| {
        let line = line_at(cause.span().map_or(0, |span| span.start));
        format!("{name}, line {line}: not TOML ({})", cause.message().trim())
    })?;
    let mut settings = BTreeMap::new();
    for (written, value) in table {
        let (key, place) = (written.replace('_', "-"), format!("{written:?} in {name}"));
        if value.is_table() {
            return Err(format!("{place}: the file has no sections; put each key at the top level"));
        }
        if !keys.contains(&key) || key == CONFIG {
            return Err(format!("{place}: there is no such key; {}", suggestion(&key, keys)));
        }
        let values = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
        let values = values.iter().map(word).collect::<Option<_>>();
        let values =
            values.ok_or_else(|| format!("{place}: give text, a number, true or false, or a list of those"))?;
        if let Some(Setting { place, .. }) = settings.insert(key, Setting { place, values }) {
            return Err(format!("{place}: it is given twice; remove one"));
        }
    }
    Ok(settings)
}

fn word(value: &Value) -> Option<OsString> {
    match value {
        Value::String(text) => Some(text.into()),
        Value::Integer(number) => Some(number.to_string().into()),
        Value::Float(number) => Some(number.to_string().into()),
        Value::Boolean(truth) => Some(truth.to_string().into()),
        _ => None,
    }
}

/// What clap would say of the same slip in a flag.
fn suggestion(slip: &str, keys: &BTreeSet<String>) -> String {
    let command = Command::new("weir").disable_help_flag(true).args(keys.iter().map(|key| Arg::new(key).long(key)));
    let error = command.try_get_matches_from(["weir".into(), format!("--{slip}=0")]).err();
    match error.as_ref().and_then(|error| error.get(ContextKind::SuggestedArg)) {
        Some(flag) => format!("did you mean {:?}?", flag.to_string().trim_start_matches('-')),
        None => "the keys are the flags in `weir serve --help`".into(),
    }
}
