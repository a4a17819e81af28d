//! Answers the routes of titles, stored or live.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use percent_encoding::percent_decode_str;
use weir_engine::service::Class;
use weir_media::hls::{PLAYLIST_TYPE, resolve, with_parameter};

use super::{cache, content};
use crate::Error;
use crate::access::token_in;
use crate::error::blocking;
use crate::session::Shared;
use crate::titles::{Body, Part, Refusal};

type Origin = State<Arc<Shared>>;

pub(super) async fn list(State(shared): Origin) -> Result<Response, Refusal> {
    // A large library would hold up the streams.
    let list = move || Ok(Json(shared.catalog.all().map(|title| title.describe()).collect::<Vec<_>>()).into_response());
    Ok(blocking(list).await?)
}

pub(super) async fn describe(shared: Origin, Path(id): Path<String>) -> Result<Response, Refusal> {
    let title = shared.catalog.find(&id).ok_or(Refusal::UnknownTitle(id))?;
    title.probe().await;
    Ok(Json(title.describe_fully()).into_response())
}

/// For a path that ends in `ID`.
pub(super) fn part_of_title(part: Part<'static>, class: Class) -> MethodRouter<Arc<Shared>> {
    get(move |shared: Origin, Path(id): Path<String>, uri: Uri, asked: HeaderMap| async move {
        send(&shared, &id, part, class, &uri, &asked).await
    })
}

/// For a path that ends in `ID/FILE`.
pub(super) fn file_of_title(part: fn(&str) -> Part, class: Class) -> MethodRouter<Arc<Shared>> {
    get(move |shared: Origin, Path(path): Path<String>, uri: Uri, asked: HeaderMap| async move {
        let (id, file) = path.rsplit_once('/').unwrap_or((&path, ""));
        // For slides, an escaped slash is part of the file's name, and no slide has such a name.
        let last = percent_decode_str(uri.path().rsplit('/').next().unwrap_or_default());
        if matches!(part(file), Part::Slides(_)) && !last.eq(file.bytes()) {
            return Err(Refusal::NoSuchPart("a title's slides are listed at /slides/ID/index.json"));
        }
        send(&shared, id, part(file), class, &uri, &asked).await
    })
}

async fn send(
    shared: &Shared,
    id: &str,
    part: Part<'_>,
    class: Class,
    uri: &Uri,
    asked: &HeaderMap,
) -> Result<Response, Refusal> {
    let title = shared.catalog.find(id).ok_or_else(|| Refusal::UnknownTitle(id.into()))?;
    let query = uri.query().unwrap_or_default();
    let is_versioned = matches!(part, Part::Poster | Part::Thumbnails | Part::Hls(_)) && !title.is_live();
    let wanted = cache::version_in(query).filter(|_| is_versioned);
    if wanted.is_some() && title.version().is_none() {
        title.probe().await;
    }
    if wanted.is_some_and(|wanted| title.version().is_some_and(|version| version != wanted)) {
        return Err(Refusal::NoSuchPart("this title has been replaced; start again from its link or master.m3u8"));
    }
    let mut content = match part {
        Part::Hls(file) => title.get(Part::Hls(&resolve(file, query))).await?,
        part => title.get(part).await?,
    };
    if wanted.is_some() && wanted == title.version() {
        content.cache_control.get_or_insert(cache::FOR_GOOD);
    }
    if let (PLAYLIST_TYPE, Body::Whole(playlist)) = (content.media_type, &mut content.body) {
        // The guard has checked the token, which leaves it no letter that means anything in a playlist.
        let token = token_in(query).filter(|_| shared.access.needs_tokens()).map(|token| format!("token={token}"));
        let parameters: Vec<_> =
            title.version().map(|version| format!("v={version}")).into_iter().chain(token).collect();
        if !parameters.is_empty() {
            *playlist = with_parameter(&String::from_utf8_lossy(playlist), &parameters.join("&")).into();
        }
    }
    Ok(content::send(content, asked, shared.gate.clone(), class).await?)
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let (status, line) = match self {
            Self::UnknownTitle(id) => {
                (StatusCode::NOT_FOUND, format!("there is no title {id:?}; /api/titles lists those that there are"))
            }
            Self::NoSuchPart(line) => (StatusCode::NOT_FOUND, line.into()),
            Self::Unreadable(Error::Unavailable(cause)) => {
                (StatusCode::INTERNAL_SERVER_ERROR, format!("this title cannot be played: {cause}"))
            }
            Self::Unreadable(error) => {
                // The details name paths, which are no viewer's business.
                tracing::error!("{error}");
                (StatusCode::INTERNAL_SERVER_ERROR, format!("this title cannot be read: {}", error.public_line()))
            }
        };
        (status, [(header::X_CONTENT_TYPE_OPTIONS, "nosniff")], line + "\n").into_response()
    }
}
