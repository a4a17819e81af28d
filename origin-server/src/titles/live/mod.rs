//! Live titles. `weir_ingest` takes a publisher's `input`, `encode` turns that into a `feed`, and viewers read it through
//! `title`, here or by `fanout` at other origins. `docs/using/live.md` describes the whole.

mod encode;
mod failure;
mod fanout;
mod feed;
mod hls;
mod input;
mod mp4;
mod names;
mod options;
mod publishing;
mod record;
mod source;
mod title;

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use weir_ingest::{Host, Pushes, pull, rtmp, srt, whip};
use weir_wire::Span;

use self::fanout::Fanout;
pub(crate) use self::fanout::check_nats;
use self::feed::Feed;
use self::names::Names;
pub(crate) use self::options::Options;
pub(crate) use self::record::check_recordings;
use crate::error::LiveError;

/// How long a stopping origin waits for its encoders and recordings.
const CLOSING_TIME: Duration = Duration::from_secs(5);

/// The live titles.
pub(crate) struct Live {
    pub whip: OnceLock<whip::Endpoint>,
    names: Names,
    max_height: u16,
    /// Whether a publisher's video may be sent as it is.
    passthrough: bool,
    window: Span,
    recordings: Option<PathBuf>,
    fanout: Option<Arc<Fanout>>,
    site: String,
    closing: CancellationToken,
    /// Its listeners keep it alive.
    pushes: OnceLock<Weak<Pushes>>,
}

impl Live {
    /// Binds the ingest's ports and starts to take feeds. `site` is the origin's link, without a final slash.
    pub async fn start(
        options: &Options,
        (max_height, passthrough): (u16, bool),
        site: &str,
        tls: Option<&TlsAcceptor>,
    ) -> Result<Arc<Self>, LiveError> {
        options.record.as_deref().map(record::prepare).transpose()?;
        let fanout = match options.nats.given() {
            Some(servers) => Some(Arc::new(Fanout::connect(servers).await.map_err(LiveError::Flags)?)),
            None => None,
        };
        let live = Arc::new(Self {
            fanout,
            whip: OnceLock::new(),
            names: Names::new(options.max_feeds),
            max_height,
            passthrough,
            window: Span::secs(options.live_window.into()),
            recordings: options.record.clone(),
            site: site.into(),
            closing: CancellationToken::new(),
            pushes: OnceLock::new(),
        });
        live.start_ingest(options, tls).await?;
        if let Some(fanout) = &live.fanout {
            tokio::spawn(fanout.clone().listen(live.clone()));
        }
        Ok(live)
    }

    /// Why some publishers could not connect now.
    pub fn fault(&self) -> Option<String> {
        self.pushes.get()?.upgrade()?.fault()
    }

    /// Stops the ingest, and finishes recordings.
    pub async fn close(&self) {
        self.closing.cancel();
        // A recording that is cut short here is finished at the next start.
        let _ = tokio::time::timeout(CLOSING_TIME, self.names.close()).await;
    }

    async fn start_ingest(self: &Arc<Self>, options: &Options, tls: Option<&TlsAcceptor>) -> Result<(), LiveError> {
        let (key, pulls) = (options.key().map_err(LiveError::Flags)?, options.pulls().map_err(LiveError::Flags)?);
        let (pushes, site) = (Pushes::new(self.clone(), key, self.closing.clone()), &self.site);
        self.pushes.get_or_init(|| Arc::downgrade(&pushes));
        // A log that is kept is no place for the key.
        let key = if std::io::stderr().is_terminal() { key } else { "KEY" };
        if let Some(address) = options.rtmp {
            let failed = |cause| LiveError::Listen { flag: "--rtmp", address, cause };
            let host = dialled(rtmp::listen(address, None, pushes.clone()).await.map_err(failed)?);
            tracing::info!("in OBS, set Server to rtmp://{host}/live and Stream Key to {key}; watch {site}/watch/live");
        }
        if let Some(address) = options.whip {
            let failed = |cause| LiveError::Listen { flag: "--whip", address, cause };
            let _ = self.whip.set(whip::listen(address, pushes.clone()).await.map_err(failed)?);
            tracing::info!("go live at {site}/publish, or set OBS to WHIP at {site}/whip/live with the token {key}");
        }
        if let Some(address) = options.rtmps {
            let needed = || LiveError::Flags("--rtmps needs a certificate; give --tls-cert or --acme".into());
            let failed = |cause| LiveError::Listen { flag: "--rtmps", address, cause };
            let tls = Some(tls.ok_or_else(needed)?.clone());
            let port = rtmp::listen(address, tls, pushes.clone()).await.map_err(failed)?.port();
            // Publishers must dial the name that the certificate is for.
            let link = url::Url::parse(site).ok();
            let host = link.as_ref().and_then(|link| link.host_str()).unwrap_or("localhost");
            tracing::info!(
                "in OBS, set Server to rtmps://{host}:{port}/live and Stream Key to {key}; watch {site}/watch/live"
            );
        }
        if let Some(address) = options.srt {
            let passphrase = options.passphrase().map_err(LiveError::Flags)?;
            let more = if passphrase.is_some() { "&passphrase=PASSPHRASE" } else { "" };
            let failed = |cause| LiveError::Listen { flag: "--srt", address, cause };
            let host = dialled(srt::listen(address, passphrase, pushes).await.map_err(failed)?);
            tracing::info!(
                "in OBS, set Server to srt://{host}?streamid=live/{key}{more} and no key; watch {site}/watch/live"
            );
        }
        for (name, source) in pulls {
            let claim =
                self.clone().claim(&name).await.map_err(|why| LiveError::Flags(format!("--live {name}: {why}")))?;
            tokio::spawn(pull::run(claim, source, self.closing.clone()));
        }
        Ok(())
    }

    /// Whether a feed's frames can be read. Those of another origin are sent for first.
    async fn fill(&self, feed: &Feed) -> bool {
        let Some(mirror) = self.fanout.as_ref().and_then(|fanout| fanout.mirror(feed)) else { return true };
        mirror.fill().await
    }
}

/// The outcome of `main`, while `helper` runs for at most as long.
async fn alongside<T>(main: impl Future<Output = T>, helper: impl Future<Output = ()>) -> T {
    let helping = async {
        helper.await;
        std::future::pending().await
    };
    tokio::select! {
        outcome = main => outcome,
        never = helping => never,
    }
}

/// The address as a publisher would write it.
fn dialled(bound: SocketAddr) -> String {
    if bound.ip().is_unspecified() { format!("localhost:{}", bound.port()) } else { bound.to_string() }
}
