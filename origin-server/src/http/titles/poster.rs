//! `/poster/ID` and `/thumbnails/ID`: stills from the title.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::response::Response;
use futures_util::stream;

use crate::http::body::streamed;
use crate::http::refusal::{Refusal, find};
use crate::{Error, Library};

pub(super) async fn poster(State(library): State<Arc<Library>>, Path(id): Path<String>) -> Result<Response, Refusal> {
    let title = find(&library, &id)?;
    jpeg(title.poster().ok_or(Refusal::NoSuchPart("this title is sound alone, so it has no poster"))?).await
}

pub(super) async fn thumbnails(
    State(library): State<Arc<Library>>,
    Path(id): Path<String>,
) -> Result<Response, Refusal> {
    let title = find(&library, &id)?;
    let (_, path) = title.thumbnails.as_ref().ok_or(Refusal::NoSuchPart("this title has no thumbnails"))?;
    jpeg(path).await
}

async fn jpeg(path: &std::path::Path) -> Result<Response, Refusal> {
    let jpeg = tokio::fs::read(path).await.map_err(|cause| Error::of_stored(path, cause))?;
    Ok(streamed("image/jpeg", jpeg.len() as u64, stream::iter([Ok(jpeg)])))
}
