//! Everything that is served over HTTP.

pub(crate) mod body;
mod caller;
mod connections;
mod contact;
mod demo;
mod guard;
pub(crate) mod pacing;
mod probes;
pub(crate) mod refusal;
mod site;
mod titles;
mod websocket;

use std::sync::Arc;

use axum::routing::get;
use axum::{Router, middleware};

pub(crate) use self::connections::{DESCRIPTORS, serve};
use crate::transport::Shared;

/// Every route, behind the guard.
fn router(shared: Arc<Shared>) -> Router {
    let (catalog, gate) = (shared.catalog.clone(), shared.gate.clone());
    Router::new()
        .merge(probes::router(shared.clone()))
        .route("/api/transport", get(contact::contact).with_state(shared.clone()))
        .merge(catalog.live.in_front_of(titles::router(catalog.clone(), gate.clone()), gate.clone()))
        .merge(crate::slides::router(catalog.library.clone(), gate))
        .merge(site::router(shared.clone()))
        .merge(shared.demo.clone().map(demo::router).unwrap_or_default())
        .merge(websocket::router(shared.clone()))
        .layer(middleware::from_fn_with_state(shared.clone(), guard::guard))
        .layer(middleware::from_fn_with_state(shared, caller::identify))
}
