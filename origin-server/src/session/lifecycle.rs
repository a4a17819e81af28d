//! One viewer's session from start to end: its request, its wait in line, its stream, and its last notice.

use std::sync::Arc;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use tokio::time::timeout;
use weir_engine::Sender;
use weir_engine::service::floor_rate;
use weir_wire::{ErrorKind, Instant, Notice, Request};

use super::Shared;
use super::connection::{Connection, End};
use super::greeting::AwaitedGreeting;
use super::link::Link;
use super::log_limit::LogLimit;
use super::pump::{Pump, Viewer};
use super::visit::Visit;
use crate::access::token_in;
use crate::admission::Permit;
use crate::clock::span;
use crate::metrics::Viewing;
use crate::titles::{Choices, Opened};

/// A stopping origin waits this long for a viewer to read its notice. One that misses it sees the connection close.
const DRAINING_LINGER: Duration = Duration::from_millis(150);
const DRAINING_ROUND_TRIPS: u32 = 4;
/// The most of an unknown id that is repeated in a notice and the log, in characters.
const MAX_QUOTED_ID: usize = 100;

static FAILURES: LogLimit = LogLimit::new();

/// A viewer that may play, and what it is to be sent.
struct Admitted {
    request: Request,
    opened: Opened,
    permit: Permit,
    expires: Instant,
    greeting: Option<AwaitedGreeting>,
}

pub(super) async fn run(mut connection: impl Connection, visit: &Visit, link: Arc<Link>, shared: &Shared) {
    let (peer, mut hold) = (connection.peer(), shared.drain.hold());
    let admitted = match &mut hold {
        None => Err(End::draining()),
        Some(hold) => tokio::select! {
            admitted = admit(&mut connection, visit, &link, shared) => admitted,
            () = hold.begun() => Err(End::draining()),
        },
    };
    let end = match admitted {
        Ok(admitted) => play(&mut connection, admitted, link, shared).await,
        Err(end) => {
            if let End::Failed(kind, _) = &end {
                shared.metrics.count_refusal(kind.name());
            }
            end
        }
    };
    let End::Failed(kind, message) = end else { return tracing::debug!(%peer, "a viewer has left") };
    match kind {
        // Players ask again and again while these last.
        ErrorKind::Offline | ErrorKind::Draining => tracing::debug!(%peer, reason = kind.name(), "ended a session"),
        _ => FAILURES.warn(peer, kind.name(), format_args!("ended a session: {message}")),
    }
    let round_trips = DRAINING_ROUND_TRIPS * connection.rtt().unwrap_or(DRAINING_LINGER);
    let patience = if kind == ErrorKind::Draining { DRAINING_LINGER + round_trips } else { Duration::MAX };
    let farewell = async {
        if connection.write_notices(&Notice::failed(kind, &message).encode()).await.is_ok() {
            connection.finish().await;
        }
    };
    let _ = timeout(patience, farewell).await;
}

async fn admit<C: Connection>(
    connection: &mut C,
    visit: &Visit,
    link: &Link,
    shared: &Shared,
) -> Result<Admitted, End> {
    let target = visit.target.strip_prefix(C::FOLDER);
    let (id, request) = parse_target(target)?;
    shared.access.check_site(visit.origin.as_deref(), &visit.authority)?;
    let left = shared.access.check_token(token_in(query(target)), Some(&id))?;
    let expires = left.map_or(Instant::MAX, |left| link.clock.now() + span(left));
    let title = shared.catalog.find(&id).ok_or_else(|| unknown_title(&id))?;
    let opened = title.open(choices(target), link.wake.clone()).await?;
    let full = || End::Failed(ErrorKind::Busy, "The origin is full, and so is its line. Try again later.".into());
    let permit = shared.gate.arrive(floor_rate(opened.source.title())).ok_or_else(full)?;
    wait_in_line(&permit, connection).await?;
    tracing::debug!(peer = %connection.peer(), title = ?id, transport = C::KIND, "a viewer plays");
    let greeting = query(target).split('&').any(|pair| pair == "greet=1").then(AwaitedGreeting::default);
    Ok(Admitted { request, opened, permit, expires, greeting })
}

async fn play<C: Connection>(connection: &mut C, admitted: Admitted, link: Arc<Link>, shared: &Shared) -> End {
    let Admitted { request, opened: Opened { source, health }, permit, expires, greeting } = admitted;
    let now = link.clock.now();
    let viewing = Viewing::begin(&shared.metrics, C::KIND, source.title(), now);
    let sender = Sender::new(now, C::adapt(shared.config.clone()), request, source);
    Pump::new(connection, link, sender, Viewer { permit, health, expires, greeting, viewing, shared }).run().await
}

fn unknown_title(id: &str) -> End {
    let id: String = id.chars().take(MAX_QUOTED_ID).collect();
    let message = format!("There is no title {id:?}. Check the link, or choose a title from the library.");
    End::Failed(ErrorKind::UnknownTitle, message)
}

fn parse_target(target: Option<&str>) -> Result<(String, Request), (ErrorKind, String)> {
    let misplaced = || (ErrorKind::Protocol, "A session's path must be /wt/ and a title's id.".into());
    let target = target.ok_or_else(misplaced)?;
    let (id, query) = target.split_once('?').unwrap_or((target, ""));
    Ok((percent_decode_str(id).decode_utf8_lossy().into_owned(), Request::parse(query)?))
}

fn choices(target: Option<&str>) -> Choices {
    let value = |key| query(target).split('&').find_map(|pair| pair.strip_prefix(key));
    Choices {
        audio_track: value("audio=").map_or(0, |text| text.parse().unwrap_or(usize::MAX)),
        takes_alternates: value("upto=").and_then(|text| text.parse().ok()) >= Some(weir_wire::NEWEST_VERSION),
    }
}

fn query(target: Option<&str>) -> &str {
    target.and_then(|target| target.split_once('?')).map_or("", |(_, query)| query)
}

/// Commands that the player sends meanwhile stay in the connection until there is a Sender to read them.
async fn wait_in_line(permit: &Permit, connection: &mut impl Connection) -> Result<(), End> {
    let mut told = None;
    while let Some(place) = permit.place() {
        if told.replace(place) != Some(place) {
            connection.write_notices(&Notice::Queued { place }.encode()).await?;
        }
        tokio::select! {
            () = permit.next_round() => {}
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
