//! `weir serve`.

use std::io::Write;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;

use axum::serve::ListenerExt;
use tokio::net::TcpListener;

use super::StoreOptions;
use crate::{Error, Library, Result, http};

#[derive(clap::Args)]
pub(super) struct Options {
    /// Video or audio files, or folders of them
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The address to serve on; port 0 picks a free port
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = parse_address)]
    listen: SocketAddr,
    #[command(flatten)]
    store: StoreOptions,
}

pub(super) async fn run(options: Options) -> Result<()> {
    // Bound first, so that a port in use is reported before a long encode and not after it.
    let listener =
        TcpListener::bind(options.listen).await.map_err(|cause| Error::of_listener(options.listen, cause))?;
    let address = listener.local_addr().map_err(Error::System)?;

    let library = Arc::new(Library::prepare(&options.paths, &options.store.open()?, options.store.max_lines).await?);
    if options.paths.is_empty() {
        tracing::warn!("the library is empty; name files or folders to serve");
    } else if library.titles().is_empty() {
        return Err(Error::NothingPlayable);
    }

    let router = http::router(library.clone());
    // Nobody reading the link is no reason not to serve.
    let _ = writeln!(std::io::stdout(), "{}", link(address, &library));
    let listener = listener.tap_io(|connection| {
        if let Err(cause) = connection.set_nodelay(true) {
            tracing::debug!("cannot set TCP_NODELAY: {cause}");
        }
    });
    axum::serve(listener, router).await.map_err(Error::System)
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
