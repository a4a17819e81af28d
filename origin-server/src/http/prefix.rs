//! Weir below a path. A proxy may take the path of `--public-url` off each request, or leave that to the origin.
//!
//! No answer holds the path: pages and playlists have relative links, and the API's paths start at the origin's link.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};

use crate::session::Shared;

pub(super) async fn strip(State(shared): State<Arc<Shared>>, mut request: Request, next: Next) -> Response {
    let prefix = Some(shared.reach.link.path.as_str()).filter(|prefix| !prefix.is_empty());
    let target = request.uri().path_and_query().map_or("/", |target| target.as_str());
    if let Some((prefix, rest)) = prefix.and_then(|prefix| Some((prefix, target.strip_prefix(prefix)?))) {
        // The library's links are relative, so its address must end in a slash.
        if rest.is_empty() || rest.starts_with('?') {
            return Redirect::temporary(&format!("{prefix}/{rest}")).into_response();
        }
        if let Some(below) = rest.starts_with('/').then(|| rest.parse().ok()).flatten() {
            *request.uri_mut() = below;
        }
    }
    next.run(request).await
}
