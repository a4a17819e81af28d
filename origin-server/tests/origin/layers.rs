//! The origin's modules import one another in one direction. Between crates, Cargo already refuses a cycle.

use std::fs;
use std::path::Path;

/// Each may import only those before it.
const MODULES: [&str; 13] = [
    "error",
    "clock",
    "config",
    "demo",
    "admission",
    "runtime",
    "metrics",
    "access",
    "tls",
    "titles",
    "session",
    "http",
    "cli",
];
const TITLES: [&str; 6] = ["content", "description", "title", "stored", "live", "catalog"];

/// The source of a module and its children, without their unit tests.
fn source(module: &Path) -> String {
    if module.is_dir() {
        return fs::read_dir(module).unwrap().map(|child| source(&child.unwrap().path())).collect();
    }
    let text = fs::read_to_string(module.with_extension("rs")).unwrap();
    text.split("#[cfg(test)]\nmod tests {").next().unwrap().into()
}

/// `prefixes` are the ways in which a path to one of `layers` can start.
fn assert_layered(folder: &str, layers: &[&str], prefixes: &[&str]) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    for child in fs::read_dir(&folder).unwrap().map(|child| child.unwrap().path()) {
        let name = child.file_stem().unwrap().to_str().unwrap();
        if ["lib", "main", "mod"].contains(&name) {
            continue;
        }
        let layer = layers.iter().position(|layer| *layer == name).unwrap_or_else(|| panic!("give {name} a layer"));
        let text = source(&child);
        for (above, prefix) in layers[layer + 1..].iter().flat_map(|above| prefixes.iter().map(move |it| (above, it))) {
            assert!(!text.contains(&format!("{prefix}::{above}::")), "{name} imports {above}, which is above it");
        }
    }
}

#[test]
fn no_module_imports_one_above_it() {
    assert_layered("src", &MODULES, &["crate"]);
    assert_layered("src/titles", &TITLES, &["crate::titles", "use super"]);
}

#[test]
fn http_and_sessions_know_neither_stored_nor_live_titles() {
    for module in ["src/http", "src/session"] {
        let text = source(&Path::new(env!("CARGO_MANIFEST_DIR")).join(module));
        for inner in ["titles::stored", "titles::live", "catalog.library", "catalog.live"] {
            assert!(!text.contains(inner), "{module} uses {inner}");
        }
    }
}
