//! The NATS server that `--nats` names.

use std::time::Duration;

use async_nats::ConnectOptions;
use percent_encoding::percent_decode_str;
use tokio::time::timeout;

/// NATS's default limit on a message, which one frame in every rung may need.
const MESSAGE_BYTES: usize = 1 << 20;
const TIMEOUT: Duration = Duration::from_secs(5);

/// Its URL without the credentials, and so fit for the log; and options that hold them.
pub(super) fn parse(url: &str) -> Result<(String, ConnectOptions), String> {
    let malformed = || "--nats takes a URL such as nats://user:password@host:4222, or tls://…".to_owned();
    let url = url::Url::parse(url).ok().filter(|url| ["nats", "tls"].contains(&url.scheme()));
    let mut url = url.filter(url::Url::has_host).ok_or_else(malformed)?;
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let options = match (decode(url.username()), url.password().map(decode)) {
        (user, Some(password)) => ConnectOptions::with_user_and_password(user, password),
        (token, None) if !token.is_empty() => ConnectOptions::with_token(token),
        _ => ConnectOptions::new(),
    };
    url.set_password(None).and(url.set_username("")).map_err(|()| malformed())?;
    Ok((url.into(), options.name("weir")))
}

/// Dials it once. Gives its URL without the credentials, or a fault and its cure.
pub(crate) async fn check(url: &str) -> Result<String, String> {
    let (url, options) = parse(url)?;
    let failed = |cause: &dyn std::fmt::Display| {
        format!("cannot use {url} ({cause}); start that server, or mend the address and credentials in --nats")
    };
    let answer = timeout(TIMEOUT, options.connect(url.as_str())).await.map_err(|_| failed(&"no answer"))?;
    match answer.map_err(|cause| failed(&cause))?.server_info().max_payload {
        MESSAGE_BYTES.. => Ok(url),
        most => Err(format!("{url} takes messages of only {most} bytes; raise its max_payload to 1MB")),
    }
}
