//! A stored title as HLS. Its playlists come from its plan, so they are whole before anything is encoded.

mod playlist;
mod variant;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use weir_media::hls::File;

use self::variant::Variant;
use super::mux;
use super::store::{Reader, StoredTitle, Urgency};
use crate::titles::{Content, Refusal};

const NO_SUCH_FILE: Refusal = Refusal::NoSuchPart("there is no such HLS file; start from /hls/ID/master.m3u8");
/// How long the encoder stays ahead of a player after its last request, and for how many requests at once.
const LINGER: Duration = Duration::from_secs(4);
static LINGERING: Semaphore = Semaphore::const_new(256);

pub(super) async fn file(title: Arc<StoredTitle>, name: &str) -> Result<Content, Refusal> {
    if name == "master.m3u8" {
        return Ok(Content::playlist(playlist::master(&title)));
    }
    let (name, file) = File::parse(name).ok_or(NO_SUCH_FILE)?;
    let variant = Variant::all(&title).into_iter().find(|variant| variant.name() == name).ok_or(NO_SUCH_FILE)?;
    let reader = Reader::new(title, Arc::default());
    let bytes = match file {
        File::Playlist => return Ok(Content::playlist(playlist::media(&variant))),
        File::Init => {
            let tracks: Vec<_> = variant.tracks().map(|track| track.layout.id).collect();
            mux::header(&reader, &tracks, Urgency::Required).await?
        }
        File::Segment(number) if number < variant.segment_count() => {
            let segment = variant.read_segment(&reader, number).await?;
            variant.ask_for(&reader, number + 1);
            linger(reader);
            segment
        }
        File::Segment(_) => return Err(NO_SUCH_FILE),
    };
    Ok(Content::mp4(variant.main.layout.is_video(), bytes))
}

fn linger(reader: Reader) {
    if let Some(turn) = LINGERING.try_acquire().ok().filter(|_| !reader.title.status.is_finished()) {
        tokio::spawn(async move {
            tokio::time::sleep(LINGER).await;
            drop((reader, turn));
        });
    }
}
