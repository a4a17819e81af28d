//! Behind nginx's cache, which stands for any CDN.

use std::fs;

use ureq::http::Response;

use super::servers::{Server, free_port};
use super::{SECRET, once, token};
use crate::fixture::{CLIP, Fixture, TINY, wait_for_state};
use crate::hls::{uri_of, uris};
use crate::origin::Origin;

struct Cache {
    _nginx: Server,
    port: u16,
}

impl Cache {
    /// It keeps for a day whatever does not say otherwise, as CDNs do.
    async fn before(origin: &Origin, fixture: &Fixture) -> Self {
        let (port, address) = (free_port(), origin.address);
        let http = format!(
            "proxy_cache_path cache keys_zone=weir:1m; server {{ listen 127.0.0.1:{port}; access_log off; \
             location /video/ {{ proxy_pass http://{address}/; proxy_cache weir; proxy_cache_valid any 1d; \
             add_header X-Cache $upstream_cache_status always; }} }}"
        );
        Self { _nginx: Server::nginx(&fixture.path(""), &http, port).await, port }
    }

    fn get(&self, path: &str) -> Response<Vec<u8>> {
        let request = ureq::get(format!("http://127.0.0.1:{}/video{path}", self.port));
        let request = request.config().http_status_as_error(false).proxy(None).build();
        request.call().unwrap().map(|mut body| body.read_to_vec().unwrap())
    }

    fn text(&self, path: &str) -> String {
        String::from_utf8(self.get(path).into_body()).unwrap()
    }

    /// A viewer's way through `clip`: a playlist, its header, the stills, and then its segments.
    fn paths(&self, query: &str) -> Vec<String> {
        let title: serde_json::Value = serde_json::from_str(&self.text(&format!("/api/titles/clip?{query}"))).unwrap();
        let stills =
            [&title["poster"], &title["thumbnails"]["url"]].map(|url| format!("{}&{query}", url.as_str().unwrap()));
        let below = |uri: &str| format!("/hls/clip/{uri}");
        let variant = below(uris(&self.text(&below(&format!("master.m3u8?{query}"))))[0]);
        let playlist = self.text(&variant);
        let segments = uris(&playlist).into_iter().map(below);
        [variant, below(uri_of(&playlist, "MAP"))].into_iter().chain(stills).chain(segments).collect()
    }
}

#[tokio::test]
async fn a_cache_keeps_segments_and_stills_and_never_mixes_two_editions() {
    let source = |colour| format!("-f lavfi -i color={colour}:s=64x48:r=10:d=4");
    let fixture = Fixture::with("clip.mp4", &source("red"));
    let origin = fixture.serve("--trusted-proxy 127.0.0.1");
    wait_for_state(&origin, "clip", "ready");
    let cache = Cache::before(&origin, &fixture).await;
    let mut old = cache.paths("");
    let unseen = old.pop().unwrap();
    let old_bytes: Vec<_> = old.iter().map(|path| cache.get(path).into_body()).collect();
    for path in &old {
        let answer = cache.get(path);
        assert!(answer.status() == 200 && answer.headers()["x-cache"] == "HIT", "{path}");
        assert_eq!(answer.headers()["cache-control"], "public, max-age=31536000, immutable");
    }
    let unversioned = |path: &str| cache.get(path.split('?').next().unwrap()).into_body();
    assert!(old.iter().map(|path| unversioned(path)).eq(old_bytes.clone()));

    let poster = origin.json("/api/titles/clip")["poster"].clone();
    fs::rename(fixture.make(".next.mp4", &source("blue")), fixture.media().join("clip.mp4")).unwrap();
    once(|| {
        let title: serde_json::Value = serde_json::from_str(&origin.text("/api/titles/clip")).unwrap_or_default();
        title["state"] == "ready" && title["poster"] != poster
    })
    .await;
    let new = cache.paths("");
    for ((new, old), old_bytes) in new.iter().zip(&old).zip(&old_bytes) {
        let bytes = cache.get(new).into_body();
        assert!(new != old && bytes == *origin.get(new).body() && bytes == unversioned(old), "{new}");
        assert!(bytes != *old_bytes || new.contains("init"), "{new}");
        assert_eq!(cache.get(old).body(), old_bytes);
    }
    assert!(cache.get(&unseen).status() == 404 && cache.text(&unseen).contains("replaced"));
}

#[tokio::test]
async fn what_a_token_guards_is_kept_by_the_browser_alone() {
    let fixture = Fixture::with("clip.mp4", TINY);
    let origin = fixture.serve(&format!("--token-secret {SECRET}"));
    let cache = Cache::before(&origin, &fixture).await;
    let query = format!("token={}", token(SECRET, "clip"));
    for path in cache.paths(&query) {
        for answer in [cache.get(&path), cache.get(&path)] {
            assert!(answer.status() == 200 && answer.headers()["x-cache"] == "MISS", "{path}");
            assert_eq!(answer.headers()["cache-control"], "private, max-age=31536000, immutable");
        }
        assert_eq!(cache.get(&path.replace(&query, "")).status(), 401);
    }
}

#[test]
fn a_download_resumes_anywhere_unless_the_title_has_changed() {
    let fixture = Fixture::with("clip.mp4", CLIP);
    let origin = fixture.serve("");
    let whole = origin.get("/download/clip");
    let (bytes, tag) = (whole.body(), whole.headers()["etag"].to_str().unwrap());
    let (length, ask) =
        (bytes.len(), |range: &str, tag| origin.get_with("/download/clip", &[("range", range), ("if-range", tag)]));
    let fragment = bytes.windows(4).position(|kind| kind == b"moof").unwrap() - 4;
    let edges = [0, 1, fragment, fragment + 22, length / 2, length - 1, length];
    for (start, end) in
        edges.into_iter().flat_map(|start| edges.map(|end| (start, end))).filter(|(start, end)| start < end)
    {
        let part = ask(&format!("bytes={start}-{}", end - 1), tag);
        assert!(part.status() == 206 && *part.body() == bytes[start..end], "{start}..{end}");
        assert_eq!(part.headers()["content-range"], format!("bytes {start}-{}/{length}", end - 1));
    }
    assert_eq!(ask(&format!("bytes={length}-"), tag).status(), 416);
    assert!(ask("bytes=9-", "\"another\"").body() == bytes);
    for path in ["/download/clip", "/poster/clip", "/hls/clip/master.m3u8"] {
        let tag = origin.get(path).headers()["etag"].to_str().unwrap().to_owned();
        assert_eq!(origin.get_with(path, &[("if-none-match", &tag)]).status(), 304, "{path}");
    }

    drop(origin);
    fixture.make("clip.mp4", &CLIP.replace("testsrc2", "testsrc"));
    let resumed = fixture.serve("").get_with("/download/clip", &[("range", "bytes=9-"), ("if-range", tag)]);
    assert_eq!(resumed.status(), 200);
}
