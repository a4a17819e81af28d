//! Timed images beside a video: `index.json`, and each image by its name.

mod folder;
mod index;
mod name;
mod published;

use tokio::sync::OnceCell;
use tracing_mutex::parkinglot::Mutex;

use self::folder::Folder;
use self::index::{Index, Skipped};
pub(super) use self::published::upload;
use super::{Entry, Library};
use crate::error::blocking;
use crate::titles::{Body, Content, Refusal};

const NO_SUCH_SLIDE: Refusal = Refusal::NoSuchPart("this title has no such slide; index.json lists those that it has");

/// What is kept of one title's slides between requests.
#[derive(Default)]
pub(super) struct Cache {
    published: OnceCell<published::List>,
    /// The faults that were logged last, so that they are not logged again for each viewer.
    logged: Mutex<Vec<Skipped>>,
}

pub(super) async fn file(library: &Library, entry: &Entry, name: &str) -> Result<Content, Refusal> {
    let (is_index, links) = (name == "index.json", library.links());
    let image = match (library.source_path(&entry.id), &library.store.bucket) {
        (Some(source), _) if is_index => {
            let index =
                blocking(move || Ok(Folder::beside(&source, &links).map(|it| it.index()).unwrap_or_default())).await?;
            if std::mem::replace(&mut *entry.slides.logged.lock(), index.skipped.clone()) != index.skipped {
                index.warn_of_skipped(&entry.path);
            }
            return Ok(json(&index));
        }
        (Some(source), _) => {
            let name = name.to_owned();
            blocking(move || Ok(Folder::beside(&source, &links).and_then(|folder| Some(folder.open(&name).ok()?.1))))
                .await?
        }
        (None, bucket) => {
            let (bucket, record) = bucket.as_ref().zip(entry.record(library).await?).ok_or(NO_SUCH_SLIDE)?;
            let list = entry.slides.published.get_or_try_init(|| published::list(bucket, record)).await?;
            if is_index {
                return Ok(json(&published::index(list)));
            }
            let (_, attachment) = list.iter().find(|slide| slide.0 == name).ok_or(NO_SUCH_SLIDE)?;
            published::open(bucket, record, attachment).await?
        }
    };
    let image = image.ok_or(NO_SUCH_SLIDE)?;
    Ok(Content { media_type: image.media_type, body: Body::Image(image), cache_control: None })
}

fn json(index: &Index) -> Content {
    let json = serde_json::to_vec(index).unwrap_or_default();
    Content { cache_control: Some("no-cache"), ..Content::whole("application/json", json) }
}
