//! The pages, `/weir.js` and the player's other files, all made and compressed by the build script.
//!
//! They are the same for every title, so no one's text ever enters them.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};

use super::coding::accepts;
use super::{cache, contact};
use crate::session::Shared;

pub(super) const ASSETS: &str = env!("WEIR_ASSETS");
const ETAG: &str = concat!("W/\"", env!("WEIR_SITE_DIGEST"), "\"");
const HTML: &str = "text/html; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

pub(super) struct File {
    content_type: &'static str,
    /// By content coding, the smallest first.
    codings: [(&'static str, &'static [u8]); 2],
    plain: &'static [u8],
}

macro_rules! built {
    ($name:literal, $content_type:expr) => {
        File {
            content_type: $content_type,
            codings: [("br", built!($name; ".br")), ("gzip", built!($name; ".gz"))],
            plain: built!($name; ""),
        }
    };
    ($name:literal; $suffix:literal) => {
        include_bytes!(concat!(env!("OUT_DIR"), "/", $name, $suffix))
    };
}

pub(super) static LIBRARY: File = built!("library.html", HTML);
pub(super) static WATCH: File = built!("watch.html", HTML);
pub(super) static EMBED: File = built!("embed.html", HTML);
pub(super) static PUBLISH: File = built!("publish.html", HTML);
pub(super) static ELEMENT: File = built!("weir.js", SCRIPT);
static NAMED_BY_CONTENT: [(&str, File); 5] = [
    ("player.wasm", built!("player.wasm", "application/wasm")),
    ("controls.js", built!("controls.js", SCRIPT)),
    ("extras.js", built!("extras.js", SCRIPT)),
    ("scope.js", built!("scope.js", SCRIPT)),
    ("hls.js", built!("hls.js", SCRIPT)),
];

type Origin = State<Arc<Shared>>;

pub(super) fn file(file: &'static File) -> MethodRouter<Arc<Shared>> {
    get(move |shared: Origin, asked: HeaderMap| async move { entry(&shared, file, &asked, true) })
}

pub(super) fn page_of_title(file: &'static File) -> MethodRouter<Arc<Shared>> {
    get(move |shared: Origin, Path(id): Path<String>, asked: HeaderMap| async move {
        // Which titles there are is no business of a visitor without a token.
        entry(&shared, file, &asked, shared.access.needs_tokens() || shared.catalog.find(&id).is_some())
    })
}

/// A file that a visit starts from. The page of a title that is not `found` is sent too: its player says so.
fn entry(shared: &Shared, file: &File, asked: &HeaderMap, found: bool) -> Response {
    let answer = if !found {
        (StatusCode::NOT_FOUND, file.coded_for(asked)).into_response()
    } else if cache::is_held(asked, ETAG) {
        StatusCode::NOT_MODIFIED.into_response()
    } else {
        ([(header::ETAG, ETAG)], file.coded_for(asked)).into_response()
    };
    // The one header that a page's scripts can read. With it the player dials a round trip sooner.
    let hint = contact::hint(shared).map(|hint| [("server-timing", format!("transport;desc=\"{hint}\""))]);
    let headers = [(header::CACHE_CONTROL, "no-cache"), (HeaderName::from_static("timing-allow-origin"), "*")];
    (hint, headers, answer).into_response()
}

pub(super) async fn asset(Path(name): Path<String>, asked: HeaderMap) -> Result<Response, StatusCode> {
    let (_, file) = NAMED_BY_CONTENT.iter().find(|(known, _)| *known == name).ok_or(StatusCode::NOT_FOUND)?;
    Ok(([(header::CACHE_CONTROL, cache::FOR_GOOD)], file.coded_for(&asked)).into_response())
}

impl File {
    fn coded_for(&self, asked: &HeaderMap) -> Response {
        let coded = self.codings.into_iter().find(|(coding, _)| accepts(asked, coding));
        let headers = [(header::CONTENT_TYPE, self.content_type), (header::VARY, "accept-encoding")];
        let coding = coded.map(|(coding, _)| [(header::CONTENT_ENCODING, coding)]);
        (headers, coding, coded.map_or(self.plain, |(_, bytes)| bytes)).into_response()
    }
}
