//! The routes that describe and serve stored titles.

mod api;
mod download;
mod hls;
mod mux;
mod poster;
mod subtitles;

use std::sync::Arc;

use axum::routing::get;
use axum::{Router, middleware};
use weir_engine::service::Class;

use super::pacing;
use crate::catalog::Catalog;
use crate::gate::Gate;

pub(super) fn router(catalog: Catalog, gate: Arc<Gate>) -> Router {
    let paced_as = |class| middleware::map_response_with_state((gate.clone(), class), pacing::pace);
    Router::new()
        .route("/api/titles", get(api::titles).with_state(catalog.clone()))
        .route("/api/titles/{*id}", get(api::title))
        .route("/poster/{*id}", get(poster::poster).layer(paced_as(Class::Images)))
        .route("/thumbnails/{*id}", get(poster::thumbnails).layer(paced_as(Class::Images)))
        .route("/subtitles/{*path}", get(subtitles::subtitles).layer(paced_as(Class::Images)))
        .route("/download/{*id}", get(download::download).layer(paced_as(Class::Bulk)))
        .route("/hls/{*path}", get(hls::file).layer(paced_as(Class::Bulk)))
        .with_state(catalog.library)
}
