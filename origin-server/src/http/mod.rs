//! Everything that is served over HTTP.

pub(crate) mod body;
mod connections;
mod contact;
mod demo;
mod metrics;
pub(crate) mod pacing;
pub(crate) mod refusal;
mod site;
mod titles;
mod websocket;

use std::net::IpAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;

pub(crate) use self::connections::serve;
use crate::transport::Shared;

/// Every route, open to pages on any site. `bound` is the address that the origin listens on.
pub(crate) fn router(shared: Arc<Shared>, bound: IpAddr) -> Router {
    let (catalog, gate, certificates) = (shared.catalog.clone(), shared.gate.clone(), shared.certificates.clone());
    Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/metrics", get(metrics::metrics).with_state(gate.clone()))
        .route("/api/transport", get(contact::contact).with_state((certificates.clone(), bound)))
        .merge(catalog.live.in_front_of(titles::router(catalog.clone(), gate.clone()), gate.clone()))
        .merge(crate::slides::router(catalog.library.clone(), gate))
        .merge(site::router(catalog, move || contact::hint(&certificates, bound)))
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
