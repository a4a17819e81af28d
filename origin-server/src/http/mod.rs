//! Everything that is served over HTTP. [`router`] is the one table of routes.

mod caller;
mod connections;
mod contact;
mod content;
mod demo;
mod guard;
mod probes;
mod range;
mod site;
mod titles;
mod websocket;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::routing::{get, put};
use axum::{Router, middleware};
use tokio::net::TcpListener;
use weir_engine::service::Class::{Bulk, Images};

pub(crate) use self::connections::DESCRIPTORS;
use self::titles::{file_of_title, part_of_title};
use crate::session::Shared;
use crate::titles::Part;

/// Serves for ever.
pub(crate) async fn serve(listener: TcpListener, shared: Arc<Shared>) {
    connections::serve(listener, router(shared.clone()), shared).await;
}

/// `guard` decides which token each path needs.
fn router(shared: Arc<Shared>) -> Router {
    let [health, readiness, metrics] = probes::PATHS;
    let mut router = Router::new()
        .route("/", site::file(&site::LIBRARY))
        .route("/watch/{*id}", site::page_of_title(&site::WATCH))
        .route("/embed/{*id}", site::page_of_title(&site::EMBED))
        .route("/weir.js", site::file(&site::ELEMENT))
        .route(&format!("{}{{name}}", site::ASSETS), get(site::asset))
        .route("/api/transport", get(contact::contact))
        .route("/api/titles", get(titles::list))
        .route("/api/titles/{*id}", get(titles::describe))
        .route("/poster/{*id}", part_of_title(Part::Poster, Images))
        .route("/thumbnails/{*id}", part_of_title(Part::Thumbnails, Images))
        .route("/download/{*id}", part_of_title(Part::Download, Bulk))
        .route("/hls/{*path}", file_of_title(|name| Part::Hls(name), Bulk))
        .route("/subtitles/{*path}", file_of_title(|name| Part::Subtitles(name), Images))
        .route("/slides/{*path}", file_of_title(|name| Part::Slides(name), Images))
        .route("/ws/{*id}", get(websocket::upgrade).with_state((shared.clone(), websocket::slots(&shared))))
        .route(health, get(async || "ok\n"))
        .route(readiness, get(probes::ready))
        .route(metrics, get(probes::metrics));
    if let Some(demo) = shared.demo.clone() {
        let squeeze = put(demo::squeeze).layer(DefaultBodyLimit::max(demo::MAX_BODY_BYTES)).with_state(demo);
        router = router.route("/api/demo", get(demo::describe)).route("/api/demo/{token}", squeeze);
    }
    router
        .layer(middleware::from_fn_with_state(shared.clone(), guard::guard))
        .layer(middleware::from_fn_with_state(shared.clone(), caller::identify))
        .with_state(shared)
}
