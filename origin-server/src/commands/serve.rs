//! `weir serve`.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use super::policy::{LimitOptions, PolicyOptions};
use super::sockets::Sockets;
use super::store::StoreOptions;
use super::unless;
use crate::access::AccessOptions;
use crate::catalog::Catalog;
use crate::gate::Gate;
use crate::setup::ReachOptions;
use crate::transport::{Certificates, Shared, Transport};
use crate::{Result, http, live};

#[derive(clap::Args)]
pub(super) struct Options {
    /// Video or audio files, or folders of them
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Let each viewer squeeze its own link from the watch page, to see the loops work
    #[arg(long)]
    demo: bool,
    #[command(flatten)]
    store: StoreOptions,
    #[command(flatten)]
    reach: ReachOptions,
    #[command(flatten)]
    access: AccessOptions,
    #[command(flatten)]
    live: live::Options,
    #[command(flatten)]
    limits: LimitOptions,
    #[command(flatten)]
    policy: PolicyOptions,
}

pub(super) async fn run(options: Options, mut stop: impl Future<Output = ()> + Unpin) -> Result<()> {
    // Bound first, so that a port in use is reported before a long encode and not after it.
    let Sockets { address, tcp, udp_address, udp } = Sockets::bind(&options.reach)?;
    let reach = options.reach.reach("http", address, udp_address);
    let (site, access) = (reach.site.to_string(), options.access.access(&reach)?);
    if options.reach.public_url.is_some() {
        tracing::info!("listening on {address} for TCP and {udp_address} for UDP");
    }
    if access.needs_tokens() {
        tracing::info!("every title needs a token; `weir token` makes one");
    } else if !address.ip().is_loopback() || options.reach.public_url.is_some() {
        tracing::info!("anyone who can reach this origin can watch every title; --token-secret changes that");
    }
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
    let shared = Arc::new(Shared { catalog, config, limits, gate: gate.clone(), certificates, access, reach, demo });
    let router = http::router(shared.clone());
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
