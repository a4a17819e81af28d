//! `weir serve`.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use super::policy::{LimitOptions, PolicyOptions};
use super::quantity::parse_size;
use super::recipe::RecipeOptions;
use super::sockets::Sockets;
use super::store::StoreOptions;
use super::unless;
use crate::access::AccessOptions;
use crate::admission::{Addresses, Gate};
use crate::config::{ConnectionLimits, ReachOptions};
use crate::session::{Shared, Transport};
use crate::titles::stored::Library;
use crate::titles::{Catalog, live};
use crate::tls::TlsOptions;
use crate::{Result, http};

#[derive(clap::Args)]
pub(super) struct Options {
    /// Video or audio files, or folders of them
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Let each viewer squeeze its own link from the watch page, to see the loops work
    #[arg(long)]
    demo: bool,
    #[command(flatten)]
    pub store: StoreOptions,
    #[command(flatten)]
    recipe: RecipeOptions,
    /// Background encoding stops when the store holds this many bytes: 800M, 50G, 2T [default: at a tenth of the disk free]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    store_limit: Option<u64>,
    #[command(flatten)]
    pub live: live::Options,
    #[command(flatten)]
    pub reach: ReachOptions,
    #[command(flatten)]
    pub tls: TlsOptions,
    #[command(flatten)]
    pub access: AccessOptions,
    #[command(flatten)]
    connections: ConnectionLimits,
    #[command(flatten)]
    pub limits: LimitOptions,
    #[command(flatten)]
    policy: PolicyOptions,
}

pub(super) async fn run(options: Options, mut stop: impl Future<Output = ()> + Unpin) -> Result<()> {
    // What can be wrong in the set-up comes first, so that it is reported before any slow work.
    let Sockets { address, tcp, udp_address, udp, metrics } = Sockets::bind(&options.reach)?;
    let certificates = options.tls.open(options.reach.public_site())?;
    let reach = options.reach.reach(certificates.serves_https(), address, udp_address);
    let signed = certificates.signed();
    let is_certified = Box::new(move |host: &str| signed.as_ref().is_some_and(|signed| signed.is_for(host)));
    let (site, access) = (reach.link.to_string(), options.access.access(&reach, is_certified)?);
    if options.reach.public_url.is_some() {
        tracing::info!("listening on {address} for TCP and {udp_address} for UDP");
    }
    if let Some(address) = metrics.as_ref().and_then(|listener| listener.local_addr().ok()) {
        tracing::info!("metrics are at http://{address}/metrics");
    }
    let video = (options.store.max_height, options.recipe.recipe().passthrough);
    let live = live::Live::start(&options.live, video, &site, certificates.acceptor()).await?;
    let paths: Vec<_> = options.paths.iter().cloned().chain(options.live.record.clone()).collect();
    if paths.is_empty() && !options.live.is_on() && options.store.bucket_url().is_none() {
        tracing::warn!("the library is empty; name files or folders to serve");
    }
    let (mut store, max_height) = (options.store.open()?, options.store.max_height);
    (store.limit, store.recipe) = (options.store_limit, options.recipe.recipe());
    let Some(library) = unless(&mut stop, Library::start(&paths, &store, max_height)).await else { return Ok(()) };
    let (library, limits) = (library?, options.limits.limits());
    let shared = Arc::new(Shared {
        catalog: Catalog { library: library.clone(), live: live.clone() },
        config: options.policy.config(),
        limits,
        connections: options.connections.clone(),
        gate: Gate::new(limits),
        addresses: Addresses::new(options.connections.max_per_address),
        drain: Default::default(),
        certificates,
        access,
        reach,
        metrics: Default::default(),
        demo: options.demo.then(Arc::default),
    });
    let transport = Transport::new(udp, shared.clone())?;
    tell_operator(&shared);
    // Nobody reading the link is no reason not to serve.
    let _ = writeln!(std::io::stdout(), "{site}{}", library.entry_path());
    let outcome = tokio::select! {
        () = drain_after(stop, &shared) => Ok(()),
        () = shared.gate.run(transport.idle_meter()) => Ok(()),
        () = shared.certificates.renew() => Ok(()),
        () = http::serve(tcp, metrics, shared.clone()) => Ok(()),
        error = transport.run() => Err(error),
    };
    transport.close().await;
    live.close().await;
    outcome
}

fn tell_operator(shared: &Shared) {
    if shared.access.needs_tokens() {
        tracing::info!("every title needs a token; `weir token` makes one");
    } else if shared.reach.is_public {
        tracing::info!("anyone who can reach this origin can watch every title; --token-secret changes that");
    }
    if let Some(fault) = shared.certificates.signed().and(shared.certificates.fault()) {
        tracing::warn!("{fault}; browsers will refuse this origin until it is renewed");
    }
}

async fn drain_after(stop: impl Future<Output = ()>, shared: &Shared) {
    stop.await;
    tracing::info!(viewers = shared.gate.load().viewers, "draining");
    match shared.drain.run(shared.connections.drain_time).await {
        0 => {}
        left => tracing::warn!("connections cut off at the end of --drain-time: {left}"),
    }
}
