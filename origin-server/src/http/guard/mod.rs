//! The one layer that every request passes. A path needs a token for all titles unless `need` says otherwise.

mod need;
mod page;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use self::need::Need;
use super::{cache, whip};
use crate::access::{Access, Denied, token_in};
use crate::session::Shared;

const ANY_SITE: HeaderValue = HeaderValue::from_static("*");

pub(super) async fn guard(
    State(shared): State<Arc<Shared>>,
    Extension(peer): Extension<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    let access = &shared.access;
    let refuse = |denied: Denied| {
        shared.note_refusal(peer, "forbidden", &denied.to_string());
        refusal(denied)
    };
    if access.is_private() {
        let page = page::site(request.headers()).filter(|_| !need::is_for_any_page(request.uri().path()));
        if let Err(denied) =
            access.check_site(page.as_deref(), text(request.headers(), header::HOST).unwrap_or_default())
        {
            // Without CORS, so that the page cannot even read this.
            return refuse(denied);
        }
    }
    let mut response = match Need::of(request.uri().path()) {
        _ if request.method() == Method::OPTIONS && !request.uri().path().starts_with(whip::FOLDER) => preflight(),
        Need::Nothing => next.run(request).await,
        Need::Title(id) => guarded(access, Some(&id), request, next).await.unwrap_or_else(refuse),
        Need::AllTitles => guarded(access, None, request, next).await.unwrap_or_else(refuse),
    };
    let headers = response.headers_mut();
    // Any page may load the player and read a refusal, so that it can tell its viewer why.
    headers.entry(header::ACCESS_CONTROL_ALLOW_ORIGIN).or_insert(ANY_SITE);
    if access.is_private() {
        // Or the browser's cache could answer a page that the origin would refuse.
        cache::vary_by_origin(headers);
    }
    // A page's URL may hold a token.
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("strict-origin"));
    if let Some(policy) = frame_ancestors(access) {
        headers.append(header::CONTENT_SECURITY_POLICY, policy);
    }
    response
}

async fn guarded(access: &Access, title: Option<&str>, request: Request, next: Next) -> Result<Response, Denied> {
    let asked = request.headers();
    access.check_site(text(asked, header::ORIGIN), text(asked, header::HOST).unwrap_or_default())?;
    let in_url = request.uri().query().and_then(token_in);
    let bearer = text(asked, header::AUTHORIZATION).and_then(bearer_token);
    access.check_token(in_url.or(bearer), title)?;

    let origin = asked.get(header::ORIGIN).cloned();
    let mut response = next.run(request).await;
    let headers = response.headers_mut();
    if !access.embedders().is_empty() {
        cache::vary_by_origin(headers);
        headers.extend(origin.map(|origin| (header::ACCESS_CONTROL_ALLOW_ORIGIN, origin)));
    }
    cache::settle(headers, access.needs_tokens());
    Ok(response)
}

/// The token in an `Authorization` header. A scheme's name has no case (RFC 9110, 11.1).
pub(super) fn bearer_token(credentials: &str) -> Option<&str> {
    let (scheme, token) = credentials.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim_start_matches(' '))
}

/// A header that is there but is not text is empty, and so never passes for one that is absent.
pub(super) fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

fn preflight() -> Response {
    let methods = (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, HEAD");
    (StatusCode::NO_CONTENT, [methods, (header::ACCESS_CONTROL_ALLOW_HEADERS, "*, authorization")]).into_response()
}

fn refusal(denied: Denied) -> Response {
    let (status, challenge) = match denied {
        Denied::NoToken | Denied::BadToken | Denied::Expired => {
            (StatusCode::UNAUTHORIZED, Some([(header::WWW_AUTHENTICATE, "Bearer")]))
        }
        Denied::OtherTitle | Denied::NotAllTitles | Denied::OtherSite | Denied::OtherMachine | Denied::OtherName => {
            (StatusCode::FORBIDDEN, None)
        }
    };
    (status, challenge, [(header::CACHE_CONTROL, "no-store")], format!("{denied}\n")).into_response()
}

fn frame_ancestors(access: &Access) -> Option<HeaderValue> {
    let sites: String = access.embedders().iter().map(|site| format!(" {site}")).collect();
    (!sites.is_empty()).then(|| format!("frame-ancestors 'self'{sites}").try_into().ok())?
}
