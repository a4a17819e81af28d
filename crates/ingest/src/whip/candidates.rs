//! The addresses at which a publisher is told to try the port: its ICE candidates.
//!
//! Behind NAT or in a container the origin cannot see its own address from outside. But the publisher has just reached
//! it by a name, and `--public-url` may give another. Those come first, since ffmpeg tries only the first.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use tokio::net::lookup_host;
use tokio::time::timeout;

const MAX_CANDIDATES: usize = 8;
const LOOKUP_TIME: Duration = Duration::from_secs(2);

/// `hosts` are names or addresses without ports, the likeliest first.
pub(super) async fn gather(bound: SocketAddr, publisher: IpAddr, hosts: &[String]) -> Vec<SocketAddr> {
    let mut named = Vec::new();
    for host in hosts {
        let found = timeout(LOOKUP_TIME, lookup_host((host.trim_matches(['[', ']']), 0))).await;
        let mut found: Vec<_> = found.into_iter().flatten().flatten().map(|address| address.ip()).collect();
        found.sort_by_key(|address| address.is_ipv6() != publisher.is_ipv6());
        named.extend(found);
    }
    let own = match bound.ip().is_unspecified() {
        true => if_addrs::get_if_addrs().unwrap_or_default().iter().map(if_addrs::Interface::ip).collect(),
        false => vec![bound.ip()],
    };
    choose(bound.ip(), publisher, named, own).into_iter().map(|address| (address, bound.port()).into()).collect()
}

fn choose(bound: IpAddr, publisher: IpAddr, mut named: Vec<IpAddr>, mut own: Vec<IpAddr>) -> Vec<IpAddr> {
    // A loopback name from another machine is a proxy's word, or a container's published port, which may yet work.
    named.sort_by_key(|address| address.is_loopback() && !publisher.is_loopback());
    own.sort_by_key(IpAddr::is_loopback);
    let can_lead_here = |address: IpAddr| match (bound.is_unspecified(), address) {
        (_, IpAddr::V4(address)) if address.is_link_local() => false,
        (_, IpAddr::V6(address)) if address.is_unicast_link_local() || bound.is_ipv4() => false,
        (true, _) => !address.is_unspecified(),
        // NAT may lead a public address to the bound one, but nothing leads to loopback or from it.
        (false, _) => address == bound || !(address.is_loopback() || bound.is_loopback() || address.is_unspecified()),
    };
    let mut chosen = Vec::new();
    for address in named.into_iter().chain(own) {
        if can_lead_here(address) && !chosen.contains(&address) && chosen.len() < MAX_CANDIDATES {
            chosen.push(address);
        }
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_candidate_is_one_that_the_publisher_can_reach() {
        let list = |text: &str| text.split_whitespace().map(|ip| ip.parse().unwrap()).collect::<Vec<IpAddr>>();
        for (case, bound_and_publisher, named, own, expected) in [
            ("NAT", "0.0.0.0 192.0.2.9", "203.0.113.1", "127.0.0.1 10.0.0.2 ::1", "203.0.113.1 10.0.0.2 127.0.0.1"),
            ("a proxy", "0.0.0.0 192.0.2.9", "127.0.0.1 203.0.113.1", "10.0.0.2", "203.0.113.1 127.0.0.1 10.0.0.2"),
            ("a container", "0.0.0.0 172.17.0.1", "127.0.0.1 ::1", "172.17.0.2", "127.0.0.1 172.17.0.2"),
            ("loopback", "127.0.0.1 127.0.0.1", "::1 203.0.113.1", "127.0.0.1", "127.0.0.1"),
            ("one interface", "10.0.0.2 127.0.0.1", "127.0.0.1", "10.0.0.2", "10.0.0.2"),
            ("both families", ":: 2001:db8::9", "2001:db8::1", "fe80::1 10.0.0.2", "2001:db8::1 10.0.0.2"),
        ] {
            let ends = list(bound_and_publisher);
            assert_eq!(choose(ends[0], ends[1], list(named), list(own)), list(expected), "{case}");
        }
    }
}
