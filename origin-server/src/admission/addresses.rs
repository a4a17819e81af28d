//! Counts each address's open connections, so that one client cannot take them all.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;

use tracing_mutex::parkinglot::Mutex;

/// A classroom behind one NAT. It is under half of the QUIC handshakes that may be under way.
const DEFAULT_LIMIT: u32 = 200;

pub(crate) struct Addresses {
    /// `--max-per-address`, which applies to loopback too.
    limit: Option<u32>,
    /// Only those that have a connection.
    open: Mutex<HashMap<IpAddr, u32>>,
}

/// One connection in its address's count, until it is dropped.
pub(crate) struct Slot(Arc<Addresses>, IpAddr);

impl Addresses {
    pub fn new(limit: Option<u32>) -> Arc<Self> {
        Arc::new(Self { limit, open: Mutex::default() })
    }

    /// `None` if the address has all that it may.
    pub fn take(self: &Arc<Self>, address: IpAddr) -> Option<Slot> {
        let address = address.to_canonical();
        let limit = self.limit.unwrap_or(if address.is_loopback() { u32::MAX } else { DEFAULT_LIMIT });
        let (owner, mut open) = (owner(address), self.open.lock());
        let count = open.entry(owner).or_default();
        (*count < limit).then(|| {
            *count += 1;
            Slot(self.clone(), owner)
        })
    }
}

/// A household has a whole IPv6 /64.
fn owner(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => address,
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        if let Entry::Occupied(mut count) = self.0.open.lock().entry(self.1) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_owner_has_one_count_which_is_forgotten_with_its_last_connection() {
        let addresses = Addresses::new(Some(1));
        let asking = ["192.0.2.1", "::ffff:192.0.2.1", "192.0.2.2", "2001:db8::1", "2001:db8::2", "2001:db8:0:1::1"];
        let places = asking.map(|address| addresses.take(address.parse().unwrap()));
        assert_eq!(places.each_ref().map(Option::is_some), [true, false, true, true, false, true]);
        drop(places);
        assert!(addresses.open.lock().is_empty());
    }

    #[test]
    fn the_usual_limit_spares_loopback() {
        let addresses = Addresses::new(None);
        let most =
            |address: &str| Vec::from_iter((0..999).map_while(|_| addresses.take(address.parse().unwrap()))).len();
        assert_eq!(["192.0.2.1", "::ffff:127.0.0.1", "::1"].map(most), [200, 999, 999]);
    }
}
