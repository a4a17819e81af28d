//! `weir serve`.

use std::io::Write;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;

use super::policy::{LimitOptions, PolicyOptions};
use super::sockets::Sockets;
use super::store::StoreOptions;
use super::unless;
use crate::catalog::Catalog;
use crate::gate::Gate;
use crate::transport::{Certificates, Shared, Transport};
use crate::{Result, http, live};

#[derive(clap::Args)]
pub(super) struct Options {
    /// Video or audio files, or folders of them
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The address to serve on, for TCP and UDP; port 0 picks a free port
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = parse_address)]
    listen: SocketAddr,
    /// Let each viewer squeeze its own link from the watch page, to see the loops work
    #[arg(long)]
    demo: bool,
    #[command(flatten)]
    store: StoreOptions,
    #[command(flatten)]
    live: live::Options,
    #[command(flatten)]
    limits: LimitOptions,
    #[command(flatten)]
    policy: PolicyOptions,
}

pub(super) async fn run(options: Options, mut stop: impl Future<Output = ()> + Unpin) -> Result<()> {
    // Bound first, so that a port in use is reported before a long encode and not after it.
    let Sockets { address, tcp, udp } = Sockets::bind(options.listen).await?;
    let site = site(address);
    let live = live::Live::start(&options.live, options.store.max_lines, address.ip(), &site).await?;
    let paths: Vec<_> = options.paths.iter().cloned().chain(options.live.recordings()).collect();
    if paths.is_empty() && !options.live.is_on() {
        tracing::warn!("the library is empty; name files or folders to serve");
    }
    let Some(library) = unless(&mut stop, options.store.library(&paths)).await else { return Ok(()) };
    let (library, limits) = (library?, options.limits.limits());
    let catalog = Catalog { library: library.clone(), live: live.clone() };
    let (gate, certificates) = (Gate::new(limits), Arc::new(Certificates::new()?));

    let (config, demo) = (options.policy.config(), options.demo.then(Arc::default));
    let shared = Arc::new(Shared { catalog, config, limits, gate: gate.clone(), certificates, demo });
    let router = http::router(shared.clone(), address.ip());
    let transport = Transport::new(udp, shared)?;
    // Nobody reading the link is no reason not to serve.
    let _ = writeln!(std::io::stdout(), "{site}{}", library.entry_path());
    let outcome = tokio::select! {
        () = stop => Ok(()),
        () = gate.run() => Ok(()),
        () = http::serve(tcp, router) => Ok(()),
        error = transport.run() => Err(error),
    };
    transport.close().await;
    live.close().await;
    outcome
}

fn parse_address(text: &str) -> std::result::Result<SocketAddr, &'static str> {
    let addresses = text.to_socket_addrs().into_iter().flatten();
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or("give an address and a port, such as 127.0.0.1:8080")
}

fn site(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    format!("http://{address}")
}
