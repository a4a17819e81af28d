//! A live title, as HTTP and sessions see it.

use std::sync::Arc;

use async_trait::async_trait;
use tokio::sync::Notify;
use weir_wire::ErrorKind;

use super::names::Feeds;
use super::{Live, encode, hls, source};
use crate::titles::description::{Description, Passthrough, State, Track, Window};
use crate::titles::{Choices, Content, Denial, Opened, Part, Refusal, Title};

struct LiveTitle {
    live: Arc<Live>,
    name: String,
    feeds: Feeds,
}

impl Live {
    pub fn find(self: &Arc<Self>, name: &str) -> Option<Box<dyn Title>> {
        Some(Box::new(LiveTitle { live: self.clone(), name: name.into(), feeds: self.names.feeds(name)? }))
    }

    pub fn all(self: &Arc<Self>) -> impl Iterator<Item = Box<dyn Title>> {
        self.names.all().into_iter().map(|(name, feeds)| Box::new(LiveTitle { live: self.clone(), name, feeds }) as _)
    }
}

#[async_trait]
impl Title for LiveTitle {
    fn is_live(&self) -> bool {
        true
    }

    fn describe(&self) -> Description {
        let mut description = Description { state: State::Offline, window: Some(None), ..Description::default() };
        if let Some(feed) = self.feeds.on_air() {
            let held = feed.window();
            let window =
                Window { start: held.start.as_secs(), edge: held.edge.as_secs(), encoding: held.encoding.as_secs() };
            description =
                Description { state: State::Ready, window: Some(Some(window)), ..Description::of(&feed.title) };
            description.renditions.truncate(usize::from(held.top) + 1);
            description.source = feed.source.as_ref().map(|source| {
                let codec = source.original.as_ref().map(|original| original.codec.clone());
                Passthrough::new((source.width.into(), source.height.into()), codec.map_err(ToString::to_string))
            });
            let track = |_| Track { label: "Audio".into(), language: "und".into(), url: None, flags: None };
            description.audio_tracks.extend(feed.title.audio.as_ref().map(track));
        }
        Description { id: self.name.clone(), live: true, progress: 1.0, ..description }
    }

    async fn open(&self, choices: Choices, wake: Arc<Notify>) -> Result<Opened, Denial> {
        match self.feeds.on_air() {
            Some(feed) if self.live.fill(&feed).await => Ok(source::open(feed, choices.takes_alternates, &wake)),
            _ => Err((ErrorKind::Offline, "This live title is offline. It plays as soon as it is back.".into())),
        }
    }

    async fn get(&self, part: Part<'_>) -> Result<Content, Refusal> {
        Err(Refusal::NoSuchPart(match part {
            Part::Hls(name) => return hls::file(&self.live, &self.feeds, name).await,
            Part::Poster => match encode::poster(&*self.feeds.on_air().ok_or(hls::OFFLINE)?).await {
                Some(jpeg) => return Ok(Content::whole("image/jpeg", jpeg)),
                None => "this live title has no picture to make a poster of",
            },
            Part::Download | Part::Thumbnails => "a live title has no download or thumbnails; its recording will",
            Part::Subtitles(_) | Part::Slides(_) => "a live title has no subtitles or slides",
        }))
    }
}
