//! `/api/titles` and `/api/titles/ID`.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use serde::Serialize;

use crate::catalog::Catalog;
use crate::http::refusal::{Refusal, find};
use crate::store::{SAMPLE_RATE, TrackName};
use crate::{Library, StoredTitle};

#[derive(Serialize)]
pub(super) struct TitleJson {
    id: String,
    duration: f64,
    live: bool,
    renditions: Vec<RenditionJson>,
    audio: Option<AudioJson>,
    audio_tracks: Vec<TrackJson>,
    subtitles: Vec<SubtitlesJson>,
    thumbnails: Option<ThumbnailsJson>,
}

#[derive(Serialize)]
struct RenditionJson {
    width: u16,
    height: u16,
    fps: f64,
    bitrate: u64,
}

#[derive(Serialize)]
struct AudioJson {
    channels: u8,
    sample_rate: u32,
    bitrate: u64,
}

#[derive(Serialize)]
struct TrackJson {
    label: String,
    language: String,
}

#[derive(Serialize)]
struct SubtitlesJson {
    #[serde(flatten)]
    track: TrackJson,
    url: String,
}

#[derive(Serialize)]
struct ThumbnailsJson {
    url: String,
    interval: f64,
    width: u16,
    height: u16,
    columns: u32,
    count: u32,
}

pub(super) async fn titles(State(catalog): State<Catalog>) -> Json<Vec<serde_json::Value>> {
    let stored = catalog.library.titles().into_iter().map(|stored| serde_json::json!(describe(&stored)));
    Json(catalog.live.describe_all().into_iter().chain(stored).collect())
}

pub(super) async fn title(
    State(library): State<Arc<Library>>,
    Path(id): Path<String>,
) -> Result<Json<TitleJson>, Refusal> {
    find(&library, &id).map(|stored| Json(describe(&stored)))
}

fn describe(stored: &StoredTitle) -> TitleJson {
    let title = stored.title();
    let renditions = title.renditions.iter().map(|rendition| RenditionJson {
        width: rendition.width,
        height: rendition.height,
        fps: title.frame_rate.as_fps(),
        bitrate: rendition.bitrate.as_bps(),
    });
    let subtitles = menu(stored.subtitles.iter().map(|file| &file.name), "Subtitles").into_iter().enumerate();
    let subtitles = subtitles
        .map(|(number, track)| SubtitlesJson { track, url: format!("/subtitles/{}/{number}.vtt", stored.url_id()) });
    TitleJson {
        id: stored.id().into(),
        duration: title.duration.as_secs(),
        live: false,
        renditions: renditions.collect(),
        audio: title.audio.as_ref().map(|audio| AudioJson {
            channels: audio.channels,
            sample_rate: SAMPLE_RATE,
            bitrate: audio.bitrate.as_bps(),
        }),
        audio_tracks: menu(stored.sound_names(), "Audio"),
        subtitles: subtitles.collect(),
        thumbnails: stored.thumbnails.as_ref().map(|(sprite, _)| ThumbnailsJson {
            url: format!("/thumbnails/{}", stored.url_id()),
            interval: (title.gop * f64::from(sprite.gops)).as_secs(),
            width: sprite.width,
            height: sprite.height,
            columns: sprite.columns,
            count: sprite.count,
        }),
    }
}

fn menu<'a>(names: impl Iterator<Item = &'a TrackName> + Clone, unnamed: &str) -> Vec<TrackJson> {
    let labels = TrackName::labels(names.clone(), unnamed);
    names.zip(labels).map(|(name, label)| TrackJson { label, language: name.language.clone() }).collect()
}
