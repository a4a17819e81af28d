//! Every title that can be watched: the live feeds, and then the library.

use std::sync::Arc;

use super::Title;
use super::live::Live;
use super::stored::Library;

pub(crate) struct Catalog {
    pub library: Arc<Library>,
    pub live: Arc<Live>,
}

impl Catalog {
    pub fn find(&self, id: &str) -> Option<Box<dyn Title>> {
        self.live.find(id).or_else(|| self.library.find(id))
    }

    /// Why the origin cannot take every feed that it should.
    pub fn fault(&self) -> Option<String> {
        self.live.fault()
    }

    /// Where feeds are published by WHIP, if they can be.
    pub fn whip(&self) -> Option<&weir_ingest::whip::Endpoint> {
        self.live.whip.get()
    }

    pub fn all(&self) -> impl Iterator<Item = Box<dyn Title>> {
        self.live.all().chain(self.library.all())
    }
}
