//! What caches may keep (RFC 9111), and how a client asks whether its copy still holds.

use axum::http::{HeaderMap, HeaderValue, header};

use super::guard::text;

/// For an address that changes with its content.
pub(super) const FOR_GOOD: &str = "public, max-age=31536000, immutable";

/// The version that a URL's query asks for.
pub(super) fn version_in(query: &str) -> Option<&str> {
    query.split('&').find_map(|pair| pair.strip_prefix("v="))
}

/// Whether the client holds what has this entity tag.
pub(super) fn is_held(asked: &HeaderMap, tag: &str) -> bool {
    let mut held = text(asked, header::IF_NONE_MATCH).unwrap_or_default().split(',').map(str::trim);
    held.any(|held| held == "*" || held.trim_start_matches("W/") == tag.trim_start_matches("W/"))
}

/// Settles the rule for an answer about titles. Without one, a CDN would apply a lifetime of its own.
pub(super) fn settle(headers: &mut HeaderMap, needs_token: bool) {
    let rule = match (text(headers, header::CACHE_CONTROL), needs_token) {
        (Some(_), false) => return,
        (None, false) => "no-cache".into(),
        // A shared cache would go on answering after the token has expired.
        (Some(rule), true) => format!("private, {}", rule.trim_start_matches("public, ")),
        (None, true) => "private".into(),
    };
    headers.insert(header::CACHE_CONTROL, rule.try_into().unwrap_or(HeaderValue::from_static("no-store")));
}

/// Adds to the one `Vary` header, since nginx before 1.23 heeds only the last of several.
pub(super) fn vary_by_origin(headers: &mut HeaderMap) {
    let names = text(headers, header::VARY).map_or("origin".into(), |names| format!("{names}, origin"));
    headers.insert(header::VARY, names.try_into().unwrap_or(HeaderValue::from_static("*")));
}
