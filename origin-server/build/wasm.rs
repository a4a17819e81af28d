//! Compiles `player-wasm`, as small as the machine's Rust allows.

use std::env;
use std::path::Path;
use std::process::{Command, Stdio};

use super::minify::minify;
use crate::Result;

const TARGET: &str = "wasm32-unknown-unknown";
const WEB_APIS: &str = "--cfg=web_sys_unstable_apis";
const PROFILE: [(&str, &str); 4] = [("OPT_LEVEL", "z"), ("LTO", "true"), ("CODEGEN_UNITS", "1"), ("PANIC", "abort")];
const DEBIAN_LINKER: &str = "wasm-ld-22";
const DEBIAN_PACKAGES: &str = "rustc-web cargo-web rust-web-src lld-22";
const DEBIAN_SOURCES: &str = "/usr/lib/rustlib/src/rust/library";

/// The wasm, with its bindings and `script` in a custom section. That keeps the pages within TCP's first window.
pub fn build(root: &Path, target_folder: &Path, script: &str) -> Result<Vec<u8>> {
    let mut cargo = cargo()?;
    cargo.args(["--locked", "--release", "-p", "weir-player", "--target", TARGET, "--target-dir"]).arg(target_folder);
    cargo.envs(PROFILE.map(|(key, value)| (format!("CARGO_PROFILE_RELEASE_{key}"), value)));
    // Cargo takes a build script's standard output as orders.
    if !cargo.current_dir(root).stdout(Stdio::null()).status()?.success() {
        return Err("the player did not compile to WebAssembly".into());
    }

    let mut output = wasm_bindgen_cli_support::Bindgen::new()
        .input_path(target_folder.join(TARGET).join("release/weir_player.wasm"))
        .no_modules(true)?
        .omit_default_module_path(true)
        .typescript(false)
        .remove_name_section(true)
        .remove_producers_section(true)
        .generate_output()?;
    let (mut bindings, module) = (output.js().to_owned(), output.wasm_mut());
    shorten_imports(module, &mut bindings);
    let bindings = minify(&bindings, false)? + script;
    module.customs.remove_raw("target_features");
    module.customs.add(walrus::RawCustomSection { name: "script".into(), data: bindings.into() });
    Ok(module.emit_wasm())
}

/// Each import's name ends in a hash, which does not compress, and stands both in the wasm and in its bindings.
fn shorten_imports(module: &mut walrus::Module, bindings: &mut String) {
    for (number, import) in module.imports.iter_mut().enumerate() {
        let key = format!("{}:", import.name);
        if bindings.matches(&import.name).count() == 1 && bindings.contains(&key) {
            import.name = format!("_{number}");
            *bindings = bindings.replace(&key, &format!("{}:", import.name));
        }
    }
}

/// The Rust that builds the origin if it has the wasm target; or else Debian's, which builds that from source.
fn cargo() -> Result<Command> {
    let libraries = Command::new(env::var("RUSTC")?).args(["--print", "target-libdir", "--target", TARGET]).output()?;
    if Path::new(String::from_utf8(libraries.stdout)?.trim()).is_dir() {
        let mut cargo = clean(&env::var("CARGO")?);
        cargo.env("RUSTFLAGS", WEB_APIS);
        return Ok(cargo);
    }
    if !(Path::new("/usr/bin").join(DEBIAN_LINKER).exists() && Path::new(DEBIAN_SOURCES).is_dir()) {
        let cure = format!("Run `rustup target add {TARGET}`; or, on Debian, `apt-get install {DEBIAN_PACKAGES}`.");
        return Err(format!("This Rust cannot compile the player to WebAssembly. {cure}").into());
    }
    let mut cargo = clean("/usr/bin/cargo");
    cargo
        .args(["-Zbuild-std=std,panic_abort", "-Zbuild-std-features=optimize_for_size"])
        .env("RUSTC", "/usr/bin/rustc")
        .env("RUSTC_BOOTSTRAP", "1")
        .env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", DEBIAN_LINKER)
        // Leaves out the panic messages, and with them all formatting code.
        .env("RUSTFLAGS", format!("{WEB_APIS} -Zunstable-options -Cpanic=immediate-abort"))
        .env_remove("LD_LIBRARY_PATH");
    Ok(cargo)
}

/// `cargo build`, without the flags and wrappers (such as clippy) of the build that this script is part of.
fn clean(program: &str) -> Command {
    let mut cargo = Command::new(program);
    cargo.arg("build").env_remove("CARGO_ENCODED_RUSTFLAGS").env_remove("RUSTC_WORKSPACE_WRAPPER");
    cargo
}
