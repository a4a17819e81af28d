//! The ways in: pushes by RTMP and SRT, and the places that `--live` names.

mod chunks;
mod pull;
mod rtmp;
mod srt;

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use ring::hmac;

use super::encode::Input;
use super::names::{Claim, Refusal};
use super::{Error, Live, Options, publishing};

/// Publishers that have not shown the key yet, for each protocol.
const MAX_HANDSHAKES: usize = 32;
const HANDSHAKE_TIME: Duration = Duration::from_secs(5);
/// Anyone can cause a refusal, so the log takes only so many in a minute.
const MAX_COMPLAINTS: u32 = 20;

/// Lets publishers with the key in.
struct Door {
    live: Arc<Live>,
    /// A signature under the key, which is compared in constant time whatever the lengths.
    proof: hmac::Tag,
    complaints: Mutex<(Instant, u32)>,
}

pub(super) async fn start(live: &Arc<Live>, options: &Options) -> Result<(), Error> {
    let (key, places) = (options.key().map_err(Error::Flags)?, options.places().map_err(Error::Flags)?);
    let proof = hmac::sign(&signer(key), &[]);
    let door = Arc::new(Door { live: live.clone(), proof, complaints: Mutex::new((Instant::now(), 0)) });
    // A log that is kept is no place for the key.
    let key = if std::io::stderr().is_terminal() { key } else { "KEY" };
    let site = &live.site;
    if let Some(address) = options.rtmp {
        let failed = |cause| Error::Listen { flag: "--rtmp", address, cause };
        let host = dialled(rtmp::listen(address, door.clone()).await.map_err(failed)?);
        tracing::info!("in OBS, set Server to rtmp://{host}/live and Stream Key to {key}; watch {site}/watch/live");
    }
    if let Some(address) = options.srt {
        let failed = |cause| Error::Listen { flag: "--srt", address, cause };
        let host = dialled(srt::listen(address, door).await.map_err(failed)?);
        tracing::info!("in OBS, set Server to srt://{host}?streamid=live/{key} and no key; watch {site}/watch/live");
    }
    for (name, place) in places {
        let claim =
            live.names.claim(&name).await.map_err(|refusal| Error::Flags(format!("--live {name}: {refusal}")))?;
        tokio::spawn(pull::run(live.clone(), claim, place));
    }
    Ok(())
}

/// The address as a publisher would write it.
fn dialled(bound: SocketAddr) -> String {
    if bound.ip().is_unspecified() { format!("localhost:{}", bound.port()) } else { bound.to_string() }
}

fn signer(key: &str) -> hmac::Key {
    // Hashed first, since HMAC pads a short key with zeros.
    hmac::Key::new(hmac::HMAC_SHA256, ring::digest::digest(&ring::digest::SHA256, key.as_bytes()).as_ref())
}

impl Door {
    async fn admit(&self, peer: SocketAddr, name: &str, key: &str) -> Result<Claim, Refusal> {
        let claim = match hmac::verify(&signer(key), &[], self.proof.as_ref()) {
            Ok(()) => self.live.names.claim(name).await,
            Err(_) => Err(Refusal::WrongKey),
        };
        // The name is left out: a publisher that mixes up its fields sends the key there.
        claim.inspect_err(|refusal| self.complain(peer, refusal))
    }

    async fn publish(&self, claim: Claim, input: Input) {
        if let Err(failure) = publishing::run(&self.live, &claim, input).await {
            tracing::warn!("{}: {failure}", claim.name);
        }
    }

    fn complain(&self, peer: SocketAddr, cause: impl std::fmt::Display) {
        let mut complaints = self.complaints.lock().unwrap_or_else(PoisonError::into_inner);
        if complaints.0.elapsed() > Duration::from_secs(60) {
            *complaints = (Instant::now(), 0);
        }
        if complaints.1 < MAX_COMPLAINTS {
            complaints.1 += 1;
            tracing::warn!("refused the publisher at {peer}: {cause}");
        }
    }
}
