//! Hands a playlist's token on to the URIs in it, since an HLS player drops the query when it follows one.

use axum::body::{Body, to_bytes};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

const PLAYLIST: &str = "application/vnd.apple.mpegurl";
/// Over a week of two-second segments.
const MAX_PLAYLIST_BYTES: usize = 16 << 20;
const URI_ATTRIBUTE: &str = "URI=\"";

/// `token` must have been checked, which leaves it no letter that means anything in a playlist.
pub(super) async fn hand_on(token: &str, response: Response) -> Response {
    if response.headers().get(header::CONTENT_TYPE).is_none_or(|kind| kind != PLAYLIST) {
        return response;
    }
    let (mut head, body) = response.into_parts();
    let Ok(playlist) = to_bytes(body, MAX_PLAYLIST_BYTES).await else {
        return (StatusCode::INTERNAL_SERVER_ERROR, "this playlist cannot be read\n").into_response();
    };
    head.headers.remove(header::CONTENT_LENGTH);
    Response::from_parts(head, Body::from(with_token(&String::from_utf8_lossy(&playlist), token)))
}

fn with_token(playlist: &str, token: &str) -> String {
    let signed = |uri: &str| format!("{uri}{}token={token}", if uri.contains('?') { '&' } else { '?' });
    let line = |line: &str| {
        let attribute = line.split_once(URI_ATTRIBUTE).and_then(|(tag, rest)| Some((tag, rest.split_once('"')?)));
        match attribute {
            Some((tag, (uri, rest))) => format!("{tag}{URI_ATTRIBUTE}{}\"{rest}\n", signed(uri)),
            None if line.is_empty() || line.starts_with('#') => format!("{line}\n"),
            None => signed(line) + "\n",
        }
    };
    playlist.lines().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_uri_gets_the_token_and_nothing_else_changes() {
        let playlist = "#EXTM3U\n\n#EXT-X-MAP:URI=\"a.mp4\",X=\"y\"\n#EXTINF:2,\na-0.m4s?run=1\n";
        let signed = "#EXTM3U\n\n#EXT-X-MAP:URI=\"a.mp4?token=T\",X=\"y\"\n#EXTINF:2,\na-0.m4s?run=1&token=T\n";
        assert_eq!(with_token(playlist, "T"), signed);
    }
}
