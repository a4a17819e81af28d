//! An origin that is not set up to be public answers only under its own names, and only to pages on this machine.
//!
//! Loopback keeps other machines out, but not their pages: the user's own browser can ask on a page's behalf, either
//! outright or under a name that the page's owner has pointed at loopback (DNS rebinding).

use std::net::IpAddr;

use super::Denied;
use crate::config::Site;

/// Whether the operator's certificate is for a host.
pub(crate) type IsCertified = Box<dyn Fn(&str) -> bool + Send + Sync>;

pub(super) struct Private {
    pub is_certified: IsCertified,
    /// A peer's own page moves here when that peer goes.
    pub peers: Vec<Site>,
}

impl Private {
    /// The port is not looked at, since a tunnel or a local proxy has its own. Only HTTP/1.0 may name no host.
    pub fn check_name(&self, authority: &str) -> Result<(), Denied> {
        let is_own =
            authority.is_empty() || format!("http://{authority}").parse().is_ok_and(|site| self.is_here(&site));
        if is_own { Ok(()) } else { Err(Denied::OtherName) }
    }

    pub fn check_page(&self, origin: &str) -> Result<(), Denied> {
        let is_allowed = origin.parse().is_ok_and(|site| self.is_here(&site) || self.peers.contains(&site));
        if is_allowed { Ok(()) } else { Err(Denied::OtherMachine) }
    }

    fn is_here(&self, site: &Site) -> bool {
        let host = site.host();
        // RFC 6761 keeps all of `localhost` for loopback.
        let is_named = || host.trim_end_matches('.').rsplit('.').next() == Some("localhost");
        host.parse::<IpAddr>().map_or_else(|_| is_named(), |address| address.to_canonical().is_loopback())
            || (self.is_certified)(&host)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_names_that_nobody_else_can_have_are_the_origins_own() {
        let private = Private { is_certified: Box::new(|host| host == "mine.test"), peers: Vec::new() };
        let verdict = |host: &str| [private.check_name(host), private.check_page(&format!("https://{host}"))];
        for host in ["localhost", "LocalHost:81", "app.localhost.:81", "127.0.0.9:1", "[::1]:81", "mine.test:8443"] {
            assert_eq!(verdict(host), [Ok(()); 2], "{host}");
        }
        for host in ["a.test", "localhost.a.test", "notlocalhost", "127.0.0.1.a.test", "a.test@localhost", "10.0.0.1"] {
            assert_eq!(verdict(host), [Err(Denied::OtherName), Err(Denied::OtherMachine)], "{host}");
        }
        assert_eq!(["null", ""].map(|origin| private.check_page(origin)), [Err(Denied::OtherMachine); 2]);
    }
}
