//! Hands a playlist's token on to the URIs in it, since an HLS player drops the query when it follows one.

use axum::body::{Body, to_bytes};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use weir_media::hls::{PLAYLIST_TYPE, with_token};

/// Over a week of two-second segments.
const MAX_PLAYLIST_BYTES: usize = 16 << 20;

/// `token` must have been checked, which leaves it no letter that means anything in a playlist.
pub(super) async fn hand_on(token: &str, response: Response) -> Response {
    if response.headers().get(header::CONTENT_TYPE).is_none_or(|kind| kind != PLAYLIST_TYPE) {
        return response;
    }
    let (mut head, body) = response.into_parts();
    let Ok(playlist) = to_bytes(body, MAX_PLAYLIST_BYTES).await else {
        return (StatusCode::INTERNAL_SERVER_ERROR, "this playlist cannot be read\n").into_response();
    };
    head.headers.remove(header::CONTENT_LENGTH);
    Response::from_parts(head, Body::from(with_token(&String::from_utf8_lossy(&playlist), token)))
}
