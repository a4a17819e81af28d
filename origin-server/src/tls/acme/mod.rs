//! A certificate from an ACME authority (RFC 8555), kept on disk and renewed after two thirds of its life.

mod backoff;
mod client;
mod order;

use std::env;
use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use clap::Args;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tempfile::NamedTempFile;
use time::OffsetDateTime;
use tokio::time::{sleep, timeout};
use tracing_mutex::parkinglot::Mutex;
use url::Url;

use self::backoff::{Attempt, Backoff};
use super::files::read;
use super::served::Served;
use super::signed::Signed;
use crate::config::Site;
use crate::error::SetupError;

const LETS_ENCRYPT: &str = "https://acme-v02.api.letsencrypt.org/directory";
const ORDER_TIME: Duration = Duration::from_secs(120);
/// Between looks at the calendar, which a suspended machine's timers do not follow.
const MAX_WAIT: Duration = Duration::from_secs(3600);

#[derive(Args, Clone)]
pub(super) struct AcmeOptions {
    /// Get and renew a certificate for --public-url, agreeing to the authority's terms. It calls on TCP port 443
    #[arg(long, requires = "public_url")]
    acme: bool,
    /// Where the authority may write to you
    #[arg(long, value_name = "ADDRESS")]
    acme_email: Option<String>,
    /// The authority
    #[arg(long, value_name = "URL", default_value = LETS_ENCRYPT)]
    acme_directory: Url,
    /// The root certificate of a private authority's own HTTPS, in PEM
    #[arg(long, value_name = "FILE")]
    acme_root: Option<PathBuf>,
    /// Where the account and the certificate are kept [default: acme in $STATE_DIRECTORY, or in ~/.local/state/weir]
    #[arg(long, value_name = "DIR")]
    acme_state: Option<PathBuf>,
}

pub(super) struct Acme {
    options: AcmeOptions,
    name: String,
    /// One for each authority, so that a trial's certificate is never served in earnest.
    folder: PathBuf,
}

impl AcmeOptions {
    /// Serves the certificate of an earlier run, if there is one. `None` without `--acme`.
    pub fn open(&self, public: Option<&Site>, served: &Served) -> Result<Option<Acme>, SetupError> {
        if !self.acme {
            return Ok(None);
        }
        let name = public.and_then(Site::secure_domain).ok_or(SetupError::NoDomain)?;
        self.acme_root.as_ref().map(|root| read(root, "--acme-root")).transpose()?;
        let authority = utf8_percent_encode(self.acme_directory.as_str(), NON_ALPHANUMERIC).to_string();
        let folder = self.acme_state.clone().or_else(default_state).ok_or(SetupError::NoStateFolder)?.join(authority);
        let writable = DirBuilder::new().recursive(true).mode(0o700).create(&folder);
        let writable = writable.and_then(|()| tempfile::tempfile_in(&folder));
        writable.map_err(|cause| SetupError::File { path: folder.clone(), flag: "--acme-state", cause })?;

        let acme = Acme { options: self.clone(), name, folder };
        if let Some(signed) = acme.kept(&acme.certificate_file()).and_then(|pem| Signed::parse(&pem, &pem).ok()) {
            served.install(signed);
        }
        Ok(Some(acme))
    }
}

fn default_state() -> Option<PathBuf> {
    let from_systemd = env::var_os("STATE_DIRECTORY").and_then(|folders| env::split_paths(&folders).next());
    Some(from_systemd.or_else(|| Some(env::home_dir()?.join(".local/state/weir")))?.join("acme"))
}

impl Acme {
    pub async fn keep_fresh(&self, served: &Served) {
        let (name, file) = (&self.name, format!("{}.backoff.json", self.name));
        let mut backoff: Backoff =
            self.kept(&file).and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default();
        loop {
            if let Some(wait) = served.certificate().and_then(|signed| until_renewal(&signed)) {
                sleep(wait.min(MAX_WAIT)).await;
                backoff.rest();
                continue;
            }
            if let Some(wait) = backoff.demanded(SystemTime::now()) {
                let seconds = wait.as_secs();
                tracing::warn!("the authority's limits bar another order for {name}. The next try is in {seconds} s");
                sleep(wait.min(MAX_WAIT)).await;
                continue;
            }
            let attempt = Arc::default();
            let outcome = timeout(ORDER_TIME, self.renew(served, &attempt)).await;
            served.set_proof(None);
            let Err(cause) = outcome.unwrap_or_else(|_| Err("the authority did not answer".into())) else {
                sleep(backoff.succeed()).await;
                continue;
            };
            let attempt = *attempt.lock();
            let wait = backoff.fail(SystemTime::now(), attempt);
            if attempt.was_answered
                && let Err(cause) = self.keep(&file, &serde_json::to_vec(&backoff).unwrap_or_default())
            {
                tracing::warn!("cannot note the failure ({cause}), so a restart will not wait; check --acme-state");
            }
            tracing::warn!(
                "got no certificate for {name} ({cause:?}); check --acme-directory, and that TCP port 443 of that name \
                 leads here. The next try is in {} s",
                wait.as_secs()
            );
            sleep(wait.min(MAX_WAIT)).await;
        }
    }

    async fn renew(&self, served: &Served, attempt: &Arc<Mutex<Attempt>>) -> Result<(), String> {
        let pem = order::place(self, served, attempt).await?;
        let signed = Signed::parse(pem.as_bytes(), pem.as_bytes())?;
        let last_day = signed.expires.date();
        if let Err(cause) = self.keep(&self.certificate_file(), pem.as_bytes()) {
            tracing::warn!("cannot keep the certificate ({cause}), so a restart will ask again; check --acme-state");
        }
        served.install(signed);
        tracing::info!("got a certificate for {}, which lasts until {last_day}", self.name);
        Ok(())
    }

    fn certificate_file(&self) -> String {
        format!("{}.pem", self.name)
    }

    fn kept(&self, file: &str) -> Option<Vec<u8>> {
        fs::read(self.folder.join(file)).ok()
    }

    /// Whole or not at all, and for this user alone.
    fn keep(&self, file: &str, bytes: &[u8]) -> io::Result<()> {
        let mut draft = NamedTempFile::new_in(&self.folder)?;
        draft.write_all(bytes)?;
        draft.as_file().sync_all()?;
        Ok(draft.persist(self.folder.join(file)).map(drop)?)
    }
}

/// `None` if it is due.
fn until_renewal(signed: &Signed) -> Option<Duration> {
    let left = signed.expires - OffsetDateTime::now_utc();
    (left - (signed.expires - signed.issued) / 3_i32).try_into().ok()
}
