//! One viewer's session from start to end: its request, its wait in line, its stream, and its last notice.

use std::sync::Arc;

use percent_encoding::percent_decode_str;
use weir_engine::service::floor_rate;
use weir_engine::{Config, Sender};
use weir_wire::{ErrorKind, Instant, Notice, Request};

use super::Shared;
use super::connection::{Connection, End};
use super::link::Link;
use super::log_limit::LogLimit;
use super::pump::Pump;
use crate::access::token_in;
use crate::catalog::Opened;
use crate::clock::span;
use crate::gate::Seat;

static FAILURES: LogLimit = LogLimit::new();

/// A request for a session.
#[derive(Clone)]
pub(crate) struct Visit {
    /// The path and the query. They may hold a token, so they are never logged.
    pub target: String,
    /// The site of the page that asks, if a page does.
    pub origin: Option<String>,
    /// The host and port that it dialled.
    pub authority: String,
}

/// `folder` is what comes before the title's id in the path.
pub(super) async fn run(
    mut connection: impl Connection,
    visit: &Visit,
    folder: &str,
    config: Config,
    link: Arc<Link>,
    shared: &Shared,
) {
    let peer = connection.peer();
    match serve(&mut connection, visit, folder, config, link, shared).await {
        End::Gone => tracing::debug!("{peer} has left"),
        End::Failed(kind, message) => {
            FAILURES.warn(format_args!("ended the session of {peer} ({}): {message}", kind.name()));
            if connection.write_notices(&Notice::failed(kind, &message).encode()).await.is_ok() {
                connection.finish().await;
            }
        }
    }
}

async fn serve(
    connection: &mut impl Connection,
    visit: &Visit,
    folder: &str,
    config: Config,
    link: Arc<Link>,
    shared: &Shared,
) -> End {
    let target = visit.target.strip_prefix(folder);
    let (id, request) = match parse_target(target) {
        Ok(parsed) => parsed,
        Err((kind, message)) => return End::Failed(kind, message),
    };
    let (access, token) = (&shared.access, token_in(query(target)));
    let allowed = access.check_site(visit.origin.as_deref(), &visit.authority);
    let expires = match allowed.and_then(|()| access.check_token(token, Some(&id))) {
        Ok(left) => left.map_or(Instant::MAX, |left| link.clock.now() + span(left)),
        Err(denied) => return denied.into(),
    };
    let Opened { source, health } = match shared.catalog.open(&id, sound_number(target), link.wake.clone()).await {
        Ok(opened) => opened,
        Err((kind, message)) => return End::Failed(kind, message),
    };
    let Some(seat) = shared.gate.arrive(floor_rate(source.title())) else {
        return End::Failed(ErrorKind::Busy, "The origin is full, and so is its line. Try again later.".into());
    };
    if let Err(end) = wait_in_line(&seat, connection).await {
        return end;
    }
    tracing::debug!("{} plays {id:?}", connection.peer());
    let sender = Sender::new(link.clock.now(), config, request, source);
    Pump::new(connection, link, sender, seat, health, expires).run().await
}

fn parse_target(target: Option<&str>) -> Result<(String, Request), (ErrorKind, String)> {
    let misplaced = || (ErrorKind::Protocol, "A session's path must be /wt/ and a title's id.".into());
    let target = target.ok_or_else(misplaced)?;
    let (id, query) = target.split_once('?').unwrap_or((target, ""));
    Ok((percent_decode_str(id).decode_utf8_lossy().into_owned(), Request::parse(query)?))
}

/// `audio` picks what the Sender is given to read, so it is no part of the Sender's [`Request`].
fn sound_number(target: Option<&str>) -> usize {
    let given = query(target).split('&').find_map(|pair| pair.strip_prefix("audio="));
    given.map_or(0, |text| text.parse().unwrap_or(usize::MAX))
}

fn query(target: Option<&str>) -> &str {
    target.and_then(|target| target.split_once('?')).map_or("", |(_, query)| query)
}

/// Commands that the player sends meanwhile stay in the connection until there is a Sender to read them.
async fn wait_in_line(seat: &Seat, connection: &mut impl Connection) -> Result<(), End> {
    let mut told = None;
    while let Some(place) = seat.place() {
        if told.replace(place) != Some(place) {
            connection.write_notices(&Notice::Queued { place }.encode()).await?;
        }
        tokio::select! {
            () = seat.next_round() => {}
            end = connection.ended() => return Err(end),
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn any_id_survives_the_url(id: String) {
            let target = format!("{}?v=1", utf8_percent_encode(&id, NON_ALPHANUMERIC));
            prop_assert_eq!(parse_target(Some(&target)), Ok((id, Request::default())));
        }

        #[test]
        fn a_target_without_the_version_is_refused(target in "[^v]*") {
            prop_assert!(parse_target(Some(&target)).is_err());
        }
    }
}
