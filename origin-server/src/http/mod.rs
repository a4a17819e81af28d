//! Everything that is served over HTTP. [`router`] is the one table of routes.

mod cache;
mod caller;
mod coding;
mod connections;
mod contact;
mod content;
mod demo;
mod guard;
mod partial;
mod prefix;
mod probes;
mod range;
mod site;
mod titles;
mod websocket;
mod whip;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::routing::{any, get, put};
use axum::{Router, middleware};
use tokio::net::TcpListener;
use weir_engine::service::Class::{Bulk, Images};

pub(crate) use self::connections::DESCRIPTORS;
use self::titles::{file_of_title, part_of_title};
use crate::session::Shared;
use crate::titles::Part;

/// On the address of `--metrics-listen`, where only monitors call.
const MAX_MONITORS: usize = 16;

/// Serves for ever. `/metrics` is on `for_metrics` if there is one, and then nowhere else.
pub(crate) async fn serve(listener: TcpListener, for_metrics: Option<TcpListener>, shared: Arc<Shared>) {
    let routes = router(&shared).merge(probes::router(for_metrics.is_none()));
    let viewers =
        connections::serve(listener, layered(routes, &shared), connections::max_connections(&shared), &shared);
    let monitors = async {
        if let Some(listener) = for_metrics {
            connections::serve(listener, layered(probes::router(true), &shared), MAX_MONITORS, &shared).await;
        }
    };
    tokio::join!(viewers, monitors);
}

/// A request passes `caller`, `prefix` and `guard`, in that order.
fn layered(routes: Router<Arc<Shared>>, shared: &Arc<Shared>) -> Router {
    let guarded = routes.layer(middleware::from_fn_with_state(shared.clone(), guard::guard)).with_state(shared.clone());
    // A router's layers run once it has chosen a route, so the prefix must come off in an outer one.
    Router::new()
        .fallback_service(guarded)
        .layer(middleware::from_fn_with_state(shared.clone(), prefix::strip))
        .layer(middleware::from_fn_with_state(shared.clone(), caller::identify))
}

/// `guard` decides which token each path needs.
fn router(shared: &Arc<Shared>) -> Router<Arc<Shared>> {
    let mut router = Router::new()
        .route("/", site::file(&site::LIBRARY))
        .route("/watch/{*id}", site::page_of_title(&site::WATCH))
        .route("/embed/{*id}", site::page_of_title(&site::EMBED))
        .route("/publish", site::file(&site::PUBLISH))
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
        .route("/whip/{name}", any(whip::answer))
        .route("/whip/{name}/{session}", any(whip::answer))
        .route("/ws/{*id}", get(websocket::upgrade).with_state((shared.clone(), websocket::slots(shared))));
    if let Some(demo) = shared.demo.clone() {
        let squeeze = put(demo::squeeze).layer(DefaultBodyLimit::max(demo::MAX_BODY_BYTES)).with_state(demo);
        router = router.route("/api/demo", get(demo::describe)).route("/api/demo/{token}", squeeze);
    }
    router
}
