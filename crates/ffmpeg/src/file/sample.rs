//! Reads blocks from all over a file, to learn something of it without reading it through.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

pub(super) const SAMPLE_BYTES: u64 = 256 << 10;

/// Gives blocks in order from the file's start to its end, which are `steps` even steps apart. Blocks.
pub(super) fn each_sample(path: &Path, steps: u64, mut on_sample: impl FnMut(&[u8])) -> io::Result<()> {
    let (file, mut bytes) = (File::open(path)?, vec![0; SAMPLE_BYTES as usize]);
    let span = file.metadata()?.len().saturating_sub(SAMPLE_BYTES);
    for step in 0..=steps {
        let read = file.read_at(&mut bytes, span * step / steps)?;
        on_sample(&bytes[..read]);
    }
    Ok(())
}
