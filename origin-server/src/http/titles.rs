//! Answers the routes of titles, stored or live.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use percent_encoding::percent_decode_str;
use weir_engine::service::Class;

use super::content;
use crate::Error;
use crate::error::blocking;
use crate::session::Shared;
use crate::titles::{Part, Refusal, Title};

type Origin = State<Arc<Shared>>;

pub(super) async fn list(State(shared): Origin) -> Result<Response, Refusal> {
    // A large library would hold up the streams.
    let list = move || Ok(Json(shared.catalog.all().map(|title| title.describe()).collect::<Vec<_>>()).into_response());
    Ok(blocking(list).await?)
}

pub(super) async fn describe(shared: Origin, Path(id): Path<String>) -> Result<Response, Refusal> {
    let title = shared.catalog.find(&id).ok_or(Refusal::UnknownTitle(id))?;
    title.probe().await;
    Ok(uncached_if_live(&*title, Json(title.describe_fully())))
}

/// For a path that ends in `ID`.
pub(super) fn part_of_title(part: Part<'static>, class: Class) -> MethodRouter<Arc<Shared>> {
    get(move |shared: Origin, Path(id): Path<String>, asked: HeaderMap| async move {
        send(&shared, &id, part, class, &asked).await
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
        send(&shared, id, part(file), class, &asked).await
    })
}

async fn send(shared: &Shared, id: &str, part: Part<'_>, class: Class, asked: &HeaderMap) -> Result<Response, Refusal> {
    let title = shared.catalog.find(id).ok_or_else(|| Refusal::UnknownTitle(id.into()))?;
    let answer = title.get(part).await.map(|content| content::send(content, asked, shared.gate.clone(), class));
    Ok(uncached_if_live(&*title, answer))
}

fn uncached_if_live(title: &dyn Title, answer: impl IntoResponse) -> Response {
    let mut response = answer.into_response();
    if title.is_live() {
        response.headers_mut().entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-cache"));
    }
    response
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
