//! Everything that is served over HTTP.

mod api;
mod body;
mod connections;
mod contact;
mod demo;
mod download;
mod hls;
mod metrics;
mod mux;
mod pacing;
mod poster;
mod refusal;
mod site;
mod subtitles;
mod websocket;

use std::net::IpAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use weir_engine::service::Class;

pub(crate) use self::connections::serve;
use crate::transport::Shared;

/// Every route, open to pages on any site. `bound` is the address that the origin listens on.
pub(crate) fn router(shared: Arc<Shared>, bound: IpAddr) -> Router {
    let (library, gate, certificates) = (shared.library.clone(), shared.gate.clone(), shared.certificates.clone());
    let paced_as = |class| middleware::map_response_with_state((gate.clone(), class), pacing::pace);
    Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/metrics", get(metrics::metrics).with_state(gate.clone()))
        .route("/api/transport", get(contact::contact).with_state((certificates.clone(), bound)))
        .route("/api/titles", get(api::titles))
        .route("/api/titles/{*id}", get(api::title))
        .route("/poster/{*id}", get(poster::poster).layer(paced_as(Class::Images)))
        .route("/thumbnails/{*id}", get(poster::thumbnails).layer(paced_as(Class::Images)))
        .route("/subtitles/{*path}", get(subtitles::subtitles).layer(paced_as(Class::Images)))
        .route("/download/{*id}", get(download::download).layer(paced_as(Class::Bulk)))
        .route("/hls/{*path}", get(hls::file).layer(paced_as(Class::Bulk)))
        .with_state(library.clone())
        .merge(site::router(library, move || contact::hint(&certificates, bound)))
        .merge(shared.demo.clone().map(demo::router).unwrap_or_default())
        .merge(websocket::router(shared))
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
