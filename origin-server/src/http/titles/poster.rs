//! `/poster/ID` and `/thumbnails/ID`: stills from the title. Asking for them starts no work, since a library's page
//! asks for many.

use std::io::ErrorKind;
use std::sync::Arc;

use axum::extract::{Path, State};
use axum::response::Response;
use futures_util::stream;

use crate::http::body::streamed;
use crate::http::refusal::Refusal;
use crate::store::{POSTER_FILE, THUMBNAILS_FILE};
use crate::{Error, Library};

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
    let path = library.store.path(&library.entry(&id).ok_or(Refusal::UnknownTitle(id))?.file, name);
    match tokio::fs::read(&path).await {
        Ok(jpeg) => Ok(streamed("image/jpeg", jpeg.len() as u64, stream::iter([Ok(jpeg)]))),
        Err(cause) if cause.kind() == ErrorKind::NotFound => Err(Refusal::NoSuchPart(if_absent)),
        Err(cause) => Err(Error::in_store(&path)(cause).into()),
    }
}
