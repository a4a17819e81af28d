//! Sends a response's body as one of the lower service classes, a chunk at a time.

use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::State;
use axum::http::header;
use axum::response::Response;
use futures_util::TryStreamExt;
use weir_engine::service::Class;

use crate::gate::Gate;

pub(crate) async fn pace(State((gate, class)): State<(Arc<Gate>, Class)>, response: Response) -> Response {
    if !response.status().is_success() {
        return response;
    }
    let (mut head, body) = response.into_parts();
    if let Some(length) = body.size_hint().exact() {
        head.headers.insert(header::CONTENT_LENGTH, length.into());
    }
    let chunks = body.into_data_stream().and_then(move |chunk| {
        let gate = gate.clone();
        async move {
            gate.pass(class, chunk.len()).await;
            Ok(chunk)
        }
    });
    Response::from_parts(head, Body::from_stream(chunks))
}
