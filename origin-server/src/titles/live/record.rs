//! Keeps a publishing as a fragmented MP4, which is whole after each GOP.
//!
//! It grows under a hidden name, which the library passes over. One that a crash left is named at the next start.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{FlockOperation, flock};
use time::OffsetDateTime;
use tokio::sync::Notify;
use tokio::task::spawn_blocking;

use super::feed::Feed;
use super::mp4;
use crate::error::LiveError;

const SUFFIX: &str = ".weir-part";

/// Makes the folder, and checks that it can be written.
pub(crate) fn check_recordings(folder: &Path) -> Result<(), LiveError> {
    let checked = fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder).map(drop));
    checked.map_err(|cause| LiveError::Record { path: folder.into(), cause })
}

/// As [`check_recordings`], and finishes what a crash left in the folder.
pub(super) fn prepare(folder: &Path) -> Result<(), LiveError> {
    check_recordings(folder)?;
    recover(folder).map_err(|cause| LiveError::Record { path: folder.into(), cause })
}

fn recover(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let Some(stem) = stem(&path) else { continue };
        let file = File::options().read(true).write(true).open(&path)?;
        // Another origin may be writing it.
        if flock(&file, FlockOperation::NonBlockingLockExclusive).is_ok()
            && let Some(kept) = finish(&file, &path, stem)?
        {
            tracing::info!("recovered the recording {kept:?}");
        }
    }
    Ok(())
}

/// Returns when the feed has ended. A failure ends only the recording.
pub(super) async fn run(folder: &Path, name: &str, feed: &Arc<Feed>) {
    let now = OffsetDateTime::now_utc();
    let stem = format!("{name}-{}-{:02}{:02}{:02}", now.date(), now.hour(), now.minute(), now.second());
    let path = folder.join(format!(".{stem}.{:08x}{SUFFIX}", feed.id));
    let recorded = async {
        let file = Arc::new(File::options().read(true).write(true).create_new(true).open(&path)?);
        flock(&file, FlockOperation::NonBlockingLockExclusive)?;
        if let Err(cause) = follow(feed, &file, name).await {
            tracing::error!("{name}: the recording stops here ({cause}); make room in {folder:?}");
        }
        spawn_blocking(move || finish(&file, &path, &stem)).await?
    };
    match recorded.await {
        Ok(Some(kept)) => tracing::info!("{name} is recorded as {kept:?}"),
        Ok(None) => {}
        Err(cause) => {
            tracing::error!("{name}: cannot record in {folder:?} ({cause}); make room and allow writing there")
        }
    }
}

async fn follow(feed: &Arc<Feed>, file: &Arc<File>, name: &str) -> io::Result<()> {
    let wake = Arc::new(Notify::new());
    feed.watch(&wake);
    let (mut next, mut has_header) = (0, false);
    loop {
        let (has_ended, whole) = (feed.window().ended, mp4::whole_gops(feed));
        if next < whole.start {
            tracing::warn!("{name}: the disk is too slow, so the recording has a gap; record to a faster one");
            next = whole.start;
        }
        if whole.contains(&next) && (feed.original().is_none() || next < feed.original_end() || has_ended) {
            let (feed, file) = (feed.clone(), file.clone());
            has_header |= spawn_blocking(move || append(&feed, next, has_header, &file)).await??;
            next += 1;
        } else if has_ended {
            return Ok(());
        } else {
            wake.notified().await;
        }
    }
}

/// Writes a GOP of the publisher's own video, or else of the best rung that there is. Tells whether there was one.
fn append(feed: &Feed, gop: u32, has_header: bool, mut file: &File) -> io::Result<bool> {
    let mut renditions = (0..feed.title.renditions.len().max(1) as u8).rev();
    let bytes = renditions.find_map(|rendition| {
        let (header, fragments) = match feed.original() {
            Some(_) => ((!has_header).then(|| mp4::original_header(feed, gop)), mp4::original_fragments(feed, gop)),
            None => {
                ((!has_header).then(|| mp4::header(feed, rendition)), mp4::fragments(feed, rendition, gop..gop + 1))
            }
        };
        Some([header.unwrap_or(Some(Vec::new()))?, fragments?].concat())
    });
    bytes.map_or(Ok(false), |bytes| file.write_all(&bytes).map(|()| true))
}

fn stem(unfinished: &Path) -> Option<&str> {
    Some(unfinished.file_name()?.to_str()?.strip_prefix('.')?.strip_suffix(SUFFIX)?.rsplit_once('.')?.0)
}

/// Cuts off a torn fragment, and gives the file a name that no other has. One with no media is removed.
fn finish(file: &File, path: &Path, stem: &str) -> io::Result<Option<PathBuf>> {
    let length = whole_length(file)?;
    if length == 0 {
        return fs::remove_file(path).map(|()| None);
    }
    file.set_len(length)?;
    file.sync_all()?;
    let named =
        |number| path.with_file_name(if number == 1 { format!("{stem}.mp4") } else { format!("{stem}-{number}.mp4") });
    let kept = (1..u32::MAX).map(named).find(|path| !path.exists()).ok_or(io::ErrorKind::AlreadyExists)?;
    fs::rename(path, &kept).map(|()| Some(kept))
}

/// Where the last whole `mdat` box ends.
fn whole_length(file: &File) -> io::Result<u64> {
    let (length, mut place, mut whole) = (file.metadata()?.len(), 0, 0);
    let mut head = [0; 8];
    while place + head.len() as u64 <= length {
        file.read_exact_at(&mut head, place)?;
        let [a, b, c, d, kind @ ..] = head;
        let size = u64::from(u32::from_be_bytes([a, b, c, d]));
        place += size;
        if size < head.len() as u64 || place > length {
            break;
        }
        whole = if &kind == b"mdat" { place } else { whole };
    }
    Ok(whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_cut_anywhere_keeps_its_whole_fragments() {
        let bytes = b"\0\0\0\x09moov.\0\0\0\x09moof.\0\0\0\x0amdat..\0\0\0\x09moof.\0\0\0\x0amdat..";
        for cut in 0..=bytes.len() {
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(&bytes[..cut]).unwrap();
            let expected = [47, 28, 0].into_iter().find(|&end| end <= cut as u64);
            assert_eq!(whole_length(&file).ok(), expected);
        }
    }
}
