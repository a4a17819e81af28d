//! What pushes share, whatever their protocol: the check of the stream key, and the log of refusals.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ring::hmac;
use tokio_util::sync::CancellationToken;
use tracing_mutex::parkinglot::Mutex;

use crate::takeover::Holders;
use crate::{Claim, Host, Refusal, Stream};

/// Publishers that have not shown the key yet, for each protocol.
pub(crate) const MAX_HANDSHAKES: usize = 32;
pub(crate) const HANDSHAKE_TIME: Duration = Duration::from_secs(5);
/// Anyone can cause a refusal, so the log takes only so many in a minute.
const MAX_LOGGED_REFUSALS: u32 = 20;

pub struct Pushes {
    host: Arc<dyn Host>,
    pub(crate) closing: CancellationToken,
    /// An HMAC made with the stream key. Comparing HMACs takes constant time, whatever the keys' lengths.
    proof: hmac::Tag,
    /// When the present minute began, and how many have been logged in it.
    refusals: Mutex<(Instant, u32)>,
    holders: Holders,
    /// The protocols whose listeners are being restarted.
    pub(crate) down: Mutex<BTreeSet<&'static str>>,
}

impl Pushes {
    /// Publishers that have `key` are let in, until `closing` is cancelled.
    pub fn new(host: Arc<dyn Host>, key: &str, closing: CancellationToken) -> Arc<Self> {
        let proof = hmac::sign(&signer(key), &[]);
        let refusals = Mutex::new((Instant::now(), 0));
        Arc::new(Self { host, closing, proof, refusals, holders: Holders::default(), down: Mutex::default() })
    }

    pub(crate) async fn admit(&self, peer: SocketAddr, name: &str, key: &str) -> Result<Box<dyn Claim>, Refusal> {
        self.check_key(peer, key)?;
        self.holders.displace_dead(name).await;
        let claim = self.host.clone().claim(name).await.map(|claim| self.holders.watch(claim));
        // The name is left out: a publisher that mixes up its fields sends the key there.
        claim.inspect_err(|refusal| self.log_refusal(peer, refusal))
    }

    pub(crate) fn check_key(&self, peer: SocketAddr, key: &str) -> Result<(), Refusal> {
        let verdict = hmac::verify(&signer(key), &[], self.proof.as_ref()).map_err(|_| Refusal::WrongKey);
        verdict.inspect_err(|refusal| self.log_refusal(peer, refusal))
    }

    pub(crate) fn log_refusal(&self, peer: SocketAddr, cause: impl std::fmt::Display) {
        let mut refusals = self.refusals.lock();
        if refusals.0.elapsed() > Duration::from_secs(60) {
            *refusals = (Instant::now(), 0);
        }
        if refusals.1 < MAX_LOGGED_REFUSALS {
            refusals.1 += 1;
            tracing::warn!("refused the publisher at {peer}: {cause}");
        }
    }
}

/// It runs as a task of its own, so that the publishing is wound up even if the connection's task panics.
pub(crate) async fn publish(claim: Box<dyn Claim>, stream: Stream) {
    let publishing = tokio::spawn(async move {
        if let Err(failure) = claim.publish(stream).await {
            tracing::warn!("{}: {failure}", claim.name());
        }
    });
    let _ = publishing.await;
}

fn signer(key: &str) -> hmac::Key {
    // Hashed first, since HMAC pads a short key with zeros.
    hmac::Key::new(hmac::HMAC_SHA256, ring::digest::digest(&ring::digest::SHA256, key.as_bytes()).as_ref())
}
