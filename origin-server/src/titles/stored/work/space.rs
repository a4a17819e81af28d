//! Keeps background work from filling the disk. A title that has been watched takes the room of those watched earlier.

use std::sync::Arc;
use std::time::SystemTime;

use indicatif::DecimalBytes;
use weir_store::StoredTrack;

use crate::Result;
use crate::error::blocking;
use crate::titles::stored::store::share_encoded;
use crate::titles::stored::{Entry, Library, StoredTitle};

/// Whether there is room to finish `title`, once that has been made. No more is removed than the title needs, even if
/// the store is over its limit: other files may have filled the disk, and emptying the store is no cure for that.
pub(super) async fn make_room(library: &Library, entry: &Entry, title: &StoredTitle) -> Result<bool> {
    let lacking = room_lacking(library, &title.tracks).await?;
    let watched = entry.watched.lock().and_then(|watched| SystemTime::now().checked_sub(watched.elapsed()));
    let Some(watched) = watched.filter(|_| lacking > 0) else { return Ok(lacking == 0) };

    let store = library.store.folder.clone();
    let mut older = blocking(move || Ok(store.watched_before(watched))).await?;
    older.retain(|other| other.folder != title.folder);
    let (entries, mut freed) = (library.found(), 0);
    for other in older {
        let is_its =
            |entry: &&Arc<Entry>| entry.file().is_ok_and(|file| library.store.folder.folder_of(file) == other.folder);
        let entry = entries.iter().find(is_its);
        let _closed = match entry {
            Some(entry) => match library.close(entry).await {
                None => continue,
                closed => closed,
            },
            None => None,
        };
        freed += blocking(move || {
            other.evict();
            Ok(other.bytes)
        })
        .await?;
        if let Some(entry) = entry {
            entry.status.set_finished(false);
            entry.status.set_progress(0.0);
            entry.status.set_ladders(Vec::new());
        }
        if freed >= lacking {
            break;
        }
    }
    if freed > 0 {
        tracing::info!("freed {} for {:?}, from the titles watched longest ago", DecimalBytes(freed), entry.id);
    }
    Ok(freed >= lacking)
}

/// About how many bytes the store lacks for making these tracks whole. One is there twice while its pieces are joined.
pub(super) async fn room_lacking(library: &Library, tracks: &[Arc<StoredTrack>]) -> Result<u64> {
    // First, since a viewer's encoder may store a piece meanwhile, which must not count as both to come and there.
    let (store, limit) = (library.store.folder.clone(), library.store.limit);
    let room = blocking(move || Ok(store.room(limit)?)).await?;
    let bytes = |track: &Arc<StoredTrack>| track.layout.bitrate.bytes_in(track.layout.duration()) as u64;
    let largest_unjoined = tracks.iter().filter(|track| !track.is_joined()).map(bytes).max().unwrap_or(0);
    let unencoded = tracks.iter().map(bytes).sum::<u64>() as f64 * (1.0 - share_encoded(tracks));
    Ok((unencoded as u64 + largest_unjoined).saturating_sub(room))
}
