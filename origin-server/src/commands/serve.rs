//! `weir serve`.

use std::io::Write;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;

use super::policy::{LimitOptions, PolicyOptions};
use super::sockets::Sockets;
use super::{StoreOptions, unless};
use crate::gate::Gate;
use crate::transport::{Certificates, Shared, Transport};
use crate::{Error, Library, Result, http};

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
    limits: LimitOptions,
    #[command(flatten)]
    policy: PolicyOptions,
}

pub(super) async fn run(options: Options, mut stop: impl Future<Output = ()> + Unpin) -> Result<()> {
    // Bound first, so that a port in use is reported before a long encode and not after it.
    let Sockets { address, tcp, udp } = Sockets::bind(options.listen).await?;
    let Some(library) = unless(&mut stop, prepare(&options)).await else { return Ok(()) };
    let (library, limits) = (Arc::new(library?), options.limits.limits());
    let (gate, certificates) = (Gate::new(limits), Arc::new(Certificates::new()?));

    let (config, demo) = (options.policy.config(), options.demo.then(Arc::default));
    let shared = Arc::new(Shared { library: library.clone(), config, limits, gate: gate.clone(), certificates, demo });
    let router = http::router(shared.clone(), address.ip());
    let transport = Transport::new(udp, shared)?;
    // Nobody reading the link is no reason not to serve.
    let _ = writeln!(std::io::stdout(), "{}", link(address, &library));
    let outcome = tokio::select! {
        () = stop => Ok(()),
        () = gate.run() => Ok(()),
        () = http::serve(tcp, router) => Ok(()),
        error = transport.run() => Err(error),
    };
    transport.close().await;
    outcome
}

async fn prepare(options: &Options) -> Result<Library> {
    let library = Library::prepare(&options.paths, &options.store.open()?, options.store.max_lines).await?;
    if options.paths.is_empty() {
        tracing::warn!("the library is empty; name files or folders to serve");
    } else if library.titles().is_empty() {
        return Err(Error::NothingPlayable);
    }
    Ok(library)
}

fn parse_address(text: &str) -> std::result::Result<SocketAddr, &'static str> {
    let addresses = text.to_socket_addrs().into_iter().flatten();
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or("give an address and a port, such as 127.0.0.1:8080")
}

fn link(mut address: SocketAddr, library: &Library) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    match library.titles().as_slice() {
        [only] => format!("http://{address}/watch/{}", only.url_id()),
        _ => format!("http://{address}/"),
    }
}
