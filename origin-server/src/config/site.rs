//! A site's address: what browsers call an origin.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::str::FromStr;

use url::Url;

/// A scheme, a host and a port. It is written as a browser writes it, and is safe in any header.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Site(String);

impl Site {
    /// The link to what listens on `address`.
    pub fn of_listener(scheme: &str, address: SocketAddr) -> Self {
        let link = format!("{scheme}://{}", from_this_machine(address));
        link.parse().unwrap_or(Self(link))
    }

    /// Reads a site whose host may start with `*.`, for all its subdomains.
    pub fn pattern(text: &str) -> Result<Self, &'static str> {
        let Some((scheme, domain)) = text.split_once("://*.") else { return text.parse() };
        let Self(site) = format!("{scheme}://{domain}").parse()?;
        Ok(Self(site.replacen("://", "://*.", 1)))
    }

    pub fn is_secure(&self) -> bool {
        self.0.starts_with("https:")
    }

    /// A name, or an address without brackets.
    pub fn host(&self) -> String {
        let url = Url::parse(&self.0).ok();
        url.as_ref().and_then(Url::host_str).unwrap_or_default().trim_matches(['[', ']']).into()
    }

    /// The host, if it is a name that is reached by HTTPS.
    pub fn secure_domain(&self) -> Option<String> {
        Some(self.host()).filter(|host| self.is_secure() && host.parse::<IpAddr>().is_err())
    }

    /// Whether `other` is this site, or fits this pattern.
    pub fn covers(&self, other: &Self) -> bool {
        match self.0.split_once('*') {
            Some((scheme, domain)) => other.0.starts_with(scheme) && other.0.ends_with(domain),
            None => self == other,
        }
    }

    /// Whether a request to `authority` went to this site. A player on `localhost` dials the loopback address.
    pub fn is_at(&self, authority: &str) -> bool {
        let scheme = self.0.split("://").next().unwrap_or_default();
        let by_name = |site: &Self| site.0.replace("//127.0.0.1:", "//localhost:").replace("//[::1]:", "//localhost:");
        format!("{scheme}://{authority}").parse().is_ok_and(|asked| by_name(&asked) == by_name(self))
    }
}

/// Where this machine finds what listens on `address`.
pub(crate) fn from_this_machine(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    address
}

impl FromStr for Site {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const CURE: &str = "give http:// or https://, a host and perhaps a port, such as https://video.example.com";
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https")).ok_or(CURE)?;
        let site = url.origin().ascii_serialization();
        let is_plain = site.bytes().all(|byte| byte.is_ascii_alphanumeric() || b":/.-_[]".contains(&byte));
        if is_plain && url.as_str().strip_suffix('/') == Some(&site) { Ok(Self(site)) } else { Err(CURE) }
    }
}

impl fmt::Display for Site {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn site(text: &str) -> Site {
        text.parse().unwrap()
    }

    #[test]
    fn a_site_is_written_as_a_browser_writes_it_and_has_nothing_more() {
        assert_eq!(site("HTTPS://Bücher.example:443/").to_string(), "https://xn--bcher-kva.example");
        for text in ["a.example", "ftp://a", "https://a/b", "https://a?b", "https://u@a", "https://a;b", "https://*.a"]
        {
            assert!(text.parse::<Site>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_pattern_covers_subdomains_on_its_scheme_and_port() {
        let pattern = Site::pattern("https://*.example.com").unwrap();
        assert!(pattern.covers(&site("https://a.b.example.com")));
        for other in ["https://example.com", "https://anexample.com", "http://a.example.com", "https://a.example.com:8"]
        {
            assert!(!pattern.covers(&site(other)), "{other}");
        }
    }

    #[test]
    fn a_page_is_at_the_authority_that_its_player_dials() {
        assert!(site("https://a.example").is_at("a.example:443") && site("http://localhost:81").is_at("[::1]:81"));
        assert!(!site("http://localhost:81").is_at("127.0.0.1:82") && !site("https://a.example").is_at("b.example"));
    }
}
