//! What can go wrong, each in one line that names the cause and the cure.

mod setup;

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

pub(crate) use self::setup::{LiveError, SetupError};

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// A failure to prepare, store or serve. Those about one source file leave it to the caller to name the file.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum Error {
    #[error("no such file or folder; check the path")]
    Missing,
    #[error("cannot be read ({0}); check its permissions")]
    Unreadable(io::Error),
    #[error("not a media file ({0}); give a video or audio file that plays by itself")]
    NotMedia(String),
    #[error("{0}; convert it to fit first")]
    BeyondLimits(String),
    #[error("changed while it was being encoded; it is taken up again once it is whole")]
    SourceChanged,
    #[error("cannot run {tool} ({cause}); install ffmpeg 5.1 or later and put it on PATH")]
    NoTool { tool: &'static str, cause: io::Error },
    #[error("ffmpeg could not encode it ({0}); check that the file plays")]
    Encode(String),
    #[error("ffmpeg got no further with it in {0} s; check that the file plays, or convert it first")]
    TooSlow(u64),
    #[error("ffmpeg was stopped ({0}); check that the machine has memory to spare")]
    Stopped(std::process::ExitStatus),
    /// Another error, as a viewer is told it.
    #[error("{0}")]
    Unavailable(String),
    #[error("cannot use {} ({cause}); make room and allow writing there, or choose another --store", path.display())]
    Store { path: PathBuf, cause: io::Error },
    #[error("{} is damaged ({cause}); it is made again from its source", path.display())]
    Damaged { path: PathBuf, cause: String },
    #[error("{} has store version {found}, from a newer Weir; upgrade Weir or choose another --store", path.display())]
    NewerStore { path: PathBuf, found: u32 },
    #[error("{} is unreadable ({cause}); delete it, or choose another --store", path.display())]
    NotAStore { path: PathBuf, cause: String },
    #[error("cannot use {url} ({cause}); check its name, the network, and AWS_ENDPOINT, AWS_REGION and the AWS keys")]
    Bucket { url: String, cause: String },
    #[error("{key} in the bucket is damaged ({cause}); run weir store --verify, and then weir prepare")]
    DamagedInBucket { key: String, cause: String },
    #[error("there is no cache folder because HOME is not set; name a store with --store DIR")]
    NoCacheFolder,
    #[error("{address} is already in use for {protocol}; stop what is using it or choose another port with --listen")]
    AddressInUse { address: SocketAddr, protocol: &'static str },
    #[error("cannot make a certificate ({0}); check the system's date")]
    Certificate(String),
    #[error("cannot listen on {address} ({cause}); choose another address with --listen")]
    Listen { address: SocketAddr, cause: io::Error },
    #[error("nothing is playable; name a video file, or a folder that holds one")]
    NothingPlayable,
    #[error("{failed} of {total} files could not be prepared; see above for each cause")]
    SomeFailed { failed: usize, total: usize },
    #[error("interrupted; run the command again to prepare the rest")]
    Interrupted,
    #[error("the system refused a resource ({0}); check this process's limits")]
    System(io::Error),
    #[error(transparent)]
    Live(#[from] LiveError),
    #[error(transparent)]
    Setup(#[from] SetupError),
}

impl Error {
    /// Whether the cause lies outside the source's contents, so that trying again may help.
    pub(crate) fn is_transient(&self) -> bool {
        use Error::*;
        let is_of_store = matches!(self, Store { .. } | Damaged { .. } | Bucket { .. } | DamagedInBucket { .. });
        is_of_store || matches!(self, Missing | Unreadable(_) | NoTool { .. } | Stopped(_) | System(_))
    }

    /// The message without the store's paths, which are no viewer's business.
    pub(crate) fn public_line(&self) -> String {
        match self {
            Self::Store { cause, .. } => {
                format!("the store cannot be used ({cause}); make room and allow writing there")
            }
            Self::Damaged { .. } => "part of the store is damaged; it is made again from its source".into(),
            Self::Bucket { .. } => "the origin cannot reach its bucket; try again later".into(),
            Self::DamagedInBucket { .. } => "part of it is damaged in the origin's bucket".into(),
            Self::NewerStore { .. } => "it was stored by a newer Weir; upgrade Weir".into(),
            _ => self.to_string(),
        }
    }

    pub(crate) fn of_source(cause: io::Error) -> Self {
        if cause.kind() == io::ErrorKind::NotFound { Self::Missing } else { Self::Unreadable(cause) }
    }

    pub(crate) fn of_listener(address: SocketAddr, protocol: &'static str, cause: io::Error) -> Self {
        if cause.kind() == io::ErrorKind::AddrInUse {
            Self::AddressInUse { address, protocol }
        } else {
            Self::Listen { address, cause }
        }
    }
}

impl From<weir_store::Error> for Error {
    fn from(error: weir_store::Error) -> Self {
        use weir_store::Error as Cause;
        match error {
            Cause::Source(cause) => Self::of_source(cause),
            Cause::NotAFile => Self::NotMedia(error.to_string()),
            Cause::SourceChanged => Self::SourceChanged,
            Cause::Io { path, cause } => Self::Store { path, cause },
            Cause::Damaged { path, cause } => Self::Damaged { path, cause },
            Cause::Newer { path, found } => Self::NewerStore { path, found },
            Cause::NotAStore { path, cause } => Self::NotAStore { path, cause },
            Cause::Bucket { url, cause } => Self::Bucket { url, cause },
            Cause::DamagedInBucket { key, cause } => Self::DamagedInBucket { key, cause },
            Cause::System(cause) => Self::System(cause),
        }
    }
}

impl From<weir_ffmpeg::Error> for Error {
    fn from(error: weir_ffmpeg::Error) -> Self {
        use weir_ffmpeg::Error as Cause;
        match error {
            Cause::NoTool { tool, cause } => Self::NoTool { tool, cause },
            Cause::Unreadable(cause) => Self::of_source(cause),
            Cause::NotMedia(cause) => Self::NotMedia(cause),
            Cause::BeyondLimits(cause) => Self::BeyondLimits(cause),
            Cause::Encode(cause) => Self::Encode(cause),
            Cause::TooSlow(seconds) => Self::TooSlow(seconds),
            Cause::Stopped(status) => Self::Stopped(status),
            Cause::System(cause) => Self::System(cause),
        }
    }
}

/// Runs file work off the async threads.
pub(crate) async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|cause| Error::System(cause.into()))?
}
