//! `/api/demo` and `/api/demo/TOKEN`, which exist only with `--demo`.

use std::sync::Arc;

use axum::extract::{DefaultBodyLimit, FromRequest, Path, Request, State};
use axum::http::StatusCode;
use axum::routing::{get, put};
use axum::{Json, Router};
use bytes::Bytes;
use tokio::time::timeout;

use super::connections::REQUEST_TIME;
use crate::demo::{Demo, Squeeze, Unset};

const MAX_BODY_BYTES: usize = 1024;

pub(super) fn router(demo: Arc<Demo>) -> Router {
    Router::new()
        .route("/api/demo", get(async || Json(serde_json::json!({}))))
        .route("/api/demo/{token}", put(squeeze).layer(DefaultBodyLimit::max(MAX_BODY_BYTES)))
        .with_state(demo)
}

async fn squeeze(
    State(demo): State<Arc<Demo>>,
    Path(token): Path<String>,
    request: Request,
) -> Result<StatusCode, (StatusCode, String)> {
    let body = timeout(REQUEST_TIME, Bytes::from_request(request, &()))
        .await
        .map_err(|_| (StatusCode::REQUEST_TIMEOUT, "the body did not come\n".into()))?
        .map_err(|refusal| (refusal.status(), refusal.body_text() + "\n"))?;
    let squeeze = serde_json::from_slice(&body).map_err(|cause| cause.to_string()).and_then(Squeeze::checked);
    demo.set(&token, squeeze.map_err(|line| (StatusCode::BAD_REQUEST, line + "\n"))?).map_err(|cause| match cause {
        Unset::BadToken => (StatusCode::BAD_REQUEST, format!("{cause}\n")),
        Unset::Full => (StatusCode::SERVICE_UNAVAILABLE, format!("{cause}\n")),
    })?;
    Ok(StatusCode::NO_CONTENT)
}
