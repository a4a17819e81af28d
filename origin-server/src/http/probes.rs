//! `/healthz`, `/readyz` and `/metrics`: what load balancers and Prometheus ask.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;

use crate::session::Shared;

pub(super) const PATHS: [&str; 3] = ["/healthz", "/readyz", "/metrics"];

pub(super) fn router(has_metrics: bool) -> Router<Arc<Shared>> {
    let [health, readiness, figures] = PATHS;
    let router = Router::new().route(health, get(async || "ok\n")).route(readiness, get(ready));
    if has_metrics { router.route(figures, get(metrics)) } else { router }
}

/// Overload is no reason to fail: it would move a crowd onto the next origin, and overload that.
async fn ready(State(shared): State<Arc<Shared>>) -> (StatusCode, String) {
    let fault = shared.drain.has_begun().then_some("draining").or_else(|| shared.certificates.fault());
    match fault.map(String::from).or_else(|| shared.catalog.fault()) {
        Some(reason) => (StatusCode::SERVICE_UNAVAILABLE, format!("{reason}\n")),
        None => (StatusCode::OK, "ok\n".into()),
    }
}

async fn metrics(State(shared): State<Arc<Shared>>) -> impl IntoResponse {
    let text = shared.metrics.report(&shared.gate, shared.drain.has_begun(), shared.certificates.expiry());
    ([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text)
}
