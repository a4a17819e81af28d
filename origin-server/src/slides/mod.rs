//! Timed images beside a video, sent in GRAMS's image class.

mod folder;
mod image;
mod index;
mod name;
mod published;
mod range;

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use axum::extract::State;
use axum::http::{HeaderMap, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router, middleware};
use percent_encoding::percent_decode_str;
use quick_cache::sync::Cache;
use weir_engine::service::Class;

use self::folder::Folder;
use self::index::Index;
use self::published::Published;
pub(crate) use self::published::upload;
use crate::Library;
use crate::error::blocking;
use crate::gate::Gate;
use crate::http::pacing;
use crate::http::refusal::Refusal;

const NOT_AN_IMAGE: &str = "it is not a PNG, JPEG, WebP, AVIF or GIF image; save it as one";
const NO_SUCH_SLIDE: &str = "this title has no such slide; index.json lists those that it has";
/// How many folders' faults are remembered, so that each is logged once and not for each viewer.
const MAX_WARNED: usize = 1024;

struct Slides {
    library: Arc<Library>,
    warned: Cache<u64, ()>,
    hasher: RandomState,
}

/// Where a title's slides are.
enum Home {
    Beside(PathBuf),
    Bucket(Box<Published>),
}

/// `/slides/ID/index.json` and `/slides/ID/NAME`.
pub(crate) fn router(library: Arc<Library>, gate: Arc<Gate>) -> Router {
    let paced = middleware::map_response_with_state((gate, Class::Images), pacing::pace);
    let slides = Slides { library, warned: Cache::new(MAX_WARNED), hasher: RandomState::new() };
    Router::new().route("/slides/{*path}", get(file).layer(paced)).with_state(Arc::new(slides))
}

async fn file(State(slides): State<Arc<Slides>>, uri: Uri, asked: HeaderMap) -> Result<Response, Refusal> {
    // Split before decoding, so that an escaped slash in the name cannot lead to a title that the token is not for.
    let path = uri.path().strip_prefix("/slides/").and_then(|path| path.rsplit_once('/'));
    let parts = path.ok_or(Refusal::NoSuchPart("a title's slides are listed at /slides/ID/index.json"))?;
    let [id, name] = <[&str; 2]>::from(parts).map(|part| percent_decode_str(part).decode_utf8_lossy().into_owned());
    let home = slides.home(id).await?;
    if name == "index.json" {
        let index = blocking(move || match home {
            Home::Beside(source) => Ok(slides.index(&source)),
            Home::Bucket(published) => published.index(),
        });
        return Ok(([(header::CACHE_CONTROL, "no-cache")], Json(index.await?)).into_response());
    }
    let found = blocking(move || match home {
        Home::Beside(source) => Ok(Folder::beside(&source).and_then(|folder| folder.open(&name).ok())),
        Home::Bucket(published) => published.open(&name),
    });
    Ok(image::send(found.await?.ok_or(Refusal::NoSuchPart(NO_SUCH_SLIDE))?, &asked))
}

impl Slides {
    async fn home(&self, id: String) -> Result<Home, Refusal> {
        if let Some(source) = self.library.source_path(&id) {
            return Ok(Home::Beside(source));
        }
        let (bucket, record) = self.library.record(&id).await?.ok_or(Refusal::UnknownTitle(id))?;
        Ok(Home::Bucket(Box::new(Published { bucket, record })))
    }

    fn index(&self, source: &Path) -> Index {
        let index = Folder::beside(source).map(|folder| folder.index()).unwrap_or_default();
        let faults = self.hasher.hash_one((source, &index.skipped));
        if !index.skipped.is_empty() && self.warned.get(&faults).is_none() {
            self.warned.insert(faults, ());
            index.warn_of_skipped(source);
        }
        index
    }
}
