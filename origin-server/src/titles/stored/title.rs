//! A stored title, as HTTP and sessions see it.

use std::sync::Arc;

use async_trait::async_trait;
use tokio::sync::Notify;
use weir_media::TrackId;
use weir_store::names::{POSTER_FILE, THUMBNAILS_FILE};
use weir_wire::ErrorKind;

use super::{Entry, Library, SourceWatch, download, hls, slides, subtitles, work};
use crate::titles::description::{Chapter, Description, Passthrough, State, Thumbnails, menu};
use crate::titles::{Choices, Content, Denial, Health, Opened, Part, Refusal, Title, url_id};

const NO_POSTER: &str = "this title has no poster: it is sound alone, or not prepared yet";
const NO_THUMBNAILS: &str = "this title has no thumbnails: it is sound alone, or not prepared yet";

struct Stored {
    library: Arc<Library>,
    entry: Arc<Entry>,
}

impl Library {
    pub(crate) fn find(self: &Arc<Self>, id: &str) -> Option<Box<dyn Title>> {
        Some(Box::new(Stored { library: self.clone(), entry: self.entry(id)? }))
    }

    /// In natural order.
    pub(crate) fn all(self: &Arc<Self>) -> impl Iterator<Item = Box<dyn Title>> {
        self.entries().into_iter().map(|entry| Box::new(Stored { library: self.clone(), entry }) as _)
    }
}

#[async_trait]
impl Title for Stored {
    fn is_live(&self) -> bool {
        false
    }

    fn describe(&self) -> Description {
        let (id, (state, progress, error)) = (self.entry.id.clone(), self.entry.status.report());
        let Some(plan) = self.entry.plan() else { return Description { id, state, progress, error, ..<_>::default() } };
        let (mut title, url_id, tracks) = (plan.title(0), url_id(&id), self.entry.subtitles());
        let mut subtitles = menu(tracks.iter().map(|(name, _)| name), "Subtitles");
        for (number, track) in subtitles.iter_mut().enumerate() {
            track.flags = Some(tracks[number].1);
            track.url = Some(format!("/subtitles/{url_id}/{number}.vtt"));
        }
        if let Some((audio, high)) = title.audio.as_mut().zip(plan.layout(TrackId::HighOpus(0))) {
            audio.bitrate = high.bitrate;
        }
        let audio_tracks = menu(plan.media.audio.iter().map(|stream| &stream.name), "Audio");
        let still = |route| format!("/{route}/{url_id}?v={}", self.version().unwrap_or_default());
        let poster = (!plan.rungs.is_empty()).then(|| still("poster"));
        let thumbnails = plan.thumbnails().filter(|_| state == State::Ready).map(|sprite| {
            let interval = (title.gop * f64::from(sprite.gops)).as_secs();
            Thumbnails { url: still("thumbnails"), interval, sprite }
        });
        let (source, codecs) = (Passthrough::of(plan, self.entry.status.source_fault()), self.entry.status.ladders());
        Description {
            id,
            state,
            progress,
            error,
            audio_tracks,
            subtitles,
            poster,
            thumbnails,
            source,
            codecs,
            ..Description::of(&title)
        }
    }

    fn chapters(&self) -> Vec<Chapter> {
        let details = self.entry.plan().and_then(|plan| plan.media.details.as_ref());
        details.iter().flat_map(|details| &details.chapters).map(Chapter::of).collect()
    }

    fn version(&self) -> Option<&str> {
        self.entry.version(&self.library.store)
    }

    async fn probe(&self) {
        let entry = self.entry.clone();
        if entry.plan().is_none() {
            // The entry keeps the failure.
            let _ = self.library.load(&entry).await;
        }
        let _ = tokio::task::spawn_blocking(move || entry.check_sidecars()).await;
    }

    async fn open(&self, choices: Choices, wake: Arc<Notify>) -> Result<Opened, Denial> {
        let unplayable = |error| (ErrorKind::Store, format!("This title cannot be played: {error}."));
        let title = self.library.watch(&self.entry).await.map_err(unplayable)?;
        let Some(source) = title.source_for(choices, wake) else {
            let last = title.plan.media.audio.len().saturating_sub(1);
            let message =
                format!("This title has no such audio track. `audio` in the session's URL must be from 0 to {last}.");
            return Err((ErrorKind::Protocol, message));
        };
        if choices.takes_alternates && title.original.as_ref().is_some_and(|original| !original.indexed.initialized()) {
            let (library, entry) = (self.library.clone(), self.entry.clone());
            crate::runtime::background().spawn(async move { work::index_original(&library, &entry, &title).await });
        }
        Ok(Opened { health: Box::new(source.watch()), source: Box::new(source) })
    }

    async fn get(&self, part: Part<'_>) -> Result<Content, Refusal> {
        let Self { library, entry } = self;
        match part {
            Part::Poster => self.still(POSTER_FILE, NO_POSTER).await,
            Part::Thumbnails => self.still(THUMBNAILS_FILE, NO_THUMBNAILS).await,
            Part::Download => Ok(download::file(library.watch(entry).await?, &entry.id, self.version()).await?),
            Part::Hls(name) => hls::file(library.watch(entry).await?, self, name).await,
            Part::Slides(name) => slides::file(library, entry, name).await,
            Part::Subtitles(name) => {
                self.probe().await;
                subtitles::file(library, entry, name).await
            }
        }
    }
}

impl Stored {
    /// This starts no work, since a library's page asks for many.
    async fn still(&self, name: &str, if_absent: &'static str) -> Result<Content, Refusal> {
        let jpeg = self.library.file(&self.entry, name).await?;
        Ok(Content::whole("image/jpeg", jpeg.ok_or(Refusal::NoSuchPart(if_absent))?))
    }
}

impl Health for SourceWatch {
    fn failure(&self) -> Option<Denial> {
        self.failure().map(|message| (ErrorKind::Store, message))
    }

    fn is_waiting(&self) -> bool {
        self.is_waiting()
    }
}
