//! `/api/demo` and `/api/demo/TOKEN`, which exist only with `--demo`.

use std::sync::Arc;

use axum::Json;
use axum::extract::{FromRequest, Path, Request, State};
use axum::http::StatusCode;
use bytes::Bytes;
use tokio::time::timeout;

use super::connections::REQUEST_TIME;
use crate::demo::{Demo, Squeeze, Unset};

pub(super) const MAX_BODY_BYTES: usize = 1024;

pub(super) async fn describe() -> Json<serde_json::Value> {
    Json(serde_json::json!({}))
}

pub(super) async fn squeeze(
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
