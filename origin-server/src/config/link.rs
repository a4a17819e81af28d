//! An origin's link from outside: a site, and perhaps a path below which the origin stands.

use std::fmt;
use std::str::FromStr;

use url::Url;

use super::Site;

/// A player finds the origin in a title's link by the first of these.
const PAGES: [&str; 2] = ["watch", "embed"];
/// A proxy may take the path off or leave it on, so the path must not look like a route.
const ROUTES: [&str; 11] =
    ["api", "assets", "download", "hls", "poster", "publish", "slides", "subtitles", "thumbnails", "whip", "ws"];

/// It is written without a slash at its end, and is safe in any header.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Link {
    pub site: Site,
    /// Empty, or such as `/video`.
    pub path: String,
}

impl FromStr for Link {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const CURE: &str = "give http:// or https://, a host, and perhaps a port and a path, such as \
                            https://video.example.com or https://example.com/video";
        let mut url = Url::parse(text).map_err(|_| CURE)?;
        let path = url.path().trim_end_matches('/').to_owned();
        url.set_path("");
        let site = url.as_str().parse().map_err(|_| CURE)?;
        let mut parts = path.split('/').skip(1);
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~%".contains(&byte);
        if !path.bytes().all(is_plain) || parts.clone().any(str::is_empty) {
            return Err("a path takes only letters, digits and -._~, with one / between its parts");
        }
        if parts.clone().any(|part| PAGES.contains(&part)) || parts.next().is_some_and(|part| ROUTES.contains(&part)) {
            return Err("that path is one of the origin's own addresses; choose another, such as /video");
        }
        Ok(Self { site, path })
    }
}

impl fmt::Display for Link {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}{}", self.site, self.path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_may_have_a_path_that_is_no_route() {
        let written = |text: &str| text.parse::<Link>().map(|link| link.to_string());
        assert_eq!(written("HTTPS://A.example:443/").unwrap(), "https://a.example");
        assert_eq!(written("http://a:81/media/vidéo/").unwrap(), "http://a:81/media/vid%C3%A9o");
        for text in ["a/b", "https://a/b?c", "https://u@a/b", "https://a/b;c", "https://a/b//c"] {
            assert!(written(text).is_err(), "{text}");
        }
        for text in ["https://a/hls", "https://a/b/watch"] {
            assert!(written(text).unwrap_err().contains("own addresses"), "{text}");
        }
    }
}
