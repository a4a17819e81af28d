//! The operator's certificate, which is read again when its files change.
//!
//! They are polled, since renewals replace symbolic links and whole folders, which a watch on a file would miss.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio::task::spawn_blocking;
use tokio::time::sleep;

use super::served::Served;
use super::signed::Signed;
use crate::error::SetupError;

const POLL: Duration = Duration::from_secs(1);
const MAX_BYTES: u64 = 1 << 20;

#[derive(Clone)]
pub(super) struct Files {
    chain: PathBuf,
    key: PathBuf,
}

impl Files {
    pub fn open(chain: PathBuf, key: PathBuf, served: &Served) -> Result<Self, SetupError> {
        let files = Self { chain, key };
        served.install(files.load()?);
        Ok(files)
    }

    pub async fn watch(&self, served: &Served) {
        let mut complaint = None;
        loop {
            sleep(POLL).await;
            let files = self.clone();
            let Ok(loaded) = spawn_blocking(move || files.load()).await else { continue };
            let before = std::mem::replace(&mut complaint, loaded.as_ref().err().map(ToString::to_string));
            match loaded {
                Ok(signed) if served.certificate().is_some_and(|now| now.key.cert == signed.key.cert) => {}
                Ok(signed) => {
                    let last_day = signed.expires.date();
                    served.install(signed);
                    tracing::info!("now using the renewed certificate, which lasts until {last_day}");
                }
                Err(cause) if before != complaint => tracing::warn!("keeping the certificate in use: {cause}"),
                Err(_) => {}
            }
        }
    }

    fn load(&self) -> Result<Signed, SetupError> {
        Signed::parse(&read(&self.chain, "--tls-cert")?, &read(&self.key, "--tls-key")?)
            .map_err(|cause| SetupError::BadCertificate { chain: self.chain.clone(), key: self.key.clone(), cause })
    }
}

pub(super) fn read(path: &Path, flag: &'static str) -> Result<Vec<u8>, SetupError> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(|cause| SetupError::File { path: path.into(), flag, cause })
}
