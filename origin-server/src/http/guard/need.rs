//! Which token a path needs.

use percent_encoding::percent_decode_str;

use crate::http::site::ASSETS;
use crate::http::{probes, whip};

/// These hold nothing of any title.
const OPEN_PATHS: [&str; 6] = ["/", "/publish", "/weir.js", "/favicon.ico", "/api/transport", "/api/demo"];
/// Nor do these. A WebSocket's session is checked once it is open, since a page cannot read a refused upgrade.
const OPEN_FOLDERS: [&str; 6] = ["/watch/", "/embed/", ASSETS, "/api/demo/", "/ws/", whip::FOLDER];
/// Followed by `ID`.
const BY_ID: [&str; 4] = ["/api/titles/", "/poster/", "/thumbnails/", "/download/"];
/// Followed by `ID/FILE`.
const BY_ID_AND_FILE: [&str; 3] = ["/hls/", "/subtitles/", "/slides/"];

#[derive(Debug, PartialEq)]
pub(super) enum Need {
    Nothing,
    Title(String),
    AllTitles,
}

impl Need {
    /// It reads `path` as the router does: the prefix as it is written, and the rest decoded.
    pub fn of(path: &str) -> Self {
        let after = |prefixes: &[&str]| {
            let rest = prefixes.iter().find_map(|prefix| path.strip_prefix(prefix))?;
            percent_decode_str(rest).decode_utf8().ok()
        };
        let is_open = OPEN_PATHS.contains(&path) || probes::PATHS.contains(&path);
        if is_open || OPEN_FOLDERS.iter().any(|folder| path.starts_with(folder)) {
            return Self::Nothing;
        }
        // With an escaped slash in the file's name, routes could differ on where the id ends.
        let is_clear = path.rsplit('/').next().is_some_and(|file| !file.to_lowercase().contains("%2f"));
        let in_folder = || Some(after(&BY_ID_AND_FILE).filter(|_| is_clear)?.rsplit_once('/')?.0.to_owned());
        after(&BY_ID).map(String::from).or_else(in_folder).map_or(Self::AllTitles, Self::Title)
    }
}

/// Whether a private origin answers any page here: with the player, so that a page can tell its viewer why it is refused.
pub(super) fn is_for_any_page(path: &str) -> bool {
    path == "/weir.js" || [ASSETS, "/ws/"].iter().any(|folder| path.starts_with(folder))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_belongs_to_the_title_that_its_route_would_serve_and_any_other_to_all() {
        for path in ["/poster/a/b", "/api/titles/a%2Fb", "/hls/a/b/master.m3u8", "/hls/a%2Fb/master.m3u8"] {
            assert_eq!(Need::of(path), Need::Title("a/b".into()), "{path}");
        }
        for path in
            ["/api/titles", "/hls/a", "/hls/a/b%2Fc", "/poster/%ff", "/a-new-route/a", "/healthz/a", "/watch", "//"]
        {
            assert_eq!(Need::of(path), Need::AllTitles, "{path}");
        }
    }
}
