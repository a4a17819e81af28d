//! Timed images beside a video.

use std::sync::Arc;

use axum::Router;

use crate::Library;
use crate::gate::Gate;

/// `/slides/ID/…`.
pub(crate) fn router(_library: Arc<Library>, _gate: Arc<Gate>) -> Router {
    Router::new()
}
