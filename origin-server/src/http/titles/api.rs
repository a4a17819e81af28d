//! `/api/titles` and `/api/titles/ID`.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use crate::Library;
use crate::catalog::Catalog;
use crate::error::blocking;
use crate::http::refusal::Refusal;
use crate::library::Entry;
use crate::store::{self, SAMPLE_RATE, TrackName, url_id};

#[derive(Serialize)]
pub(super) struct TitleJson {
    id: String,
    state: store::State,
    progress: f64,
    error: Option<String>,
    duration: Option<f64>,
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

#[derive(Serialize)]
#[serde(untagged)]
enum Listed {
    Live(serde_json::Value),
    Stored(Box<TitleJson>),
}

pub(super) async fn titles(State(catalog): State<Catalog>) -> Result<Response, Refusal> {
    let live = catalog.live.describe_all().into_iter().map(Listed::Live);
    // A large library would hold up the streams.
    let list = move || {
        let stored = catalog.library.entries().into_iter().map(|entry| Listed::Stored(describe(&entry).into()));
        Ok(Json(live.chain(stored).collect::<Vec<_>>()).into_response())
    };
    Ok(blocking(list).await?)
}

pub(super) async fn title(
    State(library): State<Arc<Library>>,
    Path(id): Path<String>,
) -> Result<Json<TitleJson>, Refusal> {
    library.described(&id).await.map(|entry| Json(describe(&entry))).ok_or(Refusal::UnknownTitle(id))
}

fn describe(entry: &Entry) -> TitleJson {
    let (state, progress, error) = entry.standing.report();
    let listed = TitleJson {
        id: entry.id.clone(),
        state,
        progress,
        error,
        duration: None,
        live: false,
        renditions: Vec::new(),
        audio: None,
        audio_tracks: Vec::new(),
        subtitles: Vec::new(),
        thumbnails: None,
    };
    let Some(plan) = entry.plan() else { return listed };
    let (title, url_id) = (plan.title(0), url_id(&entry.id));
    let renditions = title.renditions.iter().map(|rendition| RenditionJson {
        width: rendition.width,
        height: rendition.height,
        fps: title.frame_rate.as_fps(),
        bitrate: rendition.bitrate.as_bps(),
    });

    let subtitles = menu(entry.subtitle_names().iter(), "Subtitles").into_iter().enumerate();
    let subtitles =
        subtitles.map(|(number, track)| SubtitlesJson { track, url: format!("/subtitles/{url_id}/{number}.vtt") });
    TitleJson {
        duration: Some(title.duration.as_secs()),
        renditions: renditions.collect(),
        audio: title.audio.as_ref().map(|audio| AudioJson {
            channels: audio.channels,
            sample_rate: SAMPLE_RATE,
            bitrate: audio.bitrate.as_bps(),
        }),
        audio_tracks: menu(plan.media.sounds.iter().map(|sound| &sound.name), "Audio"),
        subtitles: subtitles.collect(),
        thumbnails: plan.thumbnails().filter(|_| state == store::State::Ready).map(|sprite| ThumbnailsJson {
            url: format!("/thumbnails/{url_id}"),
            interval: (title.gop * f64::from(sprite.gops)).as_secs(),
            width: sprite.width,
            height: sprite.height,
            columns: sprite.columns,
            count: sprite.count,
        }),
        ..listed
    }
}

fn menu<'a>(names: impl Iterator<Item = &'a TrackName> + Clone, unnamed: &str) -> Vec<TrackJson> {
    let labels = TrackName::labels(names.clone(), unnamed);
    names.zip(labels).map(|(name, label)| TrackJson { label, language: name.language.clone() }).collect()
}
