//! Builds the player, joins it with `www/` into the few files that a browser loads, and compresses them.
//!
//! `src/http/site.rs` includes the result.

mod build {
    pub mod bundle;
    pub mod minify;
    pub mod wasm;
}

use std::error::Error;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use build::bundle::Bundler;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const INPUTS: [&str; 6] =
    ["www", "player-wasm", "crates/engine/src", "crates/feedback/src", "crates/wire/src", "Cargo.lock"];

fn main() -> ExitCode {
    match build_site() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn build_site() -> Result<()> {
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("..");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    for input in INPUTS {
        println!("cargo::rerun-if-changed={}", root.join(input).display());
    }

    // Beside `debug` and `release`, which share it: the player is always optimized.
    let target = out.ancestors().nth(4).ok_or("OUT_DIR is not inside a target folder")?.join("player");
    let mut bundler = Bundler::new(root.join("www"));
    let wasm = build::wasm::build(&root, &target, &bundler.text("worker/player.js")?)?;
    let (controls, scope) = (bundler.module("controls/main.js")?, bundler.module("scope/main.js")?);
    let (extras, hls) = (bundler.module("extras/main.js")?, bundler.module("hls/main.js")?);

    // Named by content, so that browsers can keep these for ever and never mix two builds.
    let assets = format!("/assets/{:016x}/", digest(&(&wasm, &controls, &extras, &scope, &hls)));
    bundler.supply("weir:assets", format!("const ASSETS = {assets:?};"));
    println!("cargo::rustc-env=WEIR_ASSETS={assets}");

    let files = [
        ("player.wasm", wasm),
        ("controls.js", controls.into()),
        ("extras.js", extras.into()),
        ("scope.js", scope.into()),
        ("hls.js", hls.into()),
        ("weir.js", bundler.text("element/main.js")?.into()),
        ("library.html", bundler.text("pages/library.html")?.into()),
        ("watch.html", bundler.text("pages/watch.html")?.into()),
        ("embed.html", bundler.text("pages/embed.html")?.into()),
        ("publish.html", bundler.text("pages/publish.html")?.into()),
    ];
    println!("cargo::rustc-env=WEIR_SITE_DIGEST={:016x}", digest(&files));
    files.iter().try_for_each(|(name, bytes)| write_compressed(&out, name, bytes))?;

    // The npm package's entry. A server that renders pages may import it, and has no `HTMLElement` to extend.
    bundler.supply("./assets.js", fs::read_to_string(root.join("www/package/assets.js"))?);
    let export = "export const WeirPlayer = globalThis.customElements?.get('weir-player');";
    Ok(fs::write(out.join("index.js"), bundler.module_if("globalThis.customElements", "element/main.js", export)?)?)
}

fn digest(content: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    content.hash(&mut hasher);
    hasher.finish()
}

fn write_compressed(folder: &Path, name: &str, bytes: &[u8]) -> Result<()> {
    // The best of each takes seconds.
    let is_release = env::var("PROFILE")? == "release";
    let (quality, passes) = if is_release { (11, 10) } else { (6, 1) };
    let options = zopfli::Options { iteration_count: NonZeroU64::try_from(passes)?, ..<_>::default() };
    let mut gzip = Vec::new();
    zopfli::compress(options, zopfli::Format::Gzip, bytes, &mut gzip)?;
    let mut brotli = Vec::new();
    brotli::BrotliCompress(&mut &*bytes, &mut brotli, &brotli::enc::BrotliEncoderParams { quality, ..<_>::default() })?;
    fs::write(folder.join(name), bytes)?;
    fs::write(folder.join(format!("{name}.gz")), gzip)?;
    Ok(fs::write(folder.join(format!("{name}.br")), brotli)?)
}
