//! Everything that is served over HTTP.

mod api;
mod body;
mod download;
mod hls;
mod poster;
mod refusal;

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;

use crate::Library;

/// Every route, open to pages on any site.
pub fn router(library: Arc<Library>) -> Router {
    Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/api/titles", get(api::titles))
        .route("/api/titles/{*id}", get(api::title))
        .route("/poster/{*id}", get(poster::poster))
        .route("/download/{*id}", get(download::download))
        .route("/hls/{*path}", get(hls::file))
        .with_state(library.clone())
        .layer(middleware::from_fn(allow_any_origin))
}

/// Nothing here depends on who asks, so any page may read it.
async fn allow_any_origin(request: Request, next: Next) -> Response {
    let mut response = if request.method() == Method::OPTIONS {
        let allowed =
            [(header::ACCESS_CONTROL_ALLOW_METHODS, "GET, HEAD"), (header::ACCESS_CONTROL_ALLOW_HEADERS, "*")];
        (StatusCode::NO_CONTENT, allowed).into_response()
    } else {
        next.run(request).await
    };
    response.headers_mut().insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
    response
}
