//! Fills in the command line from the environment, and then from the `--config` file.
//!
//! Names and checks come from the commands' own definition, so a new flag needs nothing here: `--max-viewers` is
//! `WEIR_MAX_VIEWERS` and `max-viewers`. Values may be secrets, so no error repeats one.

mod file;

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error as _;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use clap::error::ContextKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, Command};

const PREFIX: &str = "WEIR_";
const CONFIG: &str = "config";

pub(crate) type Environment = BTreeMap<OsString, OsString>;

/// A flag's values from outside the command line.
struct Setting {
    /// Where it was found, for an error.
    place: String,
    values: Vec<OsString>,
}

/// Adds to `words` each argument of their subcommand that they lack and that is set elsewhere.
pub(crate) fn complete(
    mut command: Command,
    mut words: Vec<OsString>,
    environment: &Environment,
) -> Result<Vec<OsString>, String> {
    // What is wrong with the words themselves is reported when they are parsed in earnest.
    let Ok(matches) = command.clone().ignore_errors(true).try_get_matches_from(&words) else { return Ok(words) };
    command.build();
    let (mut chosen, mut given) = (&command, &matches);
    while let Some((inner, matches)) = given.subcommand().and_then(|(name, m)| Some((chosen.find_subcommand(name)?, m)))
    {
        (chosen, given) = (inner, matches);
    }
    let path = given.get_one::<PathBuf>(CONFIG).cloned();
    let path = path.or_else(|| variable(environment, CONFIG).map(PathBuf::from));
    let mut file = path.map(|path| file::read(&path, &keys(&command))).transpose()?.unwrap_or_default();

    let (mut flags, mut positionals) = (Vec::new(), Vec::new());
    for arg in
        settable(chosen).filter(|arg| given.value_source(arg.get_id().as_str()) != Some(ValueSource::CommandLine))
    {
        let Some(setting) = from_environment(environment, arg).or_else(|| file.remove(&key(arg))) else { continue };
        let added = words_for(arg, &setting.values).map_err(|fault| format!("{}: {fault}", setting.place))?;
        if arg.is_positional() { &mut positionals } else { &mut flags }.extend(added);
    }
    let escape = words.iter().position(|word| word == "--");
    let end = escape.unwrap_or(words.len());
    words.splice(end..end, flags);
    words.extend((escape.is_none() && !positionals.is_empty()).then(|| "--".into()).into_iter().chain(positionals));
    Ok(words)
}

/// The variables that look like settings, and are none.
pub(crate) fn stray_variables(command: &Command, environment: &Environment) -> Vec<String> {
    let known: Vec<_> = keys(command).iter().map(|key| variable_name(key)).collect();
    let names = environment.keys().filter_map(|name| name.to_str()).map(String::from);
    names.filter(|name| name.starts_with(PREFIX) && !known.contains(name)).collect()
}

fn settable(command: &Command) -> impl Iterator<Item = &Arg> {
    let is_setting = |action: &ArgAction| matches!(action, ArgAction::Set | ArgAction::Append | ArgAction::SetTrue);
    command.get_arguments().filter(move |arg| is_setting(arg.get_action()))
}

/// Of every subcommand, since one file serves them all.
fn keys(command: &Command) -> BTreeSet<String> {
    settable(command).map(key).chain(command.get_subcommands().flat_map(keys)).collect()
}

fn key(arg: &Arg) -> String {
    arg.get_long().unwrap_or(arg.get_id().as_str()).replace('_', "-")
}

fn variable_name(key: &str) -> String {
    format!("{PREFIX}{}", key.to_uppercase().replace('-', "_"))
}

fn variable<'a>(environment: &'a Environment, key: &str) -> Option<&'a OsString> {
    environment.get(OsStr::new(&variable_name(key)))
}

fn from_environment(environment: &Environment, arg: &Arg) -> Option<Setting> {
    let value = variable(environment, &key(arg))?;
    let values = match (arg.get_action(), value.to_str()) {
        (ArgAction::Append, Some(list)) => {
            list.split(',').map(str::trim).filter(|item| !item.is_empty()).map(OsString::from).collect()
        }
        _ => vec![value.clone()],
    };
    Some(Setting { place: variable_name(&key(arg)), values })
}

fn words_for(arg: &Arg, values: &[OsString]) -> Result<Vec<OsString>, String> {
    let flag = arg.get_long().map(|long| format!("--{long}"));
    match (arg.get_action(), values) {
        (ArgAction::SetTrue, [value]) if value == "true" || value == "1" => Ok(Vec::from_iter(flag.map(Into::into))),
        (ArgAction::SetTrue, [value]) if value == "false" || value == "0" => Ok(Vec::new()),
        (ArgAction::SetTrue, _) => Err("give true or false".into()),
        (ArgAction::Set, [] | [_, _, ..]) => Err("give one value, not a list".into()),
        _ => {
            let prefix = flag.map(|flag| flag + "=").unwrap_or_default();
            let word = |value: &OsString| OsString::from_iter([prefix.as_ref(), value.as_os_str()]);
            values.iter().map(|value| check(arg, value).map(|()| word(value))).collect()
        }
    }
}

/// Runs the flag's own parser, and gives its complaint.
fn check(arg: &Arg, value: &OsStr) -> Result<(), String> {
    let parser = Arg::new("value").value_parser(arg.get_value_parser().clone());
    let alone = Command::new("weir").arg(parser.value_delimiter(arg.get_value_delimiter()));
    let Err(error) = alone.try_get_matches_from(["weir".as_ref(), "--".as_ref(), value]) else { return Ok(()) };
    let choices = error.get(ContextKind::ValidValue).map(ToString::to_string).filter(|choices| !choices.is_empty());
    let complaint = error.source().map(ToString::to_string).or(choices.map(|choices| format!("give one of {choices}")));
    Err(complaint.unwrap_or_else(|| "give a value, in UTF-8".into()))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::Cli;

    fn completed(words: &str, variables: &[(&str, &str)]) -> Result<String, String> {
        let environment = variables.iter().map(|&(name, value)| (name.into(), value.into())).collect();
        let words = complete(Cli::command(), words.split(' ').map(Into::into).collect(), &environment)?;
        Ok(words.join(" ".as_ref()).into_string().unwrap())
    }

    #[test]
    fn variables_fill_in_only_what_the_subcommand_takes_and_the_words_lack() {
        let variables = [("WEIR_PATHS", "a, -b"), ("WEIR_DEMO", "1"), ("WEIR_VERBOSE", "true"), ("WEIR", "/bin/weir")];
        assert_eq!(completed("weir serve", &variables).unwrap(), "weir serve --demo --verbose -- a -b");
        assert_eq!(completed("weir -v prepare c", &variables).unwrap(), "weir -v prepare c");
        assert_eq!(completed("weir serve -v -- c", &variables).unwrap(), "weir serve -v --demo -- c");
        assert_eq!(completed("weir serve --help", &variables).unwrap(), "weir serve --help");
    }

    #[test]
    fn every_argument_of_every_subcommand_has_a_variable() {
        for command in Cli::command().get_subcommands() {
            assert!(!command.has_subcommands(), "the flags of a command with subcommands would not be filled in");
            let words = format!("weir {}", command.get_name());
            for name in command.get_arguments().map(|arg| variable_name(&key(arg))) {
                match completed(&words, &[(&name, "1")]) {
                    Ok(more) => assert_ne!(more, words, "{name}"),
                    Err(fault) => assert!(fault.starts_with(&name), "{fault}"),
                }
            }
        }
    }
}
