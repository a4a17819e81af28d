//! WHIP's HTTP side (RFC 9725). It needs the stream key, and no viewer's token.

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Extension;
use axum::body::{Body, to_bytes};
use axum::extract::{Path, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::time::timeout;
use weir_ingest::Refusal;
use weir_ingest::whip::Error;

use super::connections::REQUEST_TIME;
use super::guard::{bearer_token, text};
use crate::session::Shared;

pub(super) const FOLDER: &str = "/whip/";
/// A browser's offer, with every codec that it has, is about 10 KiB.
const MAX_BODY_BYTES: usize = 64 << 10;
const SDP: &str = "application/sdp";
const SDP_FRAGMENT: &str = "application/trickle-ice-sdpfrag";
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
const OFF: &str = "this origin takes no WHIP; start it with --whip ADDR and --stream-key KEY";
/// Another site's page may publish too, since it has to show the key and no cookie counts.
const HEADERS: [(HeaderName, &str); 3] = [
    (header::ACCESS_CONTROL_ALLOW_HEADERS, "authorization, content-type, if-match"),
    (header::ACCESS_CONTROL_EXPOSE_HEADERS, "location"),
    (header::CACHE_CONTROL, "no-store"),
];

/// `/whip/NAME` is an endpoint, and `/whip/NAME/SESSION` a session.
#[derive(serde::Deserialize)]
pub(super) struct Resource {
    name: String,
    session: Option<String>,
}

/// A status, and the cause and cure.
struct Failure(StatusCode, String);

pub(super) async fn answer(
    State(shared): State<Arc<Shared>>,
    Extension(peer): Extension<SocketAddr>,
    Path(resource): Path<Resource>,
    method: Method,
    asked: HeaderMap,
    body: Body,
) -> Response {
    let (methods, accepts) = match resource.session {
        None => ("OPTIONS, GET, HEAD, POST", [("accept-post", SDP)]),
        Some(_) => ("OPTIONS, GET, HEAD, PATCH, DELETE", [("accept-patch", SDP_FRAGMENT)]),
    };
    let allows = [(header::ALLOW, methods), (header::ACCESS_CONTROL_ALLOW_METHODS, methods)];
    (HEADERS, allows, accepts, act(&shared, peer, resource, method, &asked, body).await).into_response()
}

async fn act(
    shared: &Shared,
    peer: SocketAddr,
    Resource { name, session }: Resource,
    method: Method,
    asked: &HeaderMap,
    body: Body,
) -> Result<Response, Failure> {
    // Even without WHIP, so that another site's page can read why it is refused.
    if method == Method::OPTIONS {
        return Ok(StatusCode::OK.into_response());
    }
    let endpoint = shared.catalog.whip().ok_or_else(|| Failure(StatusCode::NOT_FOUND, OFF.into()))?;
    let key = text(asked, header::AUTHORIZATION).and_then(bearer_token).unwrap_or_default();
    let publisher = || endpoint.publisher(peer, key);
    let status = match (method, session) {
        (Method::GET | Method::HEAD, _) => StatusCode::NO_CONTENT,
        (Method::POST, None) => {
            let publisher = publisher()?;
            let session = publisher.offer(&name, &read(asked, body, SDP).await?, &hosts(shared, asked)).await?;
            // OBS cannot resolve a path that is relative.
            let location =
                format!("{}{FOLDER}{}/{}", shared.reach.link.path, utf8_percent_encode(&name, ESCAPED), session.id);
            let headers = [(header::LOCATION, location.as_str()), (header::CONTENT_TYPE, SDP)];
            return Ok((StatusCode::CREATED, headers, session.answer).into_response());
        }
        (Method::PATCH, Some(id)) => {
            let publisher = publisher()?;
            publisher.trickle(&id, &read(asked, body, SDP_FRAGMENT).await?).map(|()| StatusCode::NO_CONTENT)?
        }
        (Method::DELETE, Some(id)) => publisher()?.end(&id).map(|()| StatusCode::OK)?,
        _ => StatusCode::METHOD_NOT_ALLOWED,
    };
    Ok(status.into_response())
}

/// The names by which the publisher may know this machine.
fn hosts(shared: &Shared, asked: &HeaderMap) -> Vec<String> {
    let dialled = text(asked, header::HOST).and_then(|host| host.parse::<Authority>().ok());
    dialled.map(|authority| authority.host().into()).into_iter().chain([shared.reach.link.site.host()]).collect()
}

async fn read(asked: &HeaderMap, body: Body, media_type: &str) -> Result<String, Failure> {
    let given = text(asked, header::CONTENT_TYPE).and_then(|value| value.split(';').next()).unwrap_or_default();
    if !given.trim().eq_ignore_ascii_case(media_type) {
        return Err(Failure(StatusCode::UNSUPPORTED_MEDIA_TYPE, format!("send this with Content-Type: {media_type}")));
    }
    match timeout(REQUEST_TIME, to_bytes(body, MAX_BODY_BYTES)).await {
        Ok(Ok(bytes)) => Ok(String::from_utf8_lossy(&bytes).into()),
        Ok(Err(_)) => Err(Failure(StatusCode::PAYLOAD_TOO_LARGE, format!("send at most {MAX_BODY_BYTES} bytes"))),
        Err(_) => Err(Failure(StatusCode::REQUEST_TIMEOUT, "the body did not come in time; try again".into())),
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Refused(Refusal::WrongKey) => StatusCode::UNAUTHORIZED,
            Error::Refused(Refusal::BadName) | Error::Malformed(_) => StatusCode::BAD_REQUEST,
            Error::Refused(Refusal::Taken) => StatusCode::CONFLICT,
            Error::Refused(Refusal::Full) | Error::System(_) | Error::NoAddress => StatusCode::SERVICE_UNAVAILABLE,
            Error::Unsupported(_) => StatusCode::UNPROCESSABLE_ENTITY,
            Error::NoSession => StatusCode::NOT_FOUND,
        };
        Self(status, error.to_string())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let challenge = (self.0 == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (self.0, challenge, format!("{}\n", self.1)).into_response()
    }
}
