//! Reads the text files that people give the lab.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8};
use weir_lab::{Footage, Trace};

const MAX_FILE_BYTES: u64 = 64 << 20;

/// A file's text: UTF-8, or what its byte-order mark says.
pub fn read_text(path: &Path) -> Result<String> {
    let (name, mut bytes) = (path.display(), Vec::new());
    let read = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    read.with_context(|| format!("cannot read {name}. Check the path"))?;
    ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, "{name} is over {} MiB. Use a shorter file", MAX_FILE_BYTES >> 20);
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or((UTF_8, 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if let Some(line) = text.lines().position(|line| line.contains('\0') || damaged && line.contains('\u{fffd}')) {
        bail!("line {} of {name} is not {} text. Save the file as UTF-8", line + 1, encoding.name());
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

pub fn read_trace(path: &Path) -> Result<Trace> {
    Trace::from_json(&read_text(path)?).map_err(|error| anyhow::anyhow!("in the trace {}: {error}", path.display()))
}

/// The clips in turn; `None` if there are none.
pub fn read_footage(clips: &[PathBuf], ladder: &str) -> Result<Option<Footage>> {
    clips.iter().try_fold(None, |before: Option<Footage>, path| {
        let clip = Footage::from_json(&read_text(path)?, ladder);
        let joined = clip.and_then(|clip| before.map_or(Ok(clip.clone()), |before| before.followed_by(&clip)));
        joined.map(Some).map_err(|error| anyhow::anyhow!("in the clip {}: {error}", path.display()))
    })
}
