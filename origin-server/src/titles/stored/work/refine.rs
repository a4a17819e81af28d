//! Gives a finished title its efficient ladders and the index of its source. It plays without them, so a failure that
//! will not pass is only logged.

use std::sync::{Arc, Once};
use std::time::Instant;

use weir_ffmpeg::{efficient_encoder, has_encoder};
use weir_media::codec::VideoCodec;

use super::finish::{Outcome, encode_whole, lock};
use super::job::MayRun;
use super::original;
use super::progress::Progress;
use crate::Result;
use crate::titles::stored::store::share_encoded;
use crate::titles::stored::{Entry, Library, StoredTitle};

/// `suffix` follows the id in the progress bar.
pub(super) async fn refine(
    library: &Library,
    entry: &Entry,
    title: &Arc<StoredTitle>,
    suffix: &str,
    may_run: &MayRun,
) -> Result<Outcome> {
    if title.status.is_refined() || title.efficient.is_empty() && title.original.is_none() {
        title.status.set_refined(true);
        return Ok(Outcome::Finished);
    }
    let Some(_lock) = lock(title).await? else { return Ok(Outcome::Elsewhere) };
    original::index(library, entry, title).await;
    let lacking: Vec<_> = title.plan.codecs().filter(|&codec| !title.has_ladder(codec)).collect();
    for codec in lacking {
        match write_ladder(title, codec, (&entry.id, suffix), may_run).await {
            Err(error) if !error.is_transient() => {
                tracing::warn!("{:?} plays without its {} ladder: {error}", title.path(), codec.name());
            }
            written => written?,
        }
        title.list_ladders();
    }
    title.status.set_refined(true);
    Ok(Outcome::Finished)
}

async fn write_ladder(
    title: &Arc<StoredTitle>,
    codec: VideoCodec,
    (id, suffix): (&str, &str),
    may_run: &MayRun,
) -> Result<()> {
    static WARNED: Once = Once::new();
    let (name, encoder, started) = (codec.name(), efficient_encoder(codec), Instant::now());
    if !has_encoder(encoder).await? {
        WARNED.call_once(|| tracing::warn!("ffmpeg lacks {encoder}, so no {name} ladder is made; install one that has it, or leave {name} out of --codecs"));
        return Ok(());
    }
    let rungs: Vec<_> = title.ladder(codec).cloned().collect();
    let mut progress = Progress::new(format!("adding {name} to {id:?} {suffix}"), share_encoded(&rungs));
    encode_whole(title, &rungs, &mut progress, may_run).await?;
    drop(progress);
    tracing::info!("added {name} to {id:?} in {:.1} s", started.elapsed().as_secs_f64());
    Ok(())
}
