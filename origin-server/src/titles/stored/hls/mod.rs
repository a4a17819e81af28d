//! A stored title as HLS. Its playlists come from its plan, so they are whole before anything is encoded.

mod playlist;
mod variant;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use weir_media::hls::{self, File, I_FRAMES};

use self::variant::{Variant, audio_track, split_audio_number};
use super::mux;
use super::store::{Reader, StoredTitle, Urgency};
use crate::Error;
use crate::titles::{Body, Content, Part, Refusal, Title};

const NO_SUCH_FILE: Refusal = Refusal::NoSuchPart("there is no such HLS file; start from /hls/ID/master.m3u8");
/// Starts the name of a subtitle track's files.
const SUBTITLES: &str = "subtitles-";
/// How long the encoder stays ahead of a player after its last request, and for how many requests at once.
const LINGER: Duration = Duration::from_secs(4);
static LINGERING: Semaphore = Semaphore::const_new(256);

/// `described` is the same title, as the rest of the origin sees it.
pub(super) async fn file(title: Arc<StoredTitle>, described: &dyn Title, name: &str) -> Result<Content, Refusal> {
    if let Some(file) = name.strip_prefix(SUBTITLES) {
        return subtitles(&title, described, file).await;
    }
    let (name, file) = File::parse(name).ok_or(NO_SUCH_FILE)?;
    if let (("master", audio), File::Playlist) = (split_audio_number(name), &file) {
        if audio > 0 && audio_track(&title, audio).is_none() {
            return Err(NO_SUCH_FILE);
        }
        described.probe().await;
        return Ok(Content::playlist(playlist::master(&title, described.describe(), audio)).changing());
    }
    match name.strip_suffix(I_FRAMES) {
        Some(name) => i_frames(title, name, file).await,
        None => media(title, name, file).await,
    }
}

/// `N.m3u8` or `N.vtt`. A file beside the source can change while the source does not.
async fn subtitles(title: &StoredTitle, described: &dyn Title, file: &str) -> Result<Content, Refusal> {
    let Some(number) = file.strip_suffix(".m3u8") else {
        let mut content = described.get(Part::Subtitles(file)).await?;
        if let Body::Whole(text) = &mut content.body {
            *text = hls::subtitle_segment(text);
        }
        return Ok(content.changing());
    };
    described.probe().await;
    let number = number.parse().ok().filter(|&number: &usize| number < described.describe().subtitles.len());
    let name = format!("{SUBTITLES}{}", number.ok_or(NO_SUCH_FILE)?);
    Ok(Content::playlist(hls::subtitle_playlist(&name, title.plan.title(0).duration)).changing())
}

/// Of a rung of the quick ladder, which has a keyframe each second.
async fn i_frames(title: Arc<StoredTitle>, name: &str, file: File) -> Result<Content, Refusal> {
    let layout =
        title.plan.tracks.iter().find(|layout| layout.is_video() && layout.name == name).ok_or(NO_SUCH_FILE)?;
    let reader = Reader::new(title.clone(), Arc::default());
    let bytes = match file {
        File::Playlist => return Ok(Content::playlist(playlist::i_frames(layout))),
        File::Init => mux::header(&reader, &[layout.id], Urgency::Preferred).await?,
        File::Segment(gop) if gop < layout.fragment_count() => {
            let fragment = reader.fetch(layout.id, Some(gop), Urgency::Preferred).await?;
            hls::i_frame_segment(&layout.mp4, gop, fragment).ok_or(Error::Encode("a GOP has no keyframe".into()))?
        }
        File::Segment(_) => return Err(NO_SUCH_FILE),
    };
    Ok(Content::mp4(true, bytes))
}

async fn media(title: Arc<StoredTitle>, name: &str, file: File) -> Result<Content, Refusal> {
    let variant = Variant::named(&title, name).ok_or(NO_SUCH_FILE)?;
    let reader = Reader::new(title, Arc::default());
    let bytes = match file {
        File::Playlist => return Ok(Content::playlist(playlist::media(&variant, name))),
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
