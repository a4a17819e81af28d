//! `weir doctor`: checks what `weir serve` would need with the same settings, and says how to mend each fault.

mod certificate;
mod ffmpeg;
mod live;
mod network;

use std::env;
use std::io::Write;

use clap::CommandFactory;
use indicatif::DecimalBytes;

use super::serve::Options;
use crate::Result;
use crate::cli::Cli;
use crate::config::sources;
use crate::error::SetupError;

/// With every rung.
const HOUR_OF_VIDEO_BYTES: u64 = 4_500_000_000;

/// What a check found. A fault's text ends with its cure.
enum Finding {
    Fine(String),
    /// The origin would run, and do worse than it could.
    Doubt(String),
    Fault(String),
}

use Finding::{Doubt, Fault, Fine};

pub(super) async fn run(options: Options) -> Result<()> {
    let ports = network::ports(&options.reach).await;
    let findings = [
        ("ffmpeg", ffmpeg::tools().await),
        ("encoders", ffmpeg::encoders().await),
        ("hardware", ffmpeg::hardware().await),
        ("ports", ports.finding),
        ("UDP buffers", network::buffers()),
        ("open files", network::descriptors(options.limits.limits().viewers)),
        ("certificate", certificate::check(&options.tls, &options.reach)),
        ("store", store(&options).await),
        ("paths", paths(&options)),
        ("access", access(&options)),
        ("environment", environment()),
    ];
    let for_feeds = [
        ("ingest", live::ingest(&options.live, ports.has_origin)),
        ("recordings", live::recordings(&options.live)),
        ("NATS", live::nats(&options.live).await),
    ];
    let for_feeds = for_feeds.into_iter().filter_map(|(subject, finding)| Some((subject, finding?)));
    let mut faults = 0;
    for (subject, finding) in findings.into_iter().chain(for_feeds) {
        faults += usize::from(matches!(finding, Fault(_)));
        let (mark, text) = match finding {
            Fine(text) => ("ok", text),
            Doubt(text) => ("warn", text),
            Fault(text) => ("FAIL", text),
        };
        let _ = writeln!(std::io::stdout(), "{mark:<6}{subject:<13}{text}");
    }
    if faults == 0 { Ok(()) } else { Err(SetupError::Unhealthy(faults).into()) }
}

async fn store(options: &Options) -> Finding {
    let store = match options.store.open().and_then(|store| Ok(store.folder.draft().map(|_| store)?)) {
        Ok(store) => store,
        Err(error) => return Fault(error.to_string()),
    };
    if let Some(bucket) = &store.bucket
        && let Err(error) = bucket.titles().await
    {
        return Fault(crate::Error::from(error).to_string());
    }
    let root = store.root().display();
    match rustix::fs::statvfs(store.root()).map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize)) {
        Ok(free) if free >= HOUR_OF_VIDEO_BYTES => {
            Fine(format!("{root} can be written, and has {} free", DecimalBytes(free)))
        }
        Ok(free) => {
            Doubt(format!("{root} has only {} free; make room, or run `weir store --prune`", DecimalBytes(free)))
        }
        Err(cause) => Doubt(format!("cannot tell how much room {root} has ({cause}); check it with df")),
    }
}

fn paths(options: &Options) -> Finding {
    let opened = options.paths.iter().map(|path| (path, std::fs::File::open(path)));
    match opened.filter_map(|(path, file)| Some((path, file.err()?))).next() {
        Some((path, cause)) => Fault(format!("{}: {}", path.display(), crate::Error::of_source(cause))),
        None => Fine(format!("{} given, none unreadable", options.paths.len())),
    }
}

fn access(options: &Options) -> Finding {
    let reach = &options.reach;
    match options.access.access(&reach.reach(false, reach.listen, reach.listen), Box::new(|_| false)) {
        Err(error) => Fault(error.to_string()),
        Ok(access) if access.needs_tokens() => Fine("every title needs a token".into()),
        Ok(_) if reach.is_public() => Fine("anyone who can reach it can watch; --token-secret changes that".into()),
        Ok(_) => Fine("open, to this machine alone".into()),
    }
}

fn environment() -> Finding {
    match &sources::stray_variables(&Cli::command(), &env::vars_os().collect())[..] {
        [] => Fine("every WEIR_ variable names a flag".into()),
        stray => Doubt(format!("no flag is set by {}; check the spelling", stray.join(", "))),
    }
}
