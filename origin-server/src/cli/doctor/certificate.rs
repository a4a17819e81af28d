//! Whether browsers will find a certificate that they accept.

use time::OffsetDateTime;

use super::Finding;
use super::Finding::{Doubt, Fault, Fine};
use crate::config::{ReachOptions, Site};
use crate::tls::TlsOptions;

/// Renewal is usual with a third of the life left, so under a sixth it has been failing.
const OVERDUE: i32 = 6;

pub(super) fn check(options: &TlsOptions, reach: &ReachOptions) -> Finding {
    let public = reach.public_site();
    let certificates = match options.open(public) {
        Ok(certificates) => certificates,
        Err(error) => return Fault(error.to_string()),
    };
    let Some(signed) = certificates.signed() else {
        return match public {
            _ if certificates.serves_https() => Fine("the authority will be asked when the origin starts".into()),
            Some(site) if site.is_secure() => Fine("self-signed for WebTransport; HTTPS is left to a proxy".into()),
            _ if reach.is_public() => {
                Doubt("without HTTPS, other machines get only HLS; use --acme or --tls-cert".into())
            }
            _ => Fine("self-signed, which is enough on this machine".into()),
        };
    };
    let (now, last_day) = (OffsetDateTime::now_utc(), signed.expires.date());
    match public.map(Site::host).filter(|host| !signed.is_for(host)) {
        Some(host) => Fault(format!("it is not for {host}; get one that is, or correct --public-url")),
        None if signed.expires < now => Fault(format!("it expired on {last_day}; renew it")),
        None if signed.issued > now => Fault("it is not valid yet; check the system's date".into()),
        None if signed.expires - now < (signed.expires - signed.issued) / OVERDUE => {
            Doubt(format!("it expires on {last_day}; find out why it has not been renewed"))
        }
        None => Fine(format!("valid until {last_day}")),
    }
}
