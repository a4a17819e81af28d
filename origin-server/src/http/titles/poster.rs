//! `/poster/ID` and `/thumbnails/ID`: stills from the title. Asking for them starts no work, since a library's page
//! asks for many.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::response::Response;
use futures_util::stream;

use crate::Library;
use crate::http::body::streamed;
use crate::http::refusal::Refusal;
use crate::store::{POSTER_FILE, THUMBNAILS_FILE};

pub(super) async fn poster(State(library): State<Arc<Library>>, Path(id): Path<String>) -> Result<Response, Refusal> {
    still(&library, id, POSTER_FILE, "this title has no poster: it is sound alone, or not prepared yet").await
}

pub(super) async fn thumbnails(
    State(library): State<Arc<Library>>,
    Path(id): Path<String>,
) -> Result<Response, Refusal> {
    still(&library, id, THUMBNAILS_FILE, "this title has no thumbnails: it is sound alone, or not prepared yet").await
}

async fn still(library: &Library, id: String, name: &str, if_absent: &'static str) -> Result<Response, Refusal> {
    let entry = library.entry(&id).ok_or(Refusal::UnknownTitle(id))?;
    let jpeg = library.file(&entry, name).await?.ok_or(Refusal::NoSuchPart(if_absent))?;
    Ok(streamed("image/jpeg", jpeg.len() as u64, stream::iter([Ok(jpeg)])))
}
