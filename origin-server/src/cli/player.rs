//! `weir player`: the element as an npm package, for sites that bundle their scripts.

use std::fs;
use std::path::PathBuf;

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::Result;
use crate::error::SetupError;

macro_rules! file_in {
    ($folder:expr, $name:literal) => {
        ($name, include_bytes!(concat!($folder, "/", $name)))
    };
}

const WASM: (&str, &[u8]) = file_in!(env!("OUT_DIR"), "player.wasm");
const FIXED_FILES: [(&str, &[u8]); 10] = [
    WASM,
    file_in!(env!("OUT_DIR"), "index.js"),
    file_in!(env!("OUT_DIR"), "controls.js"),
    file_in!(env!("OUT_DIR"), "extras.js"),
    file_in!(env!("OUT_DIR"), "hls.js"),
    file_in!("../../../www", "weir.d.ts"),
    file_in!("../../../www", "figures.d.ts"),
    file_in!("../../../packaging/npm", "react.d.ts"),
    file_in!("../../../packaging/npm", "README.md"),
    file_in!("../../..", "LICENSE"),
];
const MANIFEST: &str = include_str!("../../../packaging/npm/package.json");

#[derive(clap::Args)]
pub struct Options {
    /// Where to write the package. It is made if need be, and must be empty
    folder: PathBuf,
}

pub fn run(Options { folder }: Options) -> Result<()> {
    let manifest = MANIFEST.replace("0.0.0", env!("CARGO_PKG_VERSION"));
    let inlined_wasm = format!("export default '{}';\n", BASE64_STANDARD.encode(WASM.1));
    let made = [("package.json", manifest.as_bytes()), ("wasm.js", inlined_wasm.as_bytes())];
    let write = || {
        fs::create_dir_all(&folder)?;
        // An app's own folder has a package.json to lose.
        if fs::read_dir(&folder)?.next().is_some() {
            return Err(std::io::ErrorKind::DirectoryNotEmpty.into());
        }
        FIXED_FILES.into_iter().chain(made).try_for_each(|(name, bytes)| fs::write(folder.join(name), bytes))
    };
    Ok(write().map_err(|cause| SetupError::File { path: folder.clone(), flag: "that it is new or empty", cause })?)
}
