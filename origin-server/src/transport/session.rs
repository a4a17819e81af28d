//! One viewer's session from start to end: its request, its wait in line, its stream, and its last notice.

use std::sync::Arc;

use percent_encoding::percent_decode_str;
use weir_engine::service::floor_rate;
use weir_engine::{Config, Sender};
use weir_wire::{ErrorKind, Notice, Request};

use super::Shared;
use super::connection::{Connection, End};
use super::link::Link;
use super::log_limit::LogLimit;
use super::pump::Pump;
use crate::catalog::Opened;
use crate::gate::Seat;

static FAILURES: LogLimit = LogLimit::new();

/// `target` is the `ID?QUERY` of the session's URL, unless its path is not a session's.
pub(super) async fn run(
    mut connection: impl Connection,
    target: Option<&str>,
    config: Config,
    link: Arc<Link>,
    shared: &Shared,
) {
    let peer = connection.peer();
    match serve(&mut connection, target, config, link, shared).await {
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
    target: Option<&str>,
    config: Config,
    link: Arc<Link>,
    shared: &Shared,
) -> End {
    let (id, request) = match parse_target(target) {
        Ok(parsed) => parsed,
        Err((kind, message)) => return End::Failed(kind, message),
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
    Pump::new(connection, link, sender, seat, health).run().await
}

fn parse_target(target: Option<&str>) -> Result<(String, Request), (ErrorKind, String)> {
    let misplaced = || (ErrorKind::Protocol, "A session's path must be /wt/ and a title's id.".into());
    let target = target.ok_or_else(misplaced)?;
    let (id, query) = target.split_once('?').unwrap_or((target, ""));
    Ok((percent_decode_str(id).decode_utf8_lossy().into_owned(), Request::parse(query)?))
}

/// `audio` picks what the Sender is given to read, so it is no part of the Sender's [`Request`].
fn sound_number(target: Option<&str>) -> usize {
    let query = target.and_then(|target| target.split_once('?')).map_or("", |(_, query)| query);
    query.split('&').find_map(|pair| pair.strip_prefix("audio=")).map_or(0, |text| text.parse().unwrap_or(usize::MAX))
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
