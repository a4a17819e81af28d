//! Takes WebRTC pushes of H.264 and Opus, which publishers set up by WHIP (RFC 9725).
//!
//! The origin's HTTP routes call [`Endpoint`]. `offer` makes the answer, with addresses from `candidates`. A datagram
//! then goes from `port` to its `session`, whose `connection` decrypts it and passes it through `reorder`,
//! `depacketizer`, `presentation` and `lip_sync`.

mod candidates;
mod connection;
mod crypto;
mod depacketizer;
mod lip_sync;
mod offer;
mod port;
mod presentation;
mod reorder;
mod session;
mod stun;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use str0m::IceCreds;
use tokio_util::sync::CancellationToken;
use tracing_mutex::parkinglot::Mutex;

use self::connection::Connection;
use self::crypto::random_token;
use self::port::Port;
use crate::{Pushes, Refusal};

/// Why a request is refused, and the cure.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("the offer cannot be read ({0}); send the SDP offer of a WHIP client")]
    Malformed(String),
    #[error("{0}")]
    Unsupported(&'static str),
    #[error("there is no such session; it has ended")]
    NoSession,
    #[error("the origin knows no address of its own for WHIP; give it one with --public-url or --whip")]
    NoAddress,
    #[error("the origin cannot make keys ({0}); try again")]
    System(#[from] io::Error),
}

pub struct Endpoint {
    pushes: Arc<Pushes>,
    port: Arc<Port>,
    /// By id. Each holds a claim until it ends and is then forgotten at the next offer, so the host limits them.
    sessions: Mutex<HashMap<String, Handle>>,
}

struct Handle {
    /// The publisher's ICE username fragment. Another one means an ICE restart.
    ufrag: String,
    ended: CancellationToken,
}

/// A client that has shown the stream key.
pub struct Publisher<'a> {
    endpoint: &'a Endpoint,
    peer: SocketAddr,
    key: &'a str,
}

/// A session that has been set up.
pub struct Created {
    /// Nobody can guess it.
    pub id: String,
    pub answer: String,
}

/// Binds the UDP port for all sessions' media.
pub async fn listen(address: SocketAddr, pushes: Arc<Pushes>) -> io::Result<Endpoint> {
    let port = Port::bind(address).await?;
    let receiving = port.clone();
    pushes.supervise("WHIP", move || receiving.clone().receive());
    Ok(Endpoint { pushes, port, sessions: Mutex::default() })
}

impl Endpoint {
    /// The address that was bound.
    pub fn address(&self) -> SocketAddr {
        self.port.address
    }

    pub fn publisher<'a>(&'a self, peer: SocketAddr, key: &'a str) -> Result<Publisher<'a>, Error> {
        self.pushes.check_key(peer, key)?;
        Ok(Publisher { endpoint: self, peer, key })
    }
}

impl Publisher<'_> {
    /// Starts a session that publishes to `name`. `hosts` are this machine's names from outside, the likeliest first.
    pub async fn offer(&self, name: &str, offer: &str, hosts: &[String]) -> Result<Created, Error> {
        let Endpoint { pushes, port, sessions } = self.endpoint;
        let (id, ice) = (random_token()?, IceCreds { ufrag: random_token()?, pass: random_token()? });
        let addresses = candidates::gather(port.address, self.peer.ip(), hosts).await;
        // The offer is judged before the name is claimed, so that a bad one disturbs nobody.
        let agreement = offer::answer(crypto::rtc_config()?, offer, ice.clone(), &addresses);
        let agreement = agreement.inspect_err(|cause| pushes.log_refusal(self.peer, cause))?;
        let claim = pushes.admit(self.peer, name, self.key).await?;
        let (answer, ended) = (agreement.answer.clone(), pushes.closing.child_token());
        let mut sessions = sessions.lock();
        sessions.retain(|_, session| !session.ended.is_cancelled());
        sessions
            .insert(id.clone(), Handle { ufrag: offer::ufrag(offer).unwrap_or_default().into(), ended: ended.clone() });
        let session = session::Session { datagrams: port.open(ice), port: port.clone(), ended };
        tokio::spawn(session.run(Connection::new(agreement, Instant::now()), claim));
        Ok(Created { id, answer })
    }

    /// Takes further candidates, and has no use for them: the origin learns addresses from the publisher's checks.
    pub fn trickle(&self, id: &str, fragment: &str) -> Result<(), Error> {
        let sessions = self.endpoint.sessions.lock();
        let session = sessions.get(id).filter(|session| !session.ended.is_cancelled()).ok_or(Error::NoSession)?;
        match offer::ufrag(fragment).is_none_or(|ufrag| ufrag == session.ufrag) {
            true => Ok(()),
            false => Err(Error::Unsupported("the origin does not restart ICE; post a new offer")),
        }
    }

    /// It may have ended already, since OBS and browsers close the connection first.
    pub fn end(&self, id: &str) -> Result<(), Error> {
        self.endpoint.sessions.lock().remove(id).map(|session| session.ended.cancel()).ok_or(Error::NoSession)
    }
}
