//! `/api/titles` and `/api/titles/ID`.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use serde::Serialize;

use super::refusal::{Refusal, find};
use crate::store::SAMPLE_RATE;
use crate::{Library, StoredTitle};

#[derive(Serialize)]
pub(super) struct TitleJson {
    id: String,
    duration: f64,
    live: bool,
    renditions: Vec<RenditionJson>,
    audio: Option<AudioJson>,
    subtitles: [(); 0],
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

pub(super) async fn titles(State(library): State<Arc<Library>>) -> Json<Vec<TitleJson>> {
    Json(library.titles().iter().map(|stored| describe(stored)).collect())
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
        subtitles: [],
    }
}
