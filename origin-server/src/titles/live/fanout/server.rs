//! The NATS servers that `--nats` names, and how the origin proves itself to them and they to it.

use std::fmt::Display;
use std::path::PathBuf;
use std::time::Duration;

use async_nats::ConnectOptions;
use futures_util::future::try_join_all;
use percent_encoding::percent_decode_str;
use tokio::time::timeout;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use url::Url;

/// NATS's default limit on a message, which one frame in every rung may need.
const MESSAGE_BYTES: usize = 1 << 20;
const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub(crate) struct NatsOptions {
    /// Share live titles with the other origins on this NATS server, such as nats://host:4222; repeat it for each server of a cluster
    #[arg(long, value_name = "URL", hide_env_values = true)]
    nats: Vec<String>,
    /// A NATS user's .creds file, with its JWT and seed
    #[arg(long, value_name = "FILE", requires = "nats")]
    nats_creds: Option<PathBuf>,
    /// The root certificate of the NATS servers' private authority, in PEM. With it, TLS is required
    #[arg(long, value_name = "FILE", requires = "nats")]
    nats_root: Option<PathBuf>,
}

impl NatsOptions {
    /// `None` without `--nats`.
    pub fn given(&self) -> Option<&Self> {
        (!self.nats.is_empty()).then_some(self)
    }

    /// The URLs without their credentials, and so fit for the log; and options that hold those.
    pub(super) fn parse(&self) -> Result<(Vec<String>, ConnectOptions), String> {
        let (urls, logins): (Vec<_>, Vec<_>) =
            split(&self.nats).iter().map(|url| take_login(url)).collect::<Result<_, _>>()?;
        let mut logins: Vec<_> = logins.into_iter().flatten().collect();
        logins.dedup();
        let mut options = match (logins.pop(), &self.nats_creds) {
            _ if !logins.is_empty() => {
                return Err("--nats has several credentials; give one set for all servers".into());
            }
            (Some(_), Some(_)) => {
                return Err("--nats has credentials beside --nats-creds; give only one of them".into());
            }
            (Some((user, Some(password))), None) => ConnectOptions::with_user_and_password(user, password),
            (Some((token, None)), None) => ConnectOptions::with_token(token),
            // The library overlooks a last line that has no end.
            (None, Some(path)) => std::fs::read_to_string(path)
                .and_then(|text| ConnectOptions::with_credentials(&(text + "\n")))
                .map_err(|cause| format!("cannot use {} ({cause}); check --nats-creds", path.display()))?,
            (None, None) => ConnectOptions::new(),
        };
        if let Some(path) = &self.nats_root {
            // The library reads it only when it dials, where a fault would pass for an outage.
            CertificateDer::from_pem_file(path)
                .map_err(|cause| format!("cannot use {} ({cause}); check --nats-root", path.display()))?;
            options = options.add_root_certificates(path.clone()).require_tls(true);
        }
        Ok((urls, options.name("weir")))
    }
}

/// NATS's own tools put commas between URLs. A comma that no URL follows is part of a password.
fn split(values: &[String]) -> Vec<String> {
    let mut urls: Vec<String> = Vec::new();
    for part in values.iter().flat_map(|value| value.split(',')) {
        match urls.last_mut() {
            Some(url) if !part.contains("://") => *url += &format!(",{part}"),
            _ => urls.push(part.trim().into()),
        }
    }
    urls
}

/// A user and a password, or a token.
type Login = (String, Option<String>);

fn take_login(url: &str) -> Result<(String, Option<Login>), String> {
    let malformed = || "--nats takes URLs such as nats://user:password@host:4222, or tls://…".to_owned();
    let url = Url::parse(url).ok().filter(|url| ["nats", "tls"].contains(&url.scheme()));
    let mut url = url.filter(|url| url.host_str().is_some_and(|host| !host.contains(','))).ok_or_else(malformed)?;
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let login = Some((decode(url.username()), url.password().map(decode))).filter(|login| *login != Login::default());
    url.set_password(None).and(url.set_username("")).map_err(|()| malformed())?;
    Ok((url.into(), login))
}

/// Dials each once. Gives their URLs without the credentials, or a fault and its cure.
pub(crate) async fn check(servers: &NatsOptions) -> Result<String, String> {
    let (urls, options) = servers.parse()?;
    try_join_all(urls.iter().map(|url| check_one(url, options.clone()))).await?;
    Ok(urls.join(", "))
}

async fn check_one(url: &str, options: ConnectOptions) -> Result<(), String> {
    let failed = |cause: &dyn Display| {
        format!(
            "cannot use {url} ({cause}); start that server, or mend --nats-root, --nats-creds, or the address and \
                 credentials in --nats"
        )
    };
    let answer = timeout(TIMEOUT, options.connect(url)).await.map_err(|_| failed(&"no answer"))?;
    match answer.map_err(|cause| failed(&cause))?.server_info().max_payload {
        MESSAGE_BYTES.. => Ok(()),
        most => Err(format!("{url} takes messages of only {most} bytes; raise its max_payload to 1MB")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn urls(values: &[&str]) -> Result<Vec<String>, String> {
        let nats = values.iter().map(|value| value.to_string()).collect();
        Ok(NatsOptions { nats, nats_creds: None, nats_root: None }.parse()?.0)
    }

    #[test]
    fn servers_are_listed_by_flags_or_commas_and_share_one_login() {
        let listed = urls(&["nats://u:p,w@a:1, tls://b", "nats://u:p,w@c"]);
        assert_eq!(listed.unwrap(), ["nats://a:1", "tls://b", "nats://c"]);
        assert_eq!(take_login("nats://u:p,w@a").unwrap().1, Some(("u".into(), Some("p,w".into()))));
        assert!(urls(&["nats://u:p@a,nats://u:q@b"]).unwrap_err().contains("several credentials"));
        for malformed in [&["a:4222"][..], &["nats://a,b"], &["nats://a:1", "b:2"], &["http://a"]] {
            assert!(urls(malformed).unwrap_err().contains("takes URLs"), "{malformed:?}");
        }
    }
}
