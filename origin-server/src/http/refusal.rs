//! Answers a request that cannot be met, in one line of text.

use std::sync::Arc;

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::{Error, Library, StoredTitle};

pub(crate) enum Refusal {
    UnknownTitle(String),
    /// The title exists, but not this part of it.
    NoSuchPart(&'static str),
    Unreadable(Error),
}

/// A title that a viewer is about to play.
pub(crate) async fn find(library: &Arc<Library>, id: &str) -> Result<Arc<StoredTitle>, Refusal> {
    Ok(library.title(id).await.ok_or_else(|| Refusal::UnknownTitle(id.into()))??)
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Unreadable(error)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let (status, line) = match self {
            Self::UnknownTitle(id) => {
                (StatusCode::NOT_FOUND, format!("there is no title {id:?}; /api/titles lists those that there are"))
            }
            Self::NoSuchPart(line) => (StatusCode::NOT_FOUND, line.into()),
            Self::Unreadable(Error::Unavailable(cause)) => {
                (StatusCode::INTERNAL_SERVER_ERROR, format!("this title cannot be played: {cause}"))
            }
            Self::Unreadable(error) => {
                // The details name paths, which are no viewer's business.
                tracing::error!("{error}");
                (StatusCode::INTERNAL_SERVER_ERROR, format!("this title cannot be read: {}", error.public_line()))
            }
        };
        (status, [(header::X_CONTENT_TYPE_OPTIONS, "nosniff")], line + "\n").into_response()
    }
}
