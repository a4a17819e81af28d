//! Which page a request was made for, as far as a browser tells.

use axum::http::{HeaderMap, HeaderName, header};
use url::Url;

use super::text;

/// The site of the page, or `null` if the browser hides it. `None` for the user's own navigation, for the origin's own
/// pages, and for clients that are no browsers.
pub(super) fn site(asked: &HeaderMap) -> Option<String> {
    if let Some(origin) = text(asked, header::ORIGIN) {
        return Some(origin.into());
    }
    // An `<img>`, a `<video>` or an `<iframe>` sends no `Origin`.
    let fetched = |name| text(asked, HeaderName::from_static(name));
    let is_embedded = fetched("sec-fetch-site") == Some("cross-site") && fetched("sec-fetch-dest") != Some("document");
    let referrer = || Some(Url::parse(text(asked, header::REFERER)?).ok()?.origin().ascii_serialization());
    is_embedded.then(|| referrer().unwrap_or_else(|| "null".into()))
}
