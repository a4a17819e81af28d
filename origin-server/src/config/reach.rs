//! Where the origin listens, and how viewers reach it and its peers from outside.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};

use clap::{Args, value_parser};
use ipnet::IpNet;

use super::{Link, Site};

#[derive(Args)]
#[command(next_help_heading = "Network")]
pub(crate) struct ReachOptions {
    /// The address to serve on, for TCP and UDP; [::]:PORT takes IPv4 and IPv6, and port 0 picks a free port
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = parse_address)]
    pub listen: SocketAddr,
    /// Another address for UDP, when a reverse proxy has the public TCP port
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    pub listen_udp: Option<SocketAddr>,
    /// Serve /metrics on this address, and not on --listen
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    pub metrics_listen: Option<SocketAddr>,
    /// The origin's link from outside, such as https://video.example.com or https://example.com/video
    #[arg(long, value_name = "URL")]
    pub public_url: Option<Link>,
    /// The UDP port from outside [default: the page's own; behind a proxy, the one that is listened on]
    #[arg(long, value_name = "PORT", value_parser = value_parser!(u16).range(1..))]
    public_udp_port: Option<u16>,
    /// A reverse proxy whose X-Forwarded-For is believed, such as 127.0.0.1 or 10.0.0.0/8; may be repeated
    #[arg(long, value_name = "NETWORK", value_parser = parse_network)]
    trusted_proxy: Vec<IpNet>,
    /// Another origin with the same titles, where viewers carry on if this one goes; may be repeated
    #[arg(long, value_name = "URL")]
    peer: Vec<Link>,
}

/// The addresses that viewers are given for this origin.
pub(crate) struct Reach {
    pub link: Link,
    pub is_public: bool,
    /// What to dial in place of `localhost`, which may resolve to an address that QUIC is not bound to.
    pub loopback: Option<String>,
    /// `None` if it is the page's own.
    pub udp_port: Option<u16>,
    pub peers: Vec<Link>,
    proxies: Vec<IpNet>,
}

impl ReachOptions {
    /// Whether other machines are meant to reach it.
    pub fn is_public(&self) -> bool {
        let is_open = |at: &SocketAddr| !at.ip().to_canonical().is_loopback();
        self.public_url.is_some()
            || !self.trusted_proxy.is_empty()
            || [self.listen].iter().chain(&self.listen_udp).any(is_open)
    }

    pub fn public_site(&self) -> Option<&Site> {
        self.public_url.as_ref().map(|link| &link.site)
    }

    /// `tcp` and `udp` are the addresses that were bound.
    pub fn reach(&self, serves_https: bool, tcp: SocketAddr, udp: SocketAddr) -> Reach {
        let scheme = if serves_https { "https" } else { "http" };
        let own = || Link { site: Site::of_listener(scheme, tcp), path: String::new() };
        let link = self.public_url.clone().unwrap_or_else(own);
        // A page that came through a proxy has the proxy's port, which says nothing of the UDP one.
        let is_proxied =
            !self.trusted_proxy.is_empty() || (link.site.is_secure() || !link.path.is_empty()) && !serves_https;
        Reach {
            loopback: loopback(udp.ip()),
            udp_port: self.public_udp_port.or((is_proxied || self.listen_udp.is_some()).then_some(udp.port())),
            // So that all origins can share one list.
            peers: self.peer.iter().filter(|&peer| *peer != link).cloned().collect(),
            proxies: self.trusted_proxy.clone(),
            is_public: self.is_public(),
            link,
        }
    }
}

impl Reach {
    /// Whether this address may say who its clients are.
    pub fn trusts(&self, address: IpAddr) -> bool {
        self.proxies.iter().any(|network| network.contains(&address))
    }
}

fn parse_network(text: &str) -> Result<IpNet, &'static str> {
    let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
    network.map_err(|_| "give an address or a network, such as 127.0.0.1 or 10.0.0.0/8")
}

fn loopback(bound: IpAddr) -> Option<String> {
    match bound {
        _ if bound.is_unspecified() => Some("127.0.0.1".into()),
        IpAddr::V4(address) if address.is_loopback() => Some(address.to_string()),
        IpAddr::V6(address) if address.is_loopback() => Some(format!("[{address}]")),
        _ => None,
    }
}

pub(crate) fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let addresses = text.to_socket_addrs().into_iter().flatten();
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or("give an address and a port, such as 127.0.0.1:8080 or [::]:443")
}
